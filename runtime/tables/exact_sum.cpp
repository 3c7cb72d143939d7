#include "runtime/tables/exact_sum.hpp"

#include <weft/error.hpp>

#include <boost/multiprecision/cpp_int.hpp>

#include <cmath>
#include <cstdlib>
#include <ios>
#include <limits>
#include <string>

namespace weft::detail::tables {
namespace {

using Whole =
    boost::multiprecision::number<boost::multiprecision::cpp_int_backend<>, boost::multiprecision::et_off>;

[[noreturn]] void refuse_sum() { throw Error(ErrorCode::bad_value, "the sum is too large"); }

/// A whole number is an integer if it fits, and otherwise its digits.
Whole whole_from(const Value& value) {
  if (value.is_string()) return Whole(std::string(value.as_string()));
  return value.kind() == Value::Kind::large_integer ? Whole(value.as_natural()) : Whole(value.as_integer());
}

Value value_from(const Whole& whole) {
  using Limits = std::numeric_limits<std::int64_t>;
  if (whole < Limits::min() || whole > Limits::max()) return Value::string(whole.str());
  return Value::integer(static_cast<std::int64_t>(whole));
}

}  // namespace

Value add_integer(const Value& sum, const Value& integer, int sign) {
  return value_from(whole_from(sum) + whole_from(integer) * sign);
}

Value integer_total(const Value& sum) {
  if (sum.is_string()) refuse_sum();
  return sum;
}

/// The sum is `[odd, exponent]`, for `odd` times 2 to that power, or `[0, 0]`.
Value add_real(const Value& sum, const Value& number, int sign) {
  constexpr int digits = std::numeric_limits<double>::digits;
  int exponent = 0;
  Whole total =
      number.kind() == Value::Kind::real
          ? Whole(static_cast<std::int64_t>(std::ldexp(std::frexp(number.as_real(), &exponent), digits)))
          : whole_from(number) * (std::int64_t{1} << digits);
  total *= sign;
  exponent -= digits;
  if (!sum.absent()) {
    const auto scale = static_cast<int>(sum.at(1).as_integer());
    const int least = std::min(scale, exponent);
    const auto scaled = [least](const Whole& whole, int from) {
      return whole * (Whole(1) << (from - least));
    };
    total = scaled(total, exponent) + scaled(whole_from(sum.at(0)), scale);
    exponent = least;
  }
  const auto zeros = total == 0 ? 0 : static_cast<int>(lsb(abs(total)));
  Value made = Value::array();
  made.push(value_from(total / (Whole(1) << zeros)));
  made.push(Value::integer(total == 0 ? 0 : exponent + zeros));
  return made;
}

Value real_total(const Value& sum) {
  // The C library rounds a hexadecimal number correctly, however long it is.
  const Whole odd = whole_from(sum.at(0));
  const std::string text = (odd < 0 ? "-0x" : "0x") + abs(odd).str(0, std::ios_base::hex) + "p" +
                           std::to_string(sum.at(1).as_integer());
  const double total = std::strtod(text.c_str(), nullptr);
  if (!std::isfinite(total)) refuse_sum();
  return Value::real(total);
}

}  // namespace weft::detail::tables

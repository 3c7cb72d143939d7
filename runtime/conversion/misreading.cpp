// Finds where a conversion from JSON to a host's type has gone wrong (W8). The type is seen only from
// outside, by what comes of converting JSON to it and back.

#include <weft/detail/convert.hpp>

#include <algorithm>
#include <cmath>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {
namespace {

using Pointer = Json::json_pointer;

Address address_at(Address address, Pointer pointer) {
  std::vector<std::string> steps;
  for (; !pointer.empty(); pointer.pop_back()) steps.push_back(pointer.back());
  for (; !steps.empty(); steps.pop_back()) address = address.key(steps.back());
  return address;
}

/// Whether two scalars are one value. nlohmann/json would call -1 and the largest unsigned number equal.
bool same_scalar(const Json& left, const Json& right) {
  if (left.is_number_integer() && right.is_number_integer() &&
      (left.get<double>() < 0) != (right.get<double>() < 0))
    return false;
  return left == right;
}

/// Whether every part of `given` that the type knows has come back as it was, which is the usual case.
bool came_back(const Json& given, const Json& taken) {
  if (given.is_object() && taken.is_object()) {
    const auto& members = taken.get_ref<const Json::object_t&>();
    auto other = members.begin();
    for (const auto& [key, member] : given.get_ref<const Json::object_t&>()) {
      while (other != members.end() && other->first < key) ++other;
      if (other != members.end() && other->first == key && !came_back(member, other->second)) return false;
    }
    return true;
  }
  if (!given.is_array() || !taken.is_array()) return !given.is_structured() && same_scalar(given, taken);
  return std::ranges::equal(given.get_ref<const Json::array_t&>(), taken.get_ref<const Json::array_t&>(),
                            came_back);
}

/// Tells the differences that a type means, such as lower case or another order, from those that it does not.
class Differences {
 public:
  Differences(const Json& given, const Json& taken, RoundTrip round_trip, const Address& address)
      : given_(given), taken_(taken), round_trip_(round_trip), address_(address) {}

  void check() {
    gather(taken_, "");
    compare(given_, taken_, "");
    // An enum gives its first value for any name that it lacks. So a name was not understood if nonsense in
    // its place makes no difference.
    constexpr std::size_t most_tried_singly = 32;
    if (suspects_.empty() || try_nonsense(suspects_)) return;
    for (std::size_t i = 0; i < std::min(suspects_.size(), most_tried_singly); ++i)
      try_nonsense({suspects_[i]});
  }

 private:
  /// `kind` is the path with the indexes left out.
  void gather(const Json& part, const std::string& kind) {
    if (!part.is_structured()) {
      kept_.emplace(kind, text_of(part));
      return;
    }
    for (const auto& item : part.items())
      gather(item.value(), kind + "/" + (part.is_array() ? "" : item.key()));
  }

  static std::string text_of(const Json& scalar) {
    if (scalar.is_number_float() && fits<std::int64_t>(scalar))
      return std::to_string(scalar.get<std::int64_t>());
    return scalar.dump(-1, ' ', false, Json::error_handler_t::replace);
  }

  void compare(const Json& given, const Json& taken, const std::string& kind) {
    if (given.is_structured() && given.type() == taken.type()) {
      for (const auto& item : given.items()) {
        place_.push_back(item.key());
        if (given.is_object()) {
          if (taken.contains(item.key())) compare(item.value(), taken[item.key()], kind + "/" + item.key());
        } else if (const std::size_t index = std::stoul(item.key()); index < taken.size()) {
          compare(item.value(), taken[index], kind + "/");
        } else if (!item.value().is_structured() && !kept_.contains({kind + "/", text_of(item.value())})) {
          throw_wrong_type(address_at(address_, place_), "the type has no room for this element");
        }
        place_.pop_back();
      }
    } else if (!taken.is_structured() && !came_back(given, taken)) {
      // A set or an unordered map gives its elements back in another order.
      if (given.is_structured() || !kept_.contains({kind, text_of(given)})) compare_scalars(given, taken);
    }
  }

  void compare_scalars(const Json& given, const Json& taken) {
    const auto refuse = [this](const char* reason) {
      throw_wrong_type(address_at(address_, place_), reason);
    };
    if (given.is_boolean() && taken.is_number()) refuse("it is not a number");
    if (given.is_number() && taken.is_number_float()) {
      if (!std::isfinite(taken.get<double>())) refuse("it is too large");
    } else if (given.is_number() && taken.is_number_integer()) {
      // Wrapping keeps the low bits. A conversion that clamps or scales a number means to.
      if (given.is_number_float() || given.get<std::uint8_t>() == taken.get<std::uint8_t>())
        refuse(out_of_range);
      suspects_.push_back(place_);
    } else {
      suspects_.push_back(place_);
    }
  }

  /// Returns false if the type refuses the nonsense.
  bool try_nonsense(const std::vector<Pointer>& places) const {
    Json trial = given_;
    for (const Pointer& place : places) trial[place] = "\x01 no such name";
    try {
      trial = round_trip_(trial);
    } catch (const std::exception&) {
      return false;
    }
    for (const Pointer& place : places) {
      if (trial.contains(place) && trial[place] == taken_[place])
        throw_wrong_type(address_at(address_, place), "the type does not know this value");
    }
    return true;
  }

  const Json& given_;
  const Json& taken_;
  RoundTrip round_trip_;
  const Address& address_;
  std::set<std::pair<std::string, std::string>> kept_;
  Pointer place_;
  std::vector<Pointer> suspects_;
};

/// Finds the part that a conversion fails on, by seeing which part has to be changed for that failure to go.
class Fault {
 public:
  Fault(Json given, RoundTrip round_trip, std::string reason)
      : whole_(std::move(given)), round_trip_(round_trip), reason_(std::move(reason)) {}

  Pointer find(const Json& blank) {
    Pointer place;
    const Json* model = &blank;
    for (Json* part = &whole_; part->is_structured();) {
      if (part->is_array()) {
        const std::size_t index = first_bad_element(*part);
        if (index == part->size()) break;
        place /= index;
        // An earlier element is the only example of a good one.
        static const Json none;
        model = index != 0 ? &(*part)[0] : &none;
        part = &(*part)[index];
      } else {
        const std::string* key = bad_member(*part, *model);
        if (key == nullptr) break;
        place /= *key;
        if (!part->contains(*key)) break;
        model = &(*model)[*key];
        part = &(*part)[*key];
      }
    }
    return place;
  }

 private:
  /// Whether it still fails in the same way with `other` in place of `part`.
  bool fails_with(Json& part, Json other) const {
    part.swap(other);
    bool same = false;
    try {
      round_trip_(whole_);
    } catch (const std::exception& failure) {
      same = reason_ == failure.what();
    }
    part.swap(other);
    return same;
  }

  std::size_t first_bad_element(Json& array) const {
    const auto fails_by = [&](std::size_t count) {
      return fails_with(array, Json(array.begin(), array.begin() + static_cast<std::ptrdiff_t>(count)));
    };
    if (fails_by(0)) return array.size();
    const auto counts = std::views::iota(std::size_t{1}, array.size() + 1);
    return static_cast<std::size_t>(
        std::ranges::partition_point(counts, [&](std::size_t count) { return !fails_by(count); }) -
        counts.begin());
  }

  const std::string* bad_member(Json& object, const Json& model) const {
    if (!model.is_object()) return nullptr;
    for (const auto& [key, good] : model.get_ref<const Json::object_t&>()) {
      Json mended = object;
      mended[key] = good;
      if (!fails_with(object, std::move(mended))) return &key;
    }
    return nullptr;
  }

  Json whole_;
  RoundTrip round_trip_;
  std::string reason_;
};

}  // namespace

void check_read_faithfully(const Json& given, const Json& taken, RoundTrip round_trip,
                           const Address& address) {
  if (!came_back(given, taken)) Differences(given, taken, round_trip, address).check();
}

void throw_unconverted(const Json& given, const Json& blank, RoundTrip round_trip, const Address& address,
                       const char* reason) {
  if (round_trip == nullptr) throw_wrong_type(address, reason);
  throw_wrong_type(address_at(address, Fault(given, round_trip, reason).find(blank)), reason);
}

}  // namespace weft::detail

#include "actors/persistence/stores/value_text.hpp"

#include "messages/base/limits.hpp"

#include <weft/error.hpp>

#include <nlohmann/json.hpp>

#include <array>
#include <charconv>
#include <vector>

namespace weft::detail {
namespace {

/// A label tree takes two levels for each of its document's, and a record adds a few more.
constexpr std::size_t max_text_depth = 4 * max_depth;
constexpr std::string_view hex_digits = "0123456789abcdef";

template <class Number>
void write_number(std::string& out, Number number) {
  std::array<char, 32> digits{};
  const std::string_view text(digits.data(),
                              std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr);
  out += text;
  if (std::is_floating_point_v<Number> && text.find_first_of(".e") == std::string_view::npos) out += ".0";
}

void write_container(std::string& out, const Value& container) {
  const bool object = container.is_object();
  out += object ? '{' : '[';
  for (std::size_t i = 0; i < container.size(); ++i) {
    if (i != 0) out += ',';
    if (object) {
      write_string(out, container.key_at(i));
      out += ':';
    }
    const Value& element = container.at(i);
    if (element.absent()) throw Error(ErrorCode::store, "cannot store a container with an absent element");
    write_value(out, element);
  }
  out += object ? '}' : ']';
}

/// Takes the parser's events, so that no second tree is built and depth is refused on the way down.
class ValueBuilder {
 public:
  Value take() { return std::move(root_); }

  bool null() { return add(Value::null()); }
  bool boolean(bool value) { return add(Value::boolean(value)); }
  bool number_integer(std::int64_t value) { return add(Value::integer(value)); }
  bool number_unsigned(std::uint64_t value) { return add(Value::natural(value)); }
  bool number_float(double value, const std::string& /*text*/) { return add(Value::real(value)); }
  bool string(const std::string& text) { return add(Value::string(checked(text))); }
  static bool binary(const Json::binary_t& /*bytes*/) { throw_malformed("binary data"); }
  bool start_object(std::size_t /*size*/) { return open(Value::object()); }
  bool start_array(std::size_t /*size*/) { return open(Value::array()); }
  bool key(const std::string& text) {
    open_.back().key = checked(text);
    return true;
  }
  bool end_object() { return close(); }
  bool end_array() { return close(); }
  static bool parse_error(std::size_t byte, const std::string& /*token*/, const Json::exception& /*why*/) {
    throw_malformed("invalid JSON at byte " + std::to_string(byte));
  }

 private:
  struct Open {
    Value container;
    std::string key;
  };

  static const std::string& checked(const std::string& text) {
    if (text.size() > max_string_bytes) throw_malformed("a string is longer than 256 MiB");
    return text;
  }

  bool open(Value container) {
    if (open_.size() == max_text_depth) throw_malformed("values are nested too deep");
    open_.push_back({std::move(container), {}});
    return true;
  }

  bool close() {
    Value container = std::move(open_.back().container);
    open_.pop_back();
    return add(std::move(container));
  }

  bool add(Value value) {
    if (open_.empty()) {
      root_ = std::move(value);
    } else if (Open& parent = open_.back(); parent.container.is_array()) {
      parent.container.push(std::move(value));
    } else {
      Value& member = parent.container.change(parent.key);
      if (!member.absent()) throw_malformed("an object repeats a key");
      member = std::move(value);
    }
    return true;
  }

  std::vector<Open> open_;
  Value root_;
};

void check_label_tree(const Value& tree) {
  if (!tree.is_object()) throw_malformed("a tree of labels is not an object");
  for (std::size_t i = 0; i < tree.size(); ++i) {
    const std::string_view part = tree.key_at(i);
    const Value& contents = tree.at(i);
    if (part == "declared" || part == "stamp") {
      to_label(contents);
    } else if (part == "below" && contents.is_object()) {
      for (std::size_t j = 0; j < contents.size(); ++j) check_label_tree(contents.at(j));
    } else {
      throw_malformed("a tree of labels has an unknown part");
    }
  }
}

}  // namespace

void throw_malformed(const std::string& why) { throw Error(ErrorCode::bad_value, why); }

void write_string(std::string& out, std::string_view text) {
  out += '"';
  for (const char letter : text) {
    const auto byte = static_cast<unsigned char>(letter);
    if (byte < ' ') {
      out += "\\u00";
      out += hex_digits[byte >> 4U];
      out += hex_digits[byte & 0xFU];
      continue;
    }
    if (letter == '"' || letter == '\\') out += '\\';
    out += letter;
  }
  out += '"';
}

void write_value(std::string& out, const Value& value) {
  switch (value.kind()) {
    case Value::Kind::absent:
      break;
    case Value::Kind::null:
      out += "null";
      break;
    case Value::Kind::boolean:
      out += value.as_boolean() ? "true" : "false";
      break;
    case Value::Kind::integer:
      write_number(out, value.as_integer());
      break;
    case Value::Kind::large_integer:
      write_number(out, value.as_natural());
      break;
    case Value::Kind::real:
      write_number(out, value.as_real());
      break;
    case Value::Kind::string:
      write_string(out, value.as_string());
      break;
    case Value::Kind::array:
    case Value::Kind::object:
      write_container(out, value);
      break;
  }
}

void write_label(std::string& out, const LabelSet& label) {
  write_value(out, label.empty() ? Value::object() : label.value());
}

std::string to_text(const Value& value) {
  std::string text;
  write_value(text, value);
  return text;
}

Value parse_value(std::string_view text) {
  if (text.empty()) return {};
  // The parser would take it for the end of the text.
  if (text.find('\0') != std::string_view::npos) throw_malformed("a zero byte is not valid JSON");
  ValueBuilder builder;
  Json::sax_parse(text, &builder);
  return builder.take();
}

LabelSet to_label(const Value& names) {
  if (!names.absent() && !names.is_object()) throw_malformed("a label is not an object");
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names.at(i) != Value::boolean(true)) throw_malformed("a member of a label is not true");
  }
  return names.size() == 0 ? LabelSet() : LabelSet(names);
}

LabelTree to_label_tree(const Value& tree) {
  if (!tree.absent()) check_label_tree(tree);
  return tree.size() == 0 ? LabelTree() : LabelTree(tree);
}

}  // namespace weft::detail

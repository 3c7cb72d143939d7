#include "actors/persistence/stores/sql/value_text.hpp"

#include <weft/error.hpp>

#include <nlohmann/json.hpp>

#include <vector>

namespace weft::detail {
namespace {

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

void write_label(std::string& out, const LabelSet& label) {
  if (label.empty()) {
    out += "{}";
  } else {
    write_value(out, label.value());
  }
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

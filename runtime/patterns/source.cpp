#include <weft/source.hpp>

#include "messages/data/path.hpp"
#include "runtime/patterns/field.hpp"

#include <algorithm>
#include <set>
#include <sstream>

namespace weft {
namespace {

using detail::patterns::quote;

/// Well past what a document can hold, so that a scenario can try a value that is too deep.
constexpr std::size_t max_file_depth = 512;

/// Builds a `Source` from the events of nlohmann's parser.
class Builder final : public nlohmann::json_sax<Json> {
 public:
  explicit Builder(std::string_view text) : text_(text), stream_{std::string(text)} {}

  Source build() && {
    Json::sax_parse(stream_, this, Json::input_format_t::json, /*strict=*/true, /*ignore_comments=*/true);
    return std::move(root_);
  }

  bool null() override { return add(nullptr); }
  bool boolean(bool value) override { return add(value); }
  bool number_integer(number_integer_t value) override { return add(value); }
  bool number_unsigned(number_unsigned_t value) override { return add(value); }
  bool number_float(number_float_t value, const string_t& /*text*/) override { return add(value); }
  bool string(string_t& value) override { return add(std::move(value)); }
  bool binary(binary_t& /*value*/) override { return false; }
  bool start_object(std::size_t /*size*/) override { return open(Json::object()); }
  bool start_array(std::size_t /*size*/) override { return open(Json::array()); }
  bool key(string_t& name) override {
    open_.back()->items.push_back({.key = std::move(name), .line = line()});
    return true;
  }
  bool end_object() override {
    open_.back()->refuse_repeated_keys();
    return end_array();
  }
  bool end_array() override {
    open_.pop_back();
    return true;
  }
  bool parse_error(std::size_t /*at*/, const std::string& token, const Json::exception& error) override {
    std::string cause = error.what();
    const std::size_t dash = cause.find(" - ");
    cause.erase(0, dash == std::string::npos ? cause.find("] ") + 2 : dash + 3);
    if (const std::size_t echo = cause.find("; last read"); echo != std::string::npos) {
      constexpr std::size_t shown = 30;
      cause.erase(echo).append(", at ").append(quote(token.substr(std::max(token.size(), shown) - shown)));
    }
    const bool closed = cause.starts_with("unexpected ']'") || cause.starts_with("unexpected '}'");
    const std::size_t before = text_.find_last_not_of(" \t\r\n", std::max<std::size_t>(read(), 2) - 2);
    if (closed && before < text_.size() && text_[before] == ',')
      cause = "a comma may not follow the last item";
    throw SyntaxError(line(), "this is not JSON: " + cause);
  }

 private:
  std::size_t read() {
    return static_cast<std::size_t>(stream_.rdbuf()->pubseekoff(0, std::ios::cur, std::ios::in));
  }

  /// The line of the latest token. The last byte is left out, since the lexer reads one past a number.
  int line() {
    for (const std::size_t end = read(); counted_ + 1 < end; ++counted_) {
      if (text_[counted_] == '\n' || (text_[counted_] == '\r' && text_[counted_ + 1] != '\n')) ++line_;
    }
    return line_;
  }

  Source& place() {
    if (!open_.empty() && open_.back()->value.is_object()) return open_.back()->items.back();
    Source& made = open_.empty() ? root_ : open_.back()->items.emplace_back();
    made.line = line();
    return made;
  }

  bool add(Json value) {
    place().value = std::move(value);
    return true;
  }

  bool open(Json empty) {
    if (open_.size() == max_file_depth) {
      throw SyntaxError(line(), "values are nested more than " + std::to_string(max_file_depth) + " deep");
    }
    open_.push_back(&place());
    open_.back()->value = std::move(empty);
    return true;
  }

  std::string_view text_;
  std::istringstream stream_;
  std::size_t counted_ = 0;
  int line_ = 1;
  Source root_;
  std::vector<Source*> open_;
};

}  // namespace

SyntaxError::SyntaxError(int line, std::string_view cause)
    : Error(ErrorCode::bad_value,
            std::string("line ").append(std::to_string(line)).append(": ").append(cause)),
      line_(line) {}

int Source::line_of(std::string_view pointer) const {
  if (!pointer.starts_with('/')) return line;
  const Source* reached = this;
  const detail::Path path = detail::Path::parse(pointer);
  for (const detail::Key& step : path.keys()) {
    const bool element = reached->value.is_array() && step.index() < reached->items.size();
    const Source* next = element ? &reached->items[step.index()] : reached->find(step.text());
    if (next == nullptr) break;
    reached = next;
  }
  return reached->line;
}

const Source* Source::find(std::string_view name) const {
  const auto found = std::ranges::find(items, name, &Source::key);
  return found == items.end() ? nullptr : &*found;
}

Json Source::json() const {
  Json made = value;
  for (const Source& item : items) {
    if (made.is_object()) {
      made[item.key] = item.json();
    } else {
      made.push_back(item.json());
    }
  }
  return made;
}

void Source::refuse_repeated_keys() const {
  std::set<std::string_view> seen;
  for (const Source& member : items) {
    if (!seen.insert(member.key).second)
      throw SyntaxError(member.line, "the field " + quote(member.key) + " is repeated");
  }
}

Source Source::parse(std::string_view text) {
  if (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF") || text.substr(0, 2).find('\0') < 2) {
    throw SyntaxError(1, "the file is UTF-16 or not text; save it as UTF-8");
  }
  // The parser would take a NUL for the end of the file.
  if (const std::size_t nul = text.find('\0'); nul != std::string_view::npos) {
    throw SyntaxError(1 + static_cast<int>(std::ranges::count(text.substr(0, nul), '\n')),
                      "there is a NUL byte");
  }
  if (text.find_first_not_of(" \t\r\n") == std::string_view::npos) throw SyntaxError(1, "the file is empty");
  return Builder(text).build();
}

}  // namespace weft

#include "actors/persistence/stores/sql/spaces/entry_text.hpp"

#include "actors/persistence/stores/sql/stored_text.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"

#include <algorithm>
#include <array>

namespace weft::detail {
namespace {

/// In the order of `Operation::Verb`.
constexpr auto verbs = std::to_array<std::string_view>({"set", "erase", "stamp", "declare"});

void write_operation(std::string& out, const LoggedOperation& logged) {
  const Operation& operation = logged.operation;
  const std::string pointer = operation.path.str();
  out += '[';
  for (const std::string_view text : std::initializer_list<std::string_view>{
           verbs.at(number(operation.verb)), logged.document.id(), logged.document.user(), pointer}) {
    write_string(out, text);
    out += ',';
  }
  write_label(out, operation.label);
  if (!operation.value.absent()) {
    out += ',';
    write_value(out, operation.value);
  }
  out += ']';
}

Operation::Verb to_verb(std::string_view text) {
  const auto* verb = std::ranges::find(verbs, text);
  if (verb == verbs.end()) throw_malformed("an operation in the log has an unknown verb");
  return static_cast<Operation::Verb>(verb - verbs.begin());
}

LoggedOperation read_operation(StoredText& text, NameMaker& names) {
  std::array<std::string, 2> buffers;
  const auto field = [&text](std::string& buffer) {
    const std::string_view found = text.string(buffer);
    text.expect(',');
    return found;
  };
  text.expect('[');
  const Operation::Verb verb = to_verb(field(buffers[0]));
  const std::string_view id = field(buffers[0]);
  LoggedOperation logged{names.name(id, field(buffers[1])), {verb}};
  Operation& operation = logged.operation;
  operation.path = Path::parse(field(buffers[0]));
  operation.label = to_label(text.value());
  if (text.skip(',')) operation.value = text.value();
  text.expect(']');
  if (verb == Operation::Verb::set && operation.value.absent())
    throw_malformed("an operation in the log has no value");
  return logged;
}

}  // namespace

std::string entry_text(std::span<const LoggedOperation> operations) {
  constexpr std::size_t short_operation = 40;
  std::string text = "[[";
  text.reserve(short_operation * operations.size());
  std::string_view separator;
  for (const LoggedOperation& logged : operations) {
    text += separator;
    write_operation(text, logged);
    separator = logged.ends_commit ? "],[" : ",";
  }
  text += "]]";
  return text;
}

std::vector<LoggedOperation> parse_entry(NameMaker& names, std::string_view entry) {
  StoredText text(entry);
  std::vector<LoggedOperation> operations;
  text.expect('[');
  for (bool more_commits = true; more_commits; more_commits = text.skip(',')) {
    text.expect('[');
    for (bool more = true; more;) {
      operations.push_back(read_operation(text, names));
      more = text.skip(',');
      operations.back().ends_commit = !more;
    }
    text.expect(']');
  }
  text.expect(']');
  text.expect_end();
  return operations;
}

}  // namespace weft::detail

#include "actors/persistence/stores/sql/entry_text.hpp"

#include "actors/persistence/stores/sql/value_text.hpp"

#include <algorithm>
#include <array>

namespace weft::detail {
namespace {

/// In the order of `Operation::Verb`.
constexpr auto verbs = std::to_array<std::string_view>({"set", "erase", "stamp", "declare"});

enum Field : std::uint8_t { verb_field, id_field, user_field, pointer_field, label_field, value_field };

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

std::string_view text_at(const Value& fields, Field field) {
  if (!fields.is_array() || fields.size() <= label_field || !fields.at(field).is_string()) {
    throw_malformed("an operation in the log is malformed");
  }
  return fields.at(field).as_string();
}

Operation to_operation(const Value& fields) {
  const auto* verb = std::ranges::find(verbs, text_at(fields, verb_field));
  if (verb == verbs.end()) throw_malformed("an operation in the log has an unknown verb");
  Operation operation{
      static_cast<Operation::Verb>(verb - verbs.begin()), Path::parse(text_at(fields, pointer_field)),
      fields.size() > value_field ? fields.at(value_field) : Value(), to_label(fields.at(label_field))};
  if (operation.verb == Operation::Verb::set && operation.value.absent()) {
    throw_malformed("an operation in the log has no value");
  }
  return operation;
}

/// Neighbours mostly write one document, and then share its name.
DocumentName to_name(const std::string& space, const Value& fields,
                     std::span<const LoggedOperation> earlier) {
  const std::string_view id = text_at(fields, id_field);
  const std::string_view user = text_at(fields, user_field);
  if (!earlier.empty() && earlier.back().document.id() == id && earlier.back().document.user() == user) {
    return earlier.back().document;
  }
  return DocumentName::stored(space, id, user);
}

}  // namespace

std::string entry_text(std::span<const LoggedOperation> operations) {
  std::string text = "[[";
  std::string_view separator;
  for (const LoggedOperation& logged : operations) {
    text += separator;
    write_operation(text, logged);
    separator = logged.ends_commit ? "],[" : ",";
  }
  text += "]]";
  return text;
}

std::vector<LoggedOperation> parse_entry(const std::string& space, std::string_view text) {
  const Value commits = parse_value(text);
  if (!commits.is_array()) throw_malformed("an entry in the log is not a list");
  std::vector<LoggedOperation> operations;
  operations.reserve(commits.size());
  for (std::size_t i = 0; i < commits.size(); ++i) {
    const Value& commit = commits.at(i);
    if (!commit.is_array()) throw_malformed("a commit in the log is not a list");
    for (std::size_t j = 0; j < commit.size(); ++j) {
      const Value& fields = commit.at(j);
      operations.push_back(
          {to_name(space, fields, operations), to_operation(fields), j + 1 == commit.size()});
    }
  }
  return operations;
}

}  // namespace weft::detail

#include "scenario/piece_step.hpp"

#include "scenario/field_reader.hpp"
#include "scenario/pattern_file.hpp"
#include "scenario/wording.hpp"

#include <algorithm>
#include <array>
#include <filesystem>
#include <sstream>

namespace weft::cli {
namespace {

using read::field;
using Verb = step::OnPieces::Verb;

/// In the order of `Verb`.
constexpr auto verbs = std::to_array<std::string_view>({"pattern", "piece", "halt", "link", "post", "view"});

Pattern inline_pattern(const Source& source, const std::string& name) {
  read::members(source);
  return checked(source, [&name](Json json) {
    json.emplace("pattern", 1);
    json.emplace("name", name);
    return runnable_pattern(json);
  });
}

Pattern filed_pattern(const Source& source, const Folder& folder) {
  const std::string name = read::text(source);
  if (!folder) throw BadFile(source.line, "this text cannot load a pattern from a file");
  const std::string path = std::filesystem::path(*folder) / name;
  try {
    std::error_code missing;
    if (std::filesystem::is_other(path, missing)) throw BadFile(0, "this is not a regular file");
    return read_pattern_file(path);
  } catch (const BadFile& bad) {
    throw BadFile(source.line, place(path, bad.line()) + ": " + bad.what());
  }
}

}  // namespace

std::optional<step::OnPieces> PieceStepReader::read(const Source& source, const Source& verb) {
  const auto* found = std::ranges::find(verbs, verb.key);
  if (found == verbs.end()) return std::nullopt;
  const auto kind = static_cast<Verb>(found - verbs.begin());
  step::OnPieces made{kind,
                      kind == Verb::link || kind == Verb::post ? read::address(verb) : read::name(verb)};
  const auto json_of = [&source](const char* key, const Json& otherwise) {
    return source.find(key) == nullptr ? otherwise : field(source, key).json();
  };
  if (kind == Verb::pattern) {
    if ((source.find("is") == nullptr) == (source.find("file") == nullptr))
      throw BadFile(source.line, "a pattern needs either 'is' or 'file'");
    const std::string name = read::text(verb);
    made.pattern = source.find("is") != nullptr ? inline_pattern(field(source, "is"), name)
                                                : filed_pattern(field(source, "file"), folder_);
    patterns_.insert_or_assign(name, *made.pattern);
  } else if (kind == Verb::piece && source.find("of") != nullptr) {
    const std::string name = read::text(field(source, "of"));
    const auto pattern = patterns_.find(name);
    if (pattern == patterns_.end())
      throw BadFile(field(source, "of").line, "no earlier step defines the pattern " + quote(name));
    made.pattern = pattern->second;
    made.value = json_of("argument", Json::object());
  } else if (kind == Verb::piece && source.find("argument") != nullptr) {
    throw BadFile(source.line, "without 'of' a piece resumes, and takes no 'argument'");
  } else if (kind == Verb::link) {
    made.other = read::address(field(source, "to"));
  } else if (kind == Verb::post) {
    made.value = json_of("event", nullptr);
    made.id = read::optional_field(source, "id", read::text);
  } else if (kind == Verb::view) {
    made.other = read::address(field(source, "of"));
    if (const Source* schema = source.find("schema"))
      made.schema = checked(*schema, [](const Json& json) { return Schema(json); });
  }
  return made;
}

std::string words_of(const step::OnPieces& step) {
  std::string words =
      std::string(verbs.at(static_cast<std::size_t>(step.verb))).append(" ").append(step.subject.str());
  if (step.verb == Verb::piece) words.append(step.pattern ? " of " + step.pattern->name() : ", resumed");
  if (step.other) words.append(step.verb == Verb::link ? " to " : " of ").append(step.other->str());
  if (!step.value.empty()) words.append(" ").append(show(step.value));
  if (step.id) words.append(" with id ").append(quote(*step.id));
  return words;
}

std::string without_hash(std::string text) {
  constexpr std::size_t hash_size = 33;
  for (std::size_t mark = 0; (mark = text.find('#', mark)) != std::string::npos;) {
    const std::size_t end = std::min(text.find_first_not_of("0123456789abcdef", mark + 1), text.size());
    if (end - mark == hash_size) text.erase(mark, hash_size);
    if (end - mark != hash_size) mark = end;
  }
  return text;
}

std::pair<Address, std::vector<std::string>> split_labels(const Address& name) {
  const std::size_t dot = name.id().find('.');
  if (dot == 0 || dot == std::string::npos) return {name, {}};
  std::vector<std::string> labels;
  std::istringstream rest(name.id().substr(dot + 1));
  for (std::string label; std::getline(rest, label, '.');) labels.push_back(label);
  const std::string text = name.document().str();
  const std::size_t scope = std::min(text.rfind('@'), text.size());
  return {text.substr(0, scope - name.id().size() + dot) + text.substr(scope), labels};
}

void PieceNames::learn(const step::OnPieces& step) {
  if (step.verb == Verb::piece) pieces_.insert(step.subject.str());
  if (step.verb == Verb::pattern) learn_labels(step.pattern->json());
}

void PieceNames::learn_labels(const Json& pattern) {
  const Json nodes = pattern.value("nodes", Json::object());
  for (const auto& node : nodes.items()) labels_.insert(node.key());
  for (const Json& inner : pattern.value("patterns", Json::object())) learn_labels(inner);
}

bool PieceNames::is_node(const std::string& name) const {
  if (pieces_.empty()) return false;
  const auto [piece, labels] = split_labels(name);
  // The node that follows a piece's started pieces is local, whatever the piece is.
  const auto same_id = [&piece = piece](const Address& known) {
    return known.id() == piece.id() && known.space() == piece.space();
  };
  return !labels.empty() && std::ranges::any_of(pieces_, same_id) &&
         std::ranges::all_of(labels, [this](const std::string& label) { return labels_.contains(label); });
}

}  // namespace weft::cli

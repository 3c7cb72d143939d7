#pragma once

#include <weft/pattern.hpp>
#include <weft/source.hpp>

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace weft::cli {

namespace step {

/// A step about patterns, pieces or schemas.
struct OnPieces {
  enum class Verb : std::uint8_t { pattern, piece, halt, link, post, view };

  Verb verb;
  /// What follows the verb.
  Address subject;
  /// For `link` and `view`.
  std::optional<Address> other{};
  /// A `piece` without one resumes.
  std::optional<Pattern> pattern{};
  /// The argument, or the event.
  Json value{};
  std::optional<std::string> id{};
  Schema schema{};
};

}  // namespace step

/// Where the files that a scenario names are looked for. Without one, it may name none.
using Folder = std::optional<std::string>;

/// Reads those steps, and keeps the patterns that they define. It throws `BadFile`.
class PieceStepReader {
 public:
  explicit PieceStepReader(Folder folder) : folder_(std::move(folder)) {}

  /// Nothing, if the verb is of another kind of step.
  std::optional<step::OnPieces> read(const Source& source, const Source& verb);

 private:
  Folder folder_;
  std::map<std::string, Pattern> patterns_;
};

/// The step as a narration gives it.
std::string words_of(const step::OnPieces& step);

/// How a scenario names a piece's node: its id without the hash, which all the items of a list share.
std::string without_hash(std::string text);

/// The names that the nodes of a scenario's pieces can have.
class PieceNames {
 public:
  void learn(const step::OnPieces& step);
  [[nodiscard]] bool is_node(const std::string& name) const;

 private:
  void learn_labels(const Json& pattern);

  std::set<std::string> pieces_;
  std::set<std::string> labels_{"item", "index", "piece", "started"};
};

/// Splits the name of a node into its piece and its labels. There are none if it has no dot.
std::pair<Address, std::vector<std::string>> split_labels(const Address& name);

}  // namespace weft::cli

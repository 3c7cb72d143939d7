#pragma once

#include "messages/data/document_name.hpp"
#include "messages/data/labels.hpp"
#include "messages/data/path.hpp"
#include "messages/data/sighting.hpp"
#include "messages/data/value.hpp"

#include <weft/error.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>

namespace weft::detail {

/// All that is kept of one document.
struct Contents {
  Value value;
  LabelTree labels;
  [[nodiscard]] bool empty() const { return value.absent() && labels.empty(); }
  bool operator==(const Contents&) const = default;
};

/// One write to one document, with its links already followed.
struct Operation {
  enum class Verb : std::uint8_t {
    set,      ///< Puts `value` there, and stamps it with `label`.
    erase,    ///< Removes what is there, and stamps the gap.
    stamp,    ///< Replaces the stamp alone.
    declare,  ///< Adds `label` to the declared one.
  };

  Verb verb = Verb::set;
  Path path{};
  Value value{};
  LabelSet label{};

  [[nodiscard]] bool changes_value() const { return verb == Verb::set || verb == Verb::erase; }
  /// Whether the operation sets the whole value, as a computation's result does. Such an operation always
  /// applies.
  [[nodiscard]] bool replaces_value() const { return verb == Verb::set && path.empty(); }
};

/// The `bad_path` error of an operation that does not apply to `root`, the value of `document`.
std::optional<Error> refusal(const Value& root, const Operation& operation, const DocumentName& document);

/// Applies an operation that has no `refusal`.
void apply(Contents& contents, const Operation& operation);

/// The place that contains all that an operation is about to change: the first parent that it creates, the
/// array whose gap it closes, or else its own path.
Path extent(const Value& root, const Operation& operation);

/// The path under which an operation's changes lie, judged without the document: its own path, or the
/// parent's if it erases what may be an array element. Pass the result to `difference_at`.
Path footprint(const Operation& operation);
/// A more exact `footprint`, since `root` can tell an array from an object with numbers for keys.
Path footprint(const Value& root, const Operation& operation);
/// Whether the operation erases an element of an array in `root`, which moves the later ones down (V3).
bool closes_gap(const Value& root, const Operation& operation);

/// How two versions of a document differ at `path`, or nothing if they do not. The difference is given higher
/// up if a parent is missing, changes kind or may be a link in either version.
std::optional<Difference> difference_at(const Value& before, const Value& after, const Path& path);

}  // namespace weft::detail

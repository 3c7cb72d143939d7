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
  /// It sets the whole value, as a computation's result does. That always applies.
  [[nodiscard]] bool replaces_value() const { return verb == Verb::set && path.empty(); }
};

/// The `bad_path` error of an operation that does not apply to `root`, the value of `document`.
std::optional<Error> refusal(const Value& root, const Operation& operation, const DocumentName& document);

/// Applies an operation that has no `refusal`.
void apply(Contents& contents, const Operation& operation);

/// The place that contains all that an operation is about to change: the first parent that it creates, the
/// array whose gap it closes, or else its own path.
Path extent(const Value& root, const Operation& operation);

/// Where to look, with `difference_at`, for what an operation changed in a version that is not at hand.
Path footprint(const Operation& operation);
/// The same where `root` is at hand, and can tell an array from an object with numbers for keys.
Path footprint(const Value& root, const Operation& operation);
/// Whether it erases an element of an array in `root`, which moves the later ones down (V3).
bool closes_gap(const Value& root, const Operation& operation);

/// How two versions of a document differ at `path`, or above it where their structure parts.
std::optional<Difference> difference_at(const Value& before, const Value& after, const Path& path);

}  // namespace weft::detail

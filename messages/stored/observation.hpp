#pragma once

#include "messages/data/document_name.hpp"
#include "messages/data/labels.hpp"
#include "messages/data/sighting.hpp"
#include "messages/data/value.hpp"

#include <weft/error.hpp>
#include <weft/options.hpp>

#include <optional>
#include <string>
#include <vector>

namespace weft::detail {

/// What a computation's last run read and gave: all that a restart needs to know that it is clean (S6).
struct Observation {
  struct Read {
    /// The address as the body gave it, and where links had led on this hop.
    Address spelled;
    Address target;
    Depth depth;
    /// What the read gave. A decoded observation has only the `digest` of `seen` and `error`.
    Sighting seen{};
    std::optional<Error> error{};
    std::string digest{};
  };

  std::string fingerprint;
  std::vector<Read> reads;
  /// What the run returned. A decoded observation has only `output_digest`.
  Value output;
  std::string output_digest;
  std::optional<Error> error;
  LabelSet error_label;
  /// The label of the changes that have invalidated the node since this run (L2).
  LabelSet trigger;
  /// The run made children or cleanups, which only another run can make again.
  bool owned_something = false;
  /// The gate that the node was registered with, and the one that it had when this was stored.
  Gate declared_gate;
  Gate gate;
};

std::string digest_of_read(const Sighting& seen, const Error* error);
std::string digest_of_output(const Value& output);

/// The stored form, which docs/stores.md describes.
Value encode(const Observation& observation);
/// Returns nothing if this release cannot use the record. The record's node then starts fresh.
std::optional<Observation> decode_observation(const Value& record);

}  // namespace weft::detail

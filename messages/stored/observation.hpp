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
    /// As the body spelled it, and where that led on this hop.
    Address spelled;
    Address target;
    Depth depth;
    /// What it gave. A decoded observation has only the `digest` of these two.
    Sighting seen{};
    std::optional<Error> error{};
    std::string digest{};
  };

  std::string fingerprint;
  std::vector<Read> reads;
  /// A decoded observation has only the digest.
  Value output;
  std::string output_digest;
  std::optional<Error> error;
  LabelSet error_label;
  /// That of the changes which have invalidated it since (L2).
  LabelSet trigger;
  /// It made children or cleanups, which only a run can make again.
  bool owned_something = false;
  /// The gate that it was registered with, and the one that it had.
  Gate declared_gate;
  Gate gate;
};

std::string digest_of_read(const Sighting& seen, const Error* error);
std::string digest_of_output(const Value& output);

/// The stored form, which docs/stores.md describes.
Value encode(const Observation& observation);
/// Nothing, if the record is not one that this release can use. Its node then starts fresh.
std::optional<Observation> decode_observation(const Value& record);

}  // namespace weft::detail

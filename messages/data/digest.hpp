#pragma once

#include "messages/data/sighting.hpp"
#include "messages/data/value.hpp"

#include <weft/trace.hpp>

#include <cstdint>
#include <string>
#include <string_view>

namespace weft::detail {

/// A 128-bit BLAKE2b hash of a list of parts. Each part is written with its type and its length, so two
/// lists never run together. Stores keep these hashes: the form must never change.
class Digest {
 public:
  /// `purpose` keeps the hashes of different things apart.
  explicit Digest(std::string_view purpose) { add(purpose); }

  Digest& add(std::string_view text);
  Digest& add(std::uint64_t number);
  /// Equal values give equal hashes: 1 and 1.0 are written alike.
  Digest& add(const Value& value);
  /// Sightings that match give equal hashes.
  Digest& add(const Sighting& sighting);

  [[nodiscard]] EventId id() const;
  /// 32 hexadecimal digits.
  [[nodiscard]] std::string str() const { return id().str(); }

 private:
  void add_word(char tag, std::uint64_t word);
  void add_real(double real);

  std::string bytes_;
};

}  // namespace weft::detail

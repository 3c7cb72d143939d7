#pragma once

// What a value or an id says about other documents, without a read.

#include <weft/options.hpp>

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace weft::cli {

/// A link, or a value that names a stream.
struct Reference {
  Address from;
  Address to;
  bool stream;
};

/// The references in the value at `place`. Malformed ones lead nowhere, and are left out.
std::vector<Reference> references_in(const Json& value, const Address& place);

/// The hash that `text` begins with, or nothing. The ids that a piece makes read `PIECE.LABEL...#HASH`.
std::string_view leading_hash(std::string_view text);
/// The id without its hash, such as `board.rows.item`.
std::string labels_of(const Address& document);
/// The piece that made a document or a stream, going by its id. Any other document is its own owner.
Address owner_of(const Address& address);

/// What a pattern's `result` has at a path.
struct ResultPart {
  /// Null if the result has no such path. It is a wire if the path ends at one or goes on through one.
  const Json* json = nullptr;
  /// Whether the path goes on through that wire.
  bool passed = false;

  [[nodiscard]] bool is_wire() const;
};
ResultPart result_part(const Json& pattern, const std::vector<std::string>& path);
/// Whether the pattern has a handler of that name.
bool has_handler(const Json& pattern, const std::string& name);

}  // namespace weft::cli

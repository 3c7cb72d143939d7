#pragma once

#include "piece/visit.hpp"

#include <map>
#include <optional>
#include <set>
#include <string>

namespace weft::cli {

/// Sends events by the addresses that users type: a place that names a stream, such as `board/add` or
/// `board/rows/0/toggle`, or the name of a piece's stream, which stays the same when its row moves.
class Sender {
 public:
  explicit Sender(Visit& visit) : visit_(visit) {}

  /// Throws if the address leads to no stream. Every send of one id to one address goes to the stream that
  /// the first went to, so a retry cannot reach another row.
  Future<Outcome> send(const Address& address, const Json& event, const std::optional<std::string>& id);
  /// Forgets the streams that it has found, since rows may have gone and patterns changed.
  void forget();

 private:
  Address stream_for(const Address& address, const std::optional<std::string>& id);
  std::optional<Address> own_handler(const Address& address);
  Address first_stream_of(const Address& address, const std::string& id);
  void require_handler(const Address& stream);
  [[nodiscard]] bool is_made_by_piece(const Address& address) const;

  Visit& visit_;
  /// What `own_handler` has given, by address.
  std::map<std::string, Address> own_handlers_;
  /// The streams that were in the results of their pieces.
  std::set<std::string> known_streams_;
  /// The handlers that `first_stream_of` has registered, by their streams.
  std::map<std::string, Handle> routers_;
};

}  // namespace weft::cli

#include "piece/sender.hpp"

#include "piece/references.hpp"

namespace weft::cli {
namespace {

/// The streams in a piece's result. Reading a row registers its handlers.
std::set<std::string> streams_in_result(Tx& tx, const Address& piece) {
  std::set<std::string> streams;
  std::set<std::string> seen;
  std::vector<Address> unread{piece};
  while (!unread.empty()) {
    const Address place = std::move(unread.back());
    unread.pop_back();
    try {
      for (const Reference& reference : references_in(tx.find(place).value_or(Json()), place)) {
        if (reference.stream) {
          streams.insert(reference.to.str());
        } else if (owner_of(reference.to) == piece && seen.insert(reference.to.str()).second) {
          unread.push_back(reference.to);
        }
      }
    } catch (const Error&) {
      // We ignore a part that fails, so that the other rows can still be reached.
    }
  }
  return streams;
}

}  // namespace

Future<Outcome> Sender::send(const Address& address, const Json& event,
                             const std::optional<std::string>& id) {
  return visit_.runtime.send(stream_for(address, id), event, {.id = id});
}

void Sender::forget() {
  own_handlers_.clear();
  known_streams_.clear();
}

Address Sender::stream_for(const Address& address, const std::optional<std::string>& id) {
  const std::string text = address.str();
  if (const auto known = own_handlers_.find(text); known != own_handlers_.end()) return known->second;
  if (const std::optional<Address> stream = own_handler(address))
    return own_handlers_.emplace(text, *stream).first->second;
  if (address == address.document() && is_made_by_piece(address)) {
    require_handler(address);
    return address;
  }
  try {
    if (id && !id->empty()) return first_stream_of(address, *id);
    // The events that were sent before may move rows.
    visit_.runtime.idle().wait();
    return visit_.ask([&](Tx& tx) { return stream_at(tx, address).name(); });
  } catch (const Error& error) {
    if (error.code() == ErrorCode::absent && error.address() == text) visit_.refuse_absent(address);
    throw;
  }
}

/// The stream of a handler that the pattern's result names at that place. No event can change that.
std::optional<Address> Sender::own_handler(const Address& address) {
  const Address piece = address.document();
  const std::shared_ptr<const Json> pattern = visit_.pattern_of(piece);
  if (!pattern) return std::nullopt;
  const ResultPart part = result_part(*pattern, address.path());
  if (!part.is_wire() || part.passed) return std::nullopt;
  const auto& name = part.json->at("$").get_ref<const std::string&>();
  return has_handler(*pattern, name) ? std::optional(Pieces::node(piece, name)) : std::nullopt;
}

/// The address is looked up by an event of its own, whose id is made of the address and the caller's id. That
/// event's receipt keeps the answer for as long as the store keeps the caller's id.
Address Sender::first_stream_of(const Address& address, const std::string& id) {
  const Address router(address.space() + ":weft.route" +
                       (address.scope() == Address::Scope::user ? "@user" : ""));
  if (!routers_.contains(router.str())) {
    routers_[router.str()] = visit_.runtime.handler<std::string>(
        router, [](Tx& tx, const std::string& place) { return stream_at(tx, place).name().str(); });
  }
  const Outcome route =
      visit_.runtime
          .send(router, address.str(),
                {.id = Json::array({address.str(), id}).dump(-1, ' ', false, Json::error_handler_t::replace)})
          .get();
  if (route.error) {
    const Error& error = *route.error;
    std::erase(visit_.errors, error);
    if (error.node() != router.str()) throw Error(error);
    throw Error(error.code(), error.message(), {.address = error.address(), .hint = error.hint()});
  }
  Address stream(route.result.value().get<std::string>());
  if (route.state == EventState::duplicate && is_made_by_piece(stream)) require_handler(stream);
  return stream;
}

void Sender::require_handler(const Address& stream) {
  if (known_streams_.contains(stream.str())) return;
  const Address piece = owner_of(stream);
  visit_.runtime.idle().wait();
  known_streams_.merge(visit_.ask([&](Tx& tx) { return streams_in_result(tx, piece); }));
  if (known_streams_.contains(stream.str())) return;
  throw Error(ErrorCode::no_handler,
              "the result of " + piece.str() + " does not have the stream " + stream.str(),
              {.address = stream.str(), .hint = "its row may have been removed"});
}

bool Sender::is_made_by_piece(const Address& address) const {
  const Address owner = owner_of(address);
  return owner != address && visit_.resumed().contains(owner.str());
}

}  // namespace weft::cli

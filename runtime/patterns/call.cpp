// What an implementation is given, and what a handler can make.

#include "messages/data/value_json.hpp"
#include "runtime/patterns/fit.hpp"
#include "runtime/patterns/piece.hpp"
#include "runtime/patterns/projector.hpp"

#include <algorithm>
#include <chrono>

namespace weft {
namespace detail::patterns {

/// One attempt at a call.
struct Caller {
  Transaction& transaction;
  const Piece& piece;
  const NodePlan& node;
  /// How many ids it has made.
  std::uint64_t made = 0;
  /// A link to the first piece that it started.
  Value launched{};

  void run(const Item* item) {
    const Program::Routine& routine = piece.program().routines[node.number];
    weft::Call call(TxAccess::face(transaction), *this);
    if (node.kind == NodePlan::Kind::handler) {
      // Another runtime may have erased the piece, and this one must not bring parts of it back.
      if (transaction.look(piece.cells(), Depth::kind, false).value->absent())
        throw Error(ErrorCode::absent, "its piece has been removed", {.address = piece.address().str()});
      const Value& payload = transaction.payload();
      call.event = routine.event ? read(payload, "event", *routine.event) : Projection{to_json(payload)};
      // The read does not look at the members that its schema forbids.
      if (routine.event) check_written_parts(payload, *SchemaAccess::shape(*routine.event), "event");
    }
    call.input = read(piece.bind(node.input, item), "input", routine.input);
    const std::optional<Json> result = routine.code(call);
    transaction.set_result(result ? to_value(*result) : launched);
  }

  [[nodiscard]] Projection read(const Value& value, const char* name, const Schema& schema) const {
    const Address named =
        AddressParts::join(DocumentName(piece.address().space(), name, Address::Scope::shared));
    if (std::optional<Projection> found = project(transaction, value, named, schema))
      return *std::move(found);
    const Address where = is_link(value) ? follow(value, AddressParts::document(named), {}) : named;
    throw Error(ErrorCode::absent,
                std::string("its ").append(name) + " is missing: there is nothing at " + where.str(),
                {.address = where.str(),
                 .hint = "if it is optional, give it a default or make it a member of an object"});
  }

  void require_handler() const {
    if (node.kind != NodePlan::Kind::handler)
      throw Error(ErrorCode::bad_argument, "only a handler can create a document, or start or stop a piece");
  }

  Address next_id(const char* label) {
    require_handler();
    const EventId event = *transaction.event_id();
    return derive(piece.output(node), label, Digest("made").add(event.high).add(event.low).add(made++));
  }
};

void call_implementation(Transaction& transaction, const Piece& piece, const NodePlan& node,
                         const Item* item) {
  Caller{transaction, piece, node}.run(item);
}

}  // namespace detail::patterns

using detail::Value;

Duration Call::now() const {
  if (caller_.piece.program().setting.simulated) return tx.now();
  return std::chrono::floor<std::chrono::milliseconds>(std::chrono::system_clock::now().time_since_epoch());
}

Address Call::create(const Json& value) {
  Address made = caller_.next_id("cell");
  caller_.transaction.replace(made, detail::to_value(value));
  return made;
}

Address Call::start(std::string_view pattern, const Json& argument) {
  const Address made = caller_.next_id("piece");
  const auto graph = std::ranges::find(caller_.node.starts, pattern, &detail::patterns::Graph::name);
  if (graph == caller_.node.starts.end()) {
    throw Error(ErrorCode::bad_argument,
                std::string("it may not start the pattern ").append(detail::patterns::quote(pattern)),
                {.address = caller_.node.field.place, .hint = "name it in the handler's `starts`"});
  }
  caller_.piece.inner(**graph, made)->install(caller_.transaction, detail::to_value(argument));
  Value entry = Value::object();
  entry.change("pattern") = Value::string(pattern);
  entry.change("result") = detail::make_link(made, false);
  const Address listed = caller_.piece.cells().key(detail::patterns::started_part).key(made.id());
  caller_.transaction.replace(listed, std::move(entry));
  // A read that comes by way of the entry has the piece's nodes registered first, on any runtime.
  Address result = listed.key("result");
  if (caller_.launched.absent()) caller_.launched = detail::make_link(result, false);
  return result;
}

void Call::stop(const Address& piece) {
  caller_.require_handler();
  detail::Transaction& transaction = caller_.transaction;
  const Address started = caller_.piece.cells().key(detail::patterns::started_part);
  bool running = false;
  const auto hop = [&](const Address& place, bool /*first*/) {
    running = !transaction.look(started.key(place.id()), detail::Depth::kind, true).value->absent();
    return running ? detail::Found{nullptr, 0, false} : transaction.look(place, detail::Depth::link, true);
  };
  const Address place = detail::follow_links(piece, hop).first;
  if (running) return transaction.write(started.key(place.id()), detail::Operation::Verb::erase, {});
  throw Error(ErrorCode::absent,
              piece.str() + " leads to no running piece that this piece's handlers started",
              {.address = piece.str()});
}

}  // namespace weft

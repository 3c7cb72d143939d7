#include "runtime/patterns/piece.hpp"

#include "runtime/patterns/projector.hpp"
#include "runtime/signals/context.hpp"

namespace weft::detail::patterns {
namespace {

using Kind = NodePlan::Kind;
using signals::detail::body_of;

/// Labels stop being added here, which leaves room for the hash within the limit on an id.
constexpr std::size_t max_stem_bytes = 400;

/// The argument with the defaults of its schema filled in, as far as it is written out. A result that is
/// wired to the argument is a plain link, and would otherwise show none of them.
Value with_defaults(const Value& argument, const Shape& shape) {
  if (argument.absent()) return shape.fallback;
  if (!argument.is_object() || is_link(argument)) return argument;
  Value filled = argument;
  for (const Shape::Property& property : shape.properties) {
    if (Value part = with_defaults(child(argument, property.key), *property.shape); !part.absent())
      filled.change(property.key.value()) = std::move(part);
  }
  return filled;
}

template <class Add>
void add(const Registrar& registrar, Add call) {
  Transaction& transaction = registrar.transaction;
  if (!registrar.scope) {
    transaction.add_child(std::move(call), Transaction::Code::own);
    return;
  }
  call.holder = {Ref<Registration>::make(transaction.inbox()), registrar.scope};
  transaction.add_with_handle(std::move(call), true);
}

}  // namespace

Address derive(const Address& parent, std::string_view label, const Digest& cause) {
  std::string id = parent.id().substr(0, parent.id().find('#'));
  if (id.size() + label.size() < max_stem_bytes) id.append(".").append(label);
  return AddressParts::join(DocumentName(parent.space(), id.append("#").append(cause.str()), parent.scope()));
}

Address cells_of(const Address& piece) { return derive(piece, "cells", Digest("cells").add(piece.str())); }

Address node_of(const Address& piece, std::string_view name) {
  return derive(piece, name, Digest("node").add(piece.str()).add(name));
}

void Registrar::computation(const Address& output, Code code, ComputeOptions options,
                            bool waits_for_demand) const {
  AddComputation call = computation_call(output, body_of(std::move(code)), std::move(options));
  call.independent = waits_for_demand;
  add(*this, std::move(call));
}

void Registrar::handler(const Address& stream, Code code) const {
  add(*this, AddHandler{{}, stream, body_of(std::move(code)), {}});
}

bool Registrar::keep(const Address& output) const { return transaction.keep_child(output); }

std::shared_ptr<const Piece> Piece::make(const std::shared_ptr<const Program>& program,
                                         const Address& address) {
  return std::make_shared<const Piece>(program, program->blueprint->graphs.front(), address, 0);
}

Piece::Piece(std::shared_ptr<const Program> program, const Graph& graph, const Address& address,
             std::size_t depth)
    : program_(std::move(program)),
      graph_(graph),
      address_(address),
      cells_(cells_of(address)),
      depth_(depth) {
  outputs_.reserve(graph.nodes.size());
  for (const NodePlan& node : graph.nodes) outputs_.push_back(node_of(address, node.name));
}

std::shared_ptr<const Piece> Piece::inner(const Graph& graph, const Address& address) const {
  if (depth_ + 1 < max_piece_depth)
    return std::make_shared<const Piece>(program_, graph, address, depth_ + 1);
  throw Error(ErrorCode::limit,
              std::string("the pattern ").append(quote(graph.name)) +
                  " includes itself without end, or pieces are nested more than " +
                  std::to_string(max_piece_depth) + " deep",
              {.address = address.str(), .hint = "look for a list that holds itself"});
}

Address Piece::target(const Template& wire, const Item* item) const {
  Address base = [&] {
    switch (wire.kind) {
      case Template::Kind::argument:
        return cells_.key(argument_part);
      case Template::Kind::state:
        return cells_.key(state_part);
      case Template::Kind::item:
        return item->value;
      case Template::Kind::index:
        return item->index;
      default:
        return outputs_[wire.node];
    }
  }();
  if (wire.path.empty()) return base;
  return AddressParts::join(AddressParts::document(base), Path(AddressParts::keys(base), wire.path));
}

Value Piece::bind(const Template& value, const Item* item) const {
  if (value.kind == Template::Kind::constant) return value.constant;
  if (value.kind == Template::Kind::stream) return stream_marker(outputs_[value.node]);
  if (value.is_wire()) return make_link(target(value, item), true);
  Value made = value.kind == Template::Kind::array ? Value::array() : Value::object();
  for (const Template& part : value.parts) {
    if (made.is_array()) {
      made.push(bind(part, item));
    } else {
      made.change(part.key) = bind(part, item);
    }
  }
  return made;
}

void Piece::install(Transaction& transaction, const Value& argument) const {
  const auto absent = [&](const Address& place) {
    return transaction.look(place, Depth::kind, false).value->absent();
  };
  Value filled = with_defaults(argument, *graph_.argument);
  if (absent(cells_)) {
    Value whole = Value::object();
    whole.change(argument_part) = std::move(filled);
    if (graph_.state.size() != 0) whole.change(state_part) = graph_.state;
    transaction.replace(cells_, std::move(whole));
  } else {
    transaction.replace(cells_.key(argument_part), std::move(filled));
    for (std::size_t i = 0; i < graph_.state.size(); ++i) {
      const Address place = cells_.key(state_part).key(graph_.state.key_at(i));
      if (absent(place)) transaction.replace(place, graph_.state.at(i));
    }
  }
  // A piece under a list is a computation, whose result is its links.
  if (!transaction.computes(address_)) transaction.replace(address_, bind(graph_.result));
  for (const NodePlan& node : graph_.nodes) {
    if (node.kind == Kind::pattern)
      inner(*node.pattern, output(node))->install(transaction, bind(node.input));
  }
}

std::vector<Address> Piece::installed() const {
  std::vector<Address> all{cells_};
  for (const NodePlan& node : graph_.nodes) {
    if (node.kind != Kind::pattern) continue;
    all.push_back(output(node));
    for (Address& address : inner(*node.pattern, output(node))->installed())
      all.push_back(std::move(address));
  }
  return all;
}

void Piece::enlist(const Registrar& registrar) const {
  const std::shared_ptr<const Piece> self = shared_from_this();
  for (const NodePlan& node : graph_.nodes) {
    if (node.kind == Kind::lift) {
      add_lift(registrar, node, output(node));
    } else if (node.kind == Kind::handler) {
      if (!program_->setting.options.handlers) continue;
      registrar.handler(output(node),
                        [self, &node](Transaction& run) { call_implementation(run, *self, node, nullptr); });
    } else if (node.kind == Kind::pattern) {
      inner(*node.pattern, output(node))->enlist(registrar);
    } else {
      add_builtin(registrar, self, node);
    }
  }
  if (graph_.starts.empty()) return;
  // As a materializer it needs no demand, and it runs before any read that passes through its envelope.
  const Address keeper = derive(address_, started_part, Digest("keeper").add(address_.str()));
  registrar.computation(AddressParts::join(DocumentName(keeper.space(), keeper.id(), Address::Scope::local)),
                        [self](Transaction& run) { self->keep_started(run); },
                        {.envelope = {cells_.key(started_part)}});
}

void Piece::add_lift(const Registrar& registrar, const NodePlan& node, const Address& output,
                     std::optional<Item> item) const {
  registrar.computation(output,
                        [self = shared_from_this(), &node, item = std::move(item)](Transaction& run) {
                          call_implementation(run, *self, node, item ? &*item : nullptr);
                        },
                        {.fingerprint = program_->routines[node.number].fingerprint});
}

/// Runs just the pieces that the cells list. A failed attempt's entry is reverted, which stops its piece
/// (E6); the loser of a race finds the winner's entry in place of its own, and stops nothing.
void Piece::keep_started(Transaction& transaction) const {
  const Value started = *transaction.look(cells_.key(started_part), Depth::deep, true).value;
  const Registrar registrar{transaction};
  for (std::size_t i = 0; started.is_object() && i < started.size(); ++i) {
    // An earlier version of the pattern may have started one that this version does not have.
    const auto pattern = graph_.starts.find(started.at(i).member("pattern").as_string());
    if (pattern == graph_.starts.end()) continue;
    const Address address =
        AddressParts::join(DocumentName(address_.space(), started.key_at(i), address_.scope()));
    if (registrar.keep(address)) continue;
    const auto run = [piece = inner(*pattern->second, address)](Transaction& own) {
      piece->enlist({own});
      own.set_result(piece->bind(piece->graph().result));
    };
    // It runs in this pass, so that its handlers are there before the next event.
    registrar.computation(address, run, {}, false);
  }
}

}  // namespace weft::detail::patterns

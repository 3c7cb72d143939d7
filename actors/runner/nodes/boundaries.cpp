#include "actors/runner/nodes/boundaries.hpp"

#include "actors/runner/replica/status.hpp"
#include "messages/stored/error_value.hpp"

#include <algorithm>

namespace weft::detail {
namespace {

using Order = DriveBoundary::Order;

Node* nearest(BoundaryKind kind, const Node& node) {
  Node* boundary = node.queue();
  while (boundary != nullptr && boundary->boundary()->kind != kind) boundary = boundary->queue();
  return boundary;
}

bool obeys(BoundaryKind kind, Order order) {
  switch (order) {
    case Order::hide_or_show:
      return kind == BoundaryKind::offscreen;
    case Order::set_phases:
      return kind == BoundaryKind::custom;
    case Order::flush:
      return kind == BoundaryKind::manual || kind == BoundaryKind::interval || kind == BoundaryKind::idle ||
             kind == BoundaryKind::custom;
    default:
      return kind == BoundaryKind::error;
  }
}

Node* catcher_of(const Node& node) {
  return node.materializer() ? nullptr : nearest(BoundaryKind::error, node);
}

}  // namespace

void Boundaries::drive(const DriveBoundary& call) {
  Node& boundary = nodes_.boundary(call.name);
  if (!obeys(boundary.boundary()->kind, call.order)) {
    throw Error(ErrorCode::bad_argument, "a boundary of its kind cannot do that",
                {.node = call.name,
                 .hint = "hide and show are for offscreen; flush for manual, interval and custom; set_phases "
                         "for custom; reset for error"});
  }
  if (call.order == Order::reset) {
    reset(boundary);
    return;
  }
  if (call.order != Order::flush) boundary.boundary()->phases = call.phases;
  const auto kind = call.order == Order::flush ? QueueNote::Kind::flush : QueueNote::Kind::phases;
  journal_.report.queue_notes.push_back({.kind = kind, .queue = boundary.id, .phases = call.phases});
}

void Boundaries::reset(Node& boundary) {
  for (const BoundaryState::Caught& caught : boundary.boundary()->errors) {
    const auto passed_on = [&](const Read& read) {
      return read.failure && read.failure->error == caught.error;
    };
    Node* origin = caught.escaped_from;
    // Follow the failed reads upstream, to the node where the error began.
    for (std::size_t steps = 0; steps < nodes_.size(); ++steps) {
      const auto failed = std::ranges::find_if(origin->reads, passed_on);
      Node* writer = failed == origin->reads.end() ? nullptr : nodes_.find(failed->failure->node);
      if (writer == nullptr) break;
      origin = writer;
    }
    marks_.invalidate(*origin);
    if (origin->name() == caught.error.node()) continue;
    // The error came through an untracked read, which cannot be followed. Find its node by name instead.
    if (Node* named = nodes_.failed_with(caught.error)) marks_.invalidate(*named);
  }
}

void Boundaries::note_pure_half(Node& half) {
  const bool pending = half.branch() == nullptr && half.live && !half.removed && half.pending();
  if (std::exchange(half.state<HalfState>()->suspends, pending) == pending) return;
  Node* suspense = nearest(BoundaryKind::suspense, half);
  if (suspense == nullptr) return;
  std::size_t& count = suspense->boundary()->pending_halves;
  if (pending ? count++ != 0 : --count != 0) return;
  journal_.report.queue_notes.push_back(
      {.kind = QueueNote::Kind::phases, .queue = suspense->id, .phases = {true, !pending, !pending}});
  write_status(suspended_status(suspense->name()), pending ? Value::boolean(true) : Value());
}

void Boundaries::escape(Node& node, const Error& error) {
  const bool again = std::exchange(node.detail().escaped, error).has_value();
  Node* boundary = catcher_of(node);
  if (boundary == nullptr) {
    hooks_.report(error);
    return;
  }
  auto& errors = boundary->boundary()->errors;
  if (again) {
    std::ranges::find(errors, &node, &BoundaryState::Caught::escaped_from)->error = error;
  } else {
    errors.push_back({&node, error});
  }
  publish_errors(*boundary);
}

void Boundaries::escape_late(const Node& node, const Error& error) const {
  if (catcher_of(node) == nullptr) hooks_.report(error);
}

void Boundaries::recover(Node& node) {
  if (!std::exchange(node.details->escaped, std::nullopt)) return;
  const Node* boundary = catcher_of(node);
  if (boundary == nullptr) return;
  std::erase_if(boundary->boundary()->errors,
                [&](const auto& caught) { return caught.escaped_from == &node; });
  publish_errors(*boundary);
}

void Boundaries::forget(Node& node) {
  recover(node);
  if (node.is_pure_half()) note_pure_half(node);
}

void Boundaries::publish_errors(const Node& boundary) {
  Value errors = Value::array();
  for (const BoundaryState::Caught& caught : boundary.boundary()->errors)
    errors.push(encode_error(caught.error));
  write_status(caught_status(boundary.name()), errors.size() != 0 ? errors : Value());
}

/// Sets a status field, or erases it if `value` is absent.
void Boundaries::write_status(const Address& address, Value value) {
  const auto verb = value.absent() ? Operation::Verb::erase : Operation::Verb::set;
  Document& document = documents_.document(address);
  replica_.apply({&document, {verb, AddressParts::path(address), std::move(value)}});
}

}  // namespace weft::detail

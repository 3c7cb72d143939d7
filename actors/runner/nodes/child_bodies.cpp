#include "actors/runner/nodes/child_bodies.hpp"

#include "actors/runner/nodes/registrar.hpp"
#include "messages/data/digest.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

void add_addresses(Digest& digest, const std::vector<Address>& addresses) {
  digest.add(addresses.size());
  for (const Address& address : addresses) digest.add(address.str());
}

void add_gate(Digest& digest, const Gate& gate) {
  for (const Duration delay : {gate.debounce, gate.max_wait, gate.throttle})
    digest.add(static_cast<std::uint64_t>(delay.count()));
}

/// Whether nothing reads what the child writes but its parent, which is running.
bool only_parent_reads(const Node& child) {
  // What its own children write may change too.
  if (child.newest_child() != nullptr) return false;
  if (child.output == nullptr) return true;
  const Document& output = *child.output;
  const Node& parent = *child.owner();
  if (!child.details->surfaces.empty() || output.readers > 1) return false;
  return output.readers == 0 || (parent.busy && output.last_read < parent.reads.size() &&
                                 &*parent.reads[output.last_read].document == &output);
}

}  // namespace

std::string ChildBodies::own_fingerprint(const AddComputation& call) {
  return call.options ? call.options->fingerprint : std::string();
}

EventId ChildBodies::options_digest(const AddComputation& call) {
  const ComputeOptions defaults;
  const ComputeOptions& options = call.options ? *call.options : defaults;
  if (!call.task && options.writes.empty() && options.envelope.empty() && options.gate == Gate{}) return {};
  Digest digest(call.task ? "task" : "computation");
  add_addresses(digest, options.writes);
  add_addresses(digest, options.envelope);
  add_gate(digest, options.gate);
  return digest.id();
}

EventId ChildBodies::options_digest(const AddEffect& call) {
  const EffectOptions& options = *call.options;
  Digest digest(call.pure_half ? "split effect" : "effect");
  digest.add(options.phase == Phase::render ? "render" : "user").add(options.auto_debounce ? "paced" : "");
  digest.add(options.group).add(options.in).add(options.clearance ? "cleared" : "");
  add_gate(digest, options.gate);
  for (const std::string& name : options.clearance.value_or(Label())) digest.add(name);
  return digest.id();
}

EventId ChildBodies::options_digest(const AddHandler& call) {
  Digest digest(call.options.confirmed ? "confirmed handler" : "handler");
  add_addresses(digest, call.options.reads);
  return digest.id();
}

void ChildBodies::replace(Node& child, ChildCode code, Ticket ticket) {
  exchange(child, code);
  auto& earlier = child.details->ownership.earlier_code;
  if (ticket == Ticket::none || (!earlier.empty() && earlier.back().first == ticket)) {
    retire(code);
  } else {
    earlier.emplace_back(ticket, std::move(code));
  }
}

void ChildBodies::confirm(const std::vector<NodeRef>& children, Ticket ticket) {
  for (const NodeRef ref : children) {
    Node* child = nodes_.find(ref);
    if (child == nullptr) continue;
    auto& earlier = child->details->ownership.earlier_code;
    const auto found = std::ranges::find(earlier, ticket, &std::pair<Ticket, ChildCode>::first);
    if (found != earlier.end()) earlier.erase(earlier.begin(), found + 1);
  }
}

void ChildBodies::undo(const std::vector<NodeRef>& children, Ticket ticket) {
  for (const NodeRef ref : children) {
    Node* child = nodes_.find(ref);
    if (child == nullptr) continue;
    auto& earlier = child->details->ownership.earlier_code;
    const auto found = std::ranges::find(earlier, ticket, &std::pair<Ticket, ChildCode>::first);
    if (found == earlier.end()) continue;
    if (found + 1 == earlier.end()) {
      exchange(*child, found->second);
    } else {
      // A later event has replaced the body again. If that is undone too, the child goes back further.
      std::swap(found->second, (found + 1)->second);
    }
    retire(found->second);
    earlier.erase(found);
  }
}

void ChildBodies::exchange(Node& child, ChildCode& code) {
  std::swap(child.body, code.body);
  std::swap(child.details->ownership.body_digest, code.digest);
  const std::string fingerprint = std::exchange(code.fingerprint, child.details->resumption.fingerprint);
  Node* pure_half = child.pure_half();
  if (pure_half != nullptr) {
    std::swap(pure_half->body, code.pure_half);
    pure_half->details->ownership.body_digest = child.details->ownership.body_digest;
  }
  for (Node* node : {pure_half, &child}) {
    if (node == nullptr) continue;
    set_fingerprint(*node, fingerprint);
    if (node->is_reactive()) run_again(*node);
  }
  nodes_.note_new_body(child);
}

void ChildBodies::run_again(Node& node) {
  node.details->resumption.resumed.reset();
  node.details->memory.reset();
  if (!node.has_run && !node.busy && node.reads.empty()) return;
  node.details->ownership.body_replaced = node.busy;
  // The old body's reads say nothing of the new one's. An acting half reads only its pure half.
  node.restarting = node.restarting || node.pure_half() == nullptr;
  node.causes.clear();
  if (node.is_pure_half() || !only_parent_reads(node)) return marks_.invalidate(node);
  // The marks still hold for all else, which keeps a parent of many children linear.
  node.must_run = node.suspect = true;
  journal_.report.forced.push_back(node.id);
}

void ChildBodies::retire(ChildCode& code) {
  nodes_.retire(std::move(code.body));
  if (code.pure_half) nodes_.retire(std::move(code.pure_half));
}

}  // namespace weft::detail

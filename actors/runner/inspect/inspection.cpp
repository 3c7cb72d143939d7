#include "actors/runner/inspect/inspection.hpp"

#include "actors/runner/inspect/explanation.hpp"
#include "messages/base/limits.hpp"
#include "messages/data/link.hpp"
#include "messages/data/value_json.hpp"

#include <algorithm>
#include <set>

namespace weft::detail {
namespace {

/// The nodes that a host knows of, in order of registration.
std::vector<const Node*> visible_nodes(const NodeTable& table) {
  std::vector<const Node*> all;
  table.for_each([&](const Node& node) {
    using Kind = Node::Kind;
    if (node.kind != Kind::scope && node.kind != Kind::stand_in && node.kind != Kind::watch &&
        node.branch() == nullptr && !node.is_pure_half())
      all.push_back(&node);
  });
  std::ranges::sort(all, {}, &Node::registered);
  return all;
}

bool counts_as_live(const Node& node) { return node.live || !node.is_reactive(); }

Value text_of(std::string_view text) { return Value::string(printable(text)); }

/// The node's id in the result of `graph()`. A pure half has the id of its effect.
Value id_in_graph(const Node& node) {
  return Value::natural((node.is_pure_half() ? *node.other_half() : node).registered);
}

void describe_edges(const Node& node, Value& described) {
  Value reads = Value::array();
  std::set<std::uint64_t> writers;
  for (const Node* half : {static_cast<const Node*>(node.pure_half()), &node}) {
    if (half == nullptr) continue;
    for (const Read& read : half->reads) {
      if (read.document->name.user().empty()) reads.push(text_of(read.document->spell(read.path)));
      read.document->for_each_writer(read.path, [&](const Node& writer, bool /*envelope*/) {
        if (&writer != half && !writer.is_pure_half() && writer.kind != Node::Kind::watch)
          writers.insert(writer.registered);
      });
    }
  }
  described.change("reads") = std::move(reads);
  Value& inputs = described.change("inputs") = Value::array();
  for (const std::uint64_t writer : writers) inputs.push(Value::natural(writer));
  Value& writes = described.change("writes") = Value::array();
  if (node.output != nullptr) writes.push(text_of(node.output->name.str()));
  if (!node.details) return;
  for (const Surface& surface : node.details->surfaces) {
    if (surface.document->name.user().empty()) writes.push(text_of(surface.document->spell(surface.path)));
  }
}

Value describe(const Node& node) {
  Value described = Value::object();
  described.change("id") = id_in_graph(node);
  described.change("name") = text_of(node.name());
  described.change("kind") = text_of(node.task() != nullptr ? "task" : to_string(node.public_kind()));
  described.change("live") = Value::boolean(counts_as_live(node));
  if (node.is_reactive()) described.change("state") = text_of(to_string(state_of(node)));
  const Node* owner = node.owner();
  while (owner != nullptr && owner->kind == Node::Kind::scope) owner = owner->owner();
  if (owner != nullptr && owner->kind != Node::Kind::edit) described.change("owner") = id_in_graph(*owner);
  if (node.queue() != nullptr) described.change("boundary") = id_in_graph(*node.queue());
  describe_edges(node, described);
  return described;
}

}  // namespace

std::pair<Value, LabelSet> Inspection::look(const Address& address) const {
  LabelSet label;
  const auto hop = [&](const Address& target, bool /*first*/) -> Found {
    const Document* document = parts_.documents.find(AddressParts::document(target));
    if (document == nullptr) return {&Value::none(), 0, false};
    const Keys path = AddressParts::keys(target);
    const Found found = walk(document->contents.value, path);
    label.add(document->contents.labels.of_read(found.link ? path.first(found.reach) : path, Depth::deep));
    return found;
  };
  Value value = *follow_links(address, hop).second.value;
  return {std::move(value), label};
}

std::vector<NodeInfo> Inspection::nodes() const {
  std::vector<NodeInfo> described;
  for (const Node* node : visible_nodes(parts_.nodes))
    described.push_back({node->name(), node->public_kind(), counts_as_live(*node), node->non_settling});
  return described;
}

std::string Inspection::why(const std::string& name) const {
  std::string lines;
  const auto add = [&](const std::string& line) { lines.append(lines.empty() ? "" : "\n").append(line); };
  const std::vector<const Request*> requests = parts_.requests.all();
  for (const Node* node : visible_nodes(parts_.nodes)) {
    if (node->name() != name) continue;
    add(node->kind == Node::Kind::handler ? explain_stream(parts_.streams, parts_.clock.now(), name, requests)
                                          : explain(parts_.provenance, parts_.clock.now(), *node));
  }
  if (const StreamState* stream = parts_.streams.named(name);
      stream != nullptr && !stream->has_handler && !stream->left.empty())
    add(no_handler_here);
  parts_.transitions.for_each([&](const PendingTransition& transition, Transitions::Hold hold) {
    if (transition.name.str() == name) add(explain(hold));
  });
  if (lines.empty())
    throw Error(ErrorCode::bad_argument,
                "there is no node, stream or pending transition named " + printable(name));
  return lines;
}

Value Inspection::graph() const {
  Value nodes = Value::array();
  for (const Node* node : visible_nodes(parts_.nodes)) nodes.push(describe(*node));
  Value events = Value::array();
  for (const Request* request : parts_.requests.all()) {
    if (!request->stream) continue;
    Value event = Value::object();
    event.change("stream") = request->name;
    event.change("state") =
        text_of(to_string(request->in_flight ? EventState::unconfirmed : EventState::waiting));
    if (!request->in_flight) event.change("wait") = text_of(to_string(request->wait));
    events.push(std::move(event));
  }
  Value transitions = Value::array();
  parts_.transitions.for_each([&](const PendingTransition& transition, Transitions::Hold /*hold*/) {
    transitions.push(text_of(transition.name.str()));
  });
  Value graph = Value::object();
  graph.change("nodes") = std::move(nodes);
  graph.change("events") = std::move(events);
  graph.change("transitions") = std::move(transitions);
  graph.change("pending_commits") = Value::natural(parts_.pending.size());
  return graph;
}

}  // namespace weft::detail

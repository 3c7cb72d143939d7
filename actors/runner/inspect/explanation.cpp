#include "actors/runner/inspect/explanation.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <set>

namespace weft::detail {
namespace {

/// A chain of causes is cut short in the middle past this many.
constexpr std::size_t longest_chain = 16;

std::string in_milliseconds(Duration duration) {
  return std::to_string(std::chrono::ceil<std::chrono::milliseconds>(duration).count()).append(" ms");
}

/// A split effect is explained by its pure half, which has the inputs.
const Node& tracking_half(const Node& node) { return node.pure_half() != nullptr ? *node.pure_half() : node; }

/// The error of the node's latest run, or null.
const Error* error_of(const Node& node) {
  if (const Node& half = tracking_half(node); half.failure) return &half.failure->error;
  return node.details && node.details->escaped ? &*node.details->escaped : nullptr;
}

/// The outermost boundary above the node that keeps it from running.
const Node* holder_of(const Node& node) {
  const Node* holder = nullptr;
  if (node.kind != Node::Kind::effect || !node.suspect) return holder;
  for (const Node* boundary = node.queue(); boundary != nullptr; boundary = boundary->queue()) {
    if (boundary->boundary()->phases != Phases{} || boundary->boundary()->pending_halves != 0)
      holder = boundary;
  }
  return holder;
}

/// The first of these reads' writers that `wanted` picks.
template <class Wanted>
const Node* writer_among(const std::vector<Read>& reads, const Wanted& wanted) {
  const Node* found = nullptr;
  for (const Read& read : reads) {
    read.document->for_each_writer(read.path, [&](const Node& writer, bool /*envelope*/) {
      if (found == nullptr && wanted(writer)) found = &writer;
    });
  }
  return found;
}

/// The node furthest upstream along writers that `wanted` picks.
template <class Wanted>
const Node* source_of(const std::vector<Read>& reads, const Wanted& wanted) {
  std::set<const Node*> met;
  const Node* source = nullptr;
  for (const Node* next_writer = writer_among(reads, wanted);
       next_writer != nullptr && met.insert(next_writer).second;
       next_writer = writer_among(source->reads, wanted))
    source = next_writer;
  return source;
}

const Node* awaited_task(const std::vector<Read>& reads) {
  return source_of(reads, [](const Node& writer) { return writer.pending() || writer.awaits_task; });
}

const Node* gated_input(const std::vector<Read>& reads) {
  return source_of(reads, [](const Node& writer) { return writer.behind_gate; });
}

std::string by_whom(const Provenance::Change& change) {
  const std::string name(change.name.as_string());
  switch (change.author) {
    case Author::handler:
      return ", by event " + name;
    case Author::effect:
      return ", by effect " + name;
    case Author::edit:
      return name == "set" || name == "delete" ? ", by the host's " + name
             : name == "edit"                  ? ", by an edit"
                                               : ", by edit " + name;
    case Author::store:
      return name == "revert" ? ", when the store rejected a commit" : ", in the store";
    default:
      return {};
  }
}

/// Describes the chain of causes from the node's latest run back to the write or the event that set it off.
std::string chain_to(const Provenance& provenance, const Node& start) {
  std::vector<std::string> links;
  std::string origin;
  std::set<const Node*> met;
  for (const Node* node = &start; node != nullptr && !node->causes.empty() && met.insert(node).second;) {
    const Address& cause = node->causes.front();
    links.push_back(cause.str().append(" changed"));
    const Node* writer = nullptr;
    const Provenance::Change* latest = nullptr;
    // A read that follows links is recorded once for each hop, all with the same `spelled`.
    for (const Read& read : node->reads) {
      if (read.spelled != cause) continue;
      read.document->for_each_writer(read.path,
                                     [&](const Node& found, bool /*envelope*/) { writer = &found; });
      const Provenance::Change* change = provenance.find(*read.document, read.path, read.tick);
      if (change != nullptr && (latest == nullptr || change->tick > latest->tick)) latest = change;
    }
    if (writer == nullptr && latest != nullptr) origin = by_whom(*latest);
    node = writer;
  }
  if (links.size() > longest_chain) {
    const std::size_t skipped = links.size() - longest_chain;
    const auto middle = links.begin() + longest_chain / 2;
    *links.erase(middle, middle + static_cast<std::ptrdiff_t>(skipped)) =
        std::to_string(skipped + 1).append(" more changed");
  }
  std::string chain;
  for (const std::string& link : links) chain.append(chain.empty() ? "" : ", because ").append(link);
  return chain + origin;
}

std::string last_run(const Provenance& provenance, const Node& node) {
  const std::string chain = chain_to(provenance, tracking_half(node));
  if (!chain.empty()) return "ran: " + chain;
  return "ran with no changed input: it was its first run, a retry or a call of invalidate()";
}

std::string until(Time now, const Node& gated) {
  const GateWindow& window = *gated.details->pacing.window;
  const bool repairing = gated.non_settling && window.repair_opens != never;
  const Time opens = std::max({now, window.opens, repairing ? window.repair_opens : now});
  return "until " + in_milliseconds(opens) + ", which is in " + in_milliseconds(opens - now);
}

/// Describes the events of a handled stream that wait in the store and not in a lane. Empty if there are
/// none.
std::string in_the_store(Time now, const StreamState* stream) {
  if (stream == nullptr) return {};
  if (stream->backlog == Backlog::no_room) return "events that wait in the store for room in its lane";
  if (stream->failure) return "events that wait for the store to work again: " + stream->failure->message();
  if (stream->reserved) return "stored events that are left to their sender for their first 10 seconds";
  if (stream->next_due == never) return {};
  const Duration left = std::max(stream->next_due - now, Duration::zero());
  return "a delayed event that is due in " + in_milliseconds(left);
}

std::string explain_boundary(const Node& boundary) {
  const BoundaryState& state = *boundary.boundary();
  if (state.pending_halves != 0) return "is suspended";
  if (state.kind == BoundaryKind::manual || state.kind == BoundaryKind::interval)
    return "waits to be flushed";
  if (state.phases == Phases{}) return state.errors.empty() ? "runs its effects" : "holds an error";
  return state.kind == BoundaryKind::offscreen ? "is hidden" : "holds some of its phases";
}

}  // namespace

NodeState state_of(const Node& node) {
  const Node& half = tracking_half(node);
  if (holder_of(node) != nullptr) return NodeState::held;
  if (node.suspect) return NodeState::suspect;
  if (node.non_settling) return NodeState::backed_off;
  if (node.held && node.gated()) return NodeState::gated;
  if (half.pending() || (half.task() != nullptr && half.task()->flight) ||
      std::ranges::any_of(half.reads, &Read::pending))
    return NodeState::pending;
  return error_of(node) != nullptr ? NodeState::failed : NodeState::clean;
}

std::string_view to_string(NodeState state) {
  constexpr auto names = std::to_array<std::string_view>(
      {"clean", "suspect", "held", "gated", "backed_off", "pending", "failed"});
  return names.at(static_cast<std::size_t>(state));
}

std::string explain(const Provenance& provenance, Time now, const Node& node) {
  if (node.kind == Node::Kind::boundary) return explain_boundary(node);
  const Node& half = tracking_half(node);
  if (node.busy || half.busy) return "is being brought up to date now";
  switch (state_of(node)) {
    case NodeState::held:
      return "did not run: it is held by the boundary " + holder_of(node)->name() + ", which " +
             explain_boundary(*holder_of(node));
    case NodeState::suspect:
      return node.live ? "has not run yet: it waits for the store, or for its turn"
                       : "did not run: it is dormant, since nothing live reads it";
    case NodeState::backed_off:
      return "did not run: it does not settle, and is backed off" +
             (node.gated() ? " " + until(now, node) : "");
    case NodeState::gated:
      return "did not run: it is gated " + until(now, node);
    case NodeState::pending:
      if (const Node* task = awaited_task(half.reads))
        return "is pending: it waits for the task " + task->name();
      return "is in flight, and " + last_run(provenance, node);
    case NodeState::failed:
      return "failed with \"" + std::string(error_of(node)->what()) + "\", and " + last_run(provenance, node);
    default:
      break;
  }
  if (const Node* gated = gated_input(half.reads); gated != nullptr && gated->gated())
    return "did not run: its input " + gated->name() + " is gated " + until(now, *gated);
  if (node.began == never) return "did not run: it resumed from its stored result";
  if (node.spared)
    return "did not run: its inputs were equal when it was last checked. Before that it " +
           last_run(provenance, node);
  return last_run(provenance, node);
}

std::string explain_stream(const Streams& streams, Time now, const std::string& stream,
                           const std::vector<const Request*>& requests) {
  const auto waiting = [](const Request* request) {
    return request->stream && !request->in_flight && !request->ending;
  };
  const auto event = std::ranges::find_if(requests, [&](const Request* request) {
    return waiting(request) && request->name.as_string() == stream;
  });
  const std::string stored = in_the_store(now, streams.named(stream));
  if (event == requests.end()) return stored.empty() ? "has no event waiting" : "has " + stored;
  if (!(*event)->in_lane) {
    return streams.oldest_fetch() != 0
               ? "has an event that waits while the stored events of a new handler are fetched"
               : "has an event that waits for the outcome of an earlier one with its id";
  }
  const Request* first = *event;
  for (const Request* request : requests) {
    if (waiting(request) && request->in_lane && request->lane == first->lane && request->turn < first->turn)
      first = request;
  }
  const Request& head = *first;
  std::string text = "has an event that ";
  if (&head != *event)
    text.append("is behind one of ").append(head.name.as_string()).append(" in its lane, which ");
  static const std::vector<Read> no_reads;
  const std::vector<Read>& reads = head.demand != nullptr ? head.demand->reads : no_reads;
  const Node* awaited = head.wait == Wait::gate ? gated_input(reads) : awaited_task(reads);
  constexpr auto reasons = std::to_array<std::string_view>(
      {"waits for its turn", "is parked until the commit that sent it is confirmed",
       "is parked behind the gate of ", "is parked until there is a result from the task ",
       "is parked until a cycle that it reads settles", "is parked until the store has answered",
       "is parked until earlier commits have their verdicts", "has conflicted, and waits to be retried"});
  text.append(reasons.at(static_cast<std::size_t>(head.wait)));
  if (head.wait == Wait::gate || head.wait == Wait::task)
    text.append(awaited != nullptr ? awaited->name() : "an input");
  return stored.empty() ? text : text + "; and it has " + stored;
}

std::string explain(Transitions::Hold hold) {
  constexpr auto reasons = std::to_array<std::string_view>(
      {"is about to be published", "is pending: it has work left", "is pending: it waits for the store",
       "is pending: it waits for a task",
       "is pending: it waits at a barrier for a transition of better priority"});
  return std::string(reasons.at(static_cast<std::size_t>(hold)));
}

}  // namespace weft::detail

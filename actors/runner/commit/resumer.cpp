#include "actors/runner/commit/resumer.hpp"

#include "actors/runner/nodes/surfaces.hpp"

#include <utility>

namespace weft::detail {
namespace {

Observation observe(const Node& node) {
  const NodeDetails& details = *node.details;
  Observation observation;
  observation.fingerprint = details.resumption.fingerprint;
  observation.reads.reserve(node.reads.size());
  for (const Read& read : node.reads) {
    observation.reads.push_back({read.spelled, AddressParts::join(read.document->name, read.path), read.depth,
                                 read.document->summarize(read.seen)});
    if (read.failure) observation.reads.back().error = read.failure->error;
  }
  observation.output = node.output->summarize(node.result);
  if (node.failure) {
    observation.error = node.failure->error;
    observation.error_label = node.failure->label;
  }
  observation.owned_something = node.owns_anything();
  observation.declared_gate = details.pacing.declared_gate;
  observation.gate = details.pacing.gate;
  return observation;
}

/// Lets a resumed node's next run ask what has changed since the stored one.
void remember_reads(Node& node) {
  RunMemory memory{.result = node.result};
  for (const Read& read : node.reads) {
    const Value& seen = read.seen.value();
    if (read.depth == Depth::deep && !read.failure && !is_link(seen) && (seen.is_object() || seen.absent()))
      memory.inputs.emplace_back(read.spelled, seen);
  }
  if (!memory.inputs.empty()) node.details->memory = std::make_shared<const RunMemory>(std::move(memory));
}

}  // namespace

void Resumer::record_run(const Node& node) {
  // The result of a member of a cycle does not follow from its own reads alone.
  if (!resumable(node) || node.cycle() != nullptr) return;
  if (node.last_commit == CommitId::none) parts_.pending.open(*node.output->space, {});
  parts_.pending.extras().observation.emplace(node.output->name, observe(node));
}

void Resumer::record_state(const Node& node) {
  if (!resumable(node) || !node.has_run || node.must_run || node.pending() || node.cycle() != nullptr) return;
  if (node.task() != nullptr && node.task()->flight) return;
  Observation observation = observe(node);
  observation.trigger = node.details->trigger;
  parts_.pending.open(*node.output->space, {});
  parts_.pending.extras().observation.emplace(node.output->name, std::move(observation));
}

void Resumer::begin(Node& node) {
  auto& stored = node.output->space->observations;
  const auto found = stored.find(node.output->name);
  if (found == stored.end()) return;
  std::optional<Observation> observation = decode_observation(found->second);
  stored.erase(found);
  NodeDetails& details = *node.details;
  if (!observation || observation->fingerprint != details.resumption.fingerprint ||
      (details.resumption.made_by_run && details.resumption.latecomer))
    return;
  // Restore a gate that was changed before the restart, unless the host has since set or declared another.
  if (!details.pacing.gate_set_by_host && observation->declared_gate == details.pacing.declared_gate &&
      observation->gate != details.pacing.gate) {
    parts_.nodes.set_gate(node, observation->gate);
  }
  details.trigger.add(observation->trigger);
  if (observation->owned_something) return;
  details.resumption.latecomer = true;

  for (const Observation::Read& read : observation->reads) {
    const Value digest = Value::string(read.digest);
    node.reads.push_back({.document = Pin(parts_.documents.document(read.target)),
                          .path = AddressParts::path(read.target),
                          .seen = Sighting({&digest, 0, false}, Depth::deep),
                          .tick = {},
                          .failure = {},
                          .spelled = read.spelled,
                          .depth = read.depth,
                          .first_hop = read.spelled == read.target,
                          .from_store = true});
  }
  node.reads_changed = true;
  observation->reads = {};
  details.resumption.resumed = std::make_unique<Observation>(*std::move(observation));
}

void Resumer::end(Node& node, bool reads_same) {
  const std::unique_ptr<Observation> observation = std::move(node.details->resumption.resumed);
  const Value& output = node.output->contents.value;
  if (node.removed || digest_of_output(node.output->summarize(output)) != observation->output_digest) return;
  // A task gives its last result while it runs again, as it would have with no restart.
  if (node.task() != nullptr && (reads_same || !observation->error)) parts_.tasks.note_result(node);
  if (!reads_same) return;
  node.must_run = false;
  node.has_run = node.gate_applies = true;
  node.result = output;
  if (!observation->error) return remember_reads(node);
  node.failure = Ref<Failure>::make(node.ref(), *observation->error, observation->error_label);
  announce_failure(parts_.journal, node);
}

}  // namespace weft::detail

#include "actors/runner/run/cycle_turns.hpp"

#include "actors/runner/replica/replica.hpp"
#include "messages/base/limits.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

bool same_outcome(const RunResult& left, const RunResult& right) {
  if (left.error || right.error) return left.error == right.error;
  return left.value == right.value && left.drafts.same_writes(right.drafts);
}

}  // namespace

CycleTurns::CycleTurns(std::uint32_t number) { cycle_->work = number; }

void CycleTurns::add(Node& node) {
  positions_.emplace(&node, members_.size());
  members_.push_back({&node});
  node.detail().cycle = cycle_;
  node.must_run = node.restarting = true;
}

void CycleTurns::absorb(CycleTurns& other) {
  for (Member& joining : other.members_) {
    add(*joining.node);
    members_.back() = std::move(joining);
  }
  cycle_->inputs.insert(cycle_->inputs.end(), other.cycle_->inputs.begin(), other.cycle_->inputs.end());
  departures_ += other.departures_;
}

void CycleTurns::note_reads(Node& node) {
  Member& reader = member(node);
  for (Read& read : std::exchange(node.reads, {})) note_read(reader, std::move(read));
}

void CycleTurns::note_read(Member& reader, Read read) {
  if (!reader.places.emplace(&*read.document, read.depth, read.path.str()).second) return;
  cycle_->inputs.push_back({reader.node->ref(), static_cast<std::uint32_t>(reader.reads.size())});
  reader.reads.push_back(std::move(read));
}

void CycleTurns::restart() {
  drop_departed();
  std::ranges::sort(members_, {}, [](const Member& one) { return one.node->output->name.str(); });
  positions_.clear();
  for (Member& one : members_) {
    positions_.emplace(one.node, positions_.size());
    one.result = {};
    one.failure = {};
    one.worked_out = false;
  }
  turn_ = running_ = 0;
  changed_ = gave_up_waiting_ = false;
}

bool CycleTurns::drop_departed() {
  const std::size_t count = std::erase_if(members_, [this](const Member& one) {
    Node& node = *one.node;
    if (node.busy && !node.removed) return false;
    node.busy = false;
    node.details->cycle.reset();
    std::erase_if(cycle_->inputs, [&](const Cycle::Input& input) { return input.member.id == node.id; });
    return true;
  });
  departures_ += count != 0 ? 1 : 0;
  return count != 0;
}

Node* CycleTurns::next() {
  if (over_) return nullptr;
  const bool turn_over = running_ == members_.size();
  if ((turn_over || !members_[running_].node->busy) && drop_departed()) restart();
  if (members_.empty()) return nullptr;
  if (departures_ >= max_cycle_turns) end_unsettled();
  if (over_ || (running_ == members_.size() && !begin_next_turn())) return nullptr;
  any_read_too_early_ = last_read_too_early_ = false;
  return members_[running_].node;
}

bool CycleTurns::begin_next_turn() {
  running_ = 0;
  const auto replaced = [](const Member& one) { return one.node->details->ownership.body_replaced; };
  if (!std::exchange(changed_, false) && std::ranges::none_of(members_, replaced)) {
    if (std::ranges::all_of(members_, &Member::worked_out)) return false;
    gave_up_waiting_ = true;
    const Error failure = no_starting_value();
    for (Member& one : members_) {
      if (std::exchange(one.worked_out, true)) continue;
      one.result.error = failure;
      one.failure = Ref<Failure>::make(one.node->ref(), failure, one.result.label);
    }
  }
  if (++turn_ == max_cycle_turns) end_unsettled();
  return !over_;
}

void CycleTurns::note_run(RunResult& result) {
  Member& runner = members_[running_++];
  note_reads(*runner.node);
  result.drafts.rest_on_replica();
  if (result.left_pending) {
    runner.result = std::exchange(result, {});
    return end_pending();
  }
  const bool own_error = result.error && (result.error->code() == ErrorCode::cycle ||
                                          result.error->node() == runner.node->name());
  const bool worked_out = gave_up_waiting_ || !own_error || !any_read_too_early_;
  changed_ =
      changed_ || worked_out != runner.worked_out ||
      (worked_out && (!same_outcome(result, runner.result) || result.label.beyond(runner.result.label)));
  runner.worked_out = worked_out;
  runner.failure = {};
  if (worked_out && result.error)
    runner.failure = Ref<Failure>::make(runner.node->ref(), *result.error, result.label);
  runner.result = std::exchange(result, {});
}

/// Some members may have had no turn yet. Each is given a read of the next, so that all wake together.
void CycleTurns::end_pending() {
  over_ = true;
  LabelSet label;
  for (const Member& one : members_) label.add(one.result.label);
  for (std::size_t i = 0; i < members_.size(); ++i) {
    Document& output = *members_[(i + 1) % members_.size()].node->output;
    note_read(members_[i], {Pin(output), {}, {}, {}, {}, AddressParts::join(output.name), Depth::deep, true});
    members_[i].result = {};
    members_[i].result.left_pending = true;
    members_[i].result.label = label;
  }
}

void CycleTurns::end_unsettled() {
  over_ = true;
  const Error failure = error("has not settled after " + std::to_string(max_cycle_turns) + " turns",
                              "bound the values that go round it, or break it");
  for (Member& one : members_) one.result.error = failure;
}

void CycleTurns::show(Read& read, RunResult& running) {
  const Document& document = *read.document;
  const Node* reader = members_[running_].node;
  bool written_by_member = false;
  last_read_too_early_ = false;
  document.for_each_writer(read.path, [&](const Node& writer, bool envelope) {
    if (envelope || writer.cycle() != cycle_.get()) return;
    written_by_member = true;
    const Member& input = member(writer);
    running.label.add(input.result.label);
    if (&writer == reader) return;
    last_read_too_early_ = last_read_too_early_ || !input.worked_out;
    if (!read.failure) read.failure = input.failure;
  });
  if (!written_by_member) return;
  any_read_too_early_ = any_read_too_early_ || last_read_too_early_;
  const Value value = contents_of(document);
  read.seen.take(walk(value, read.path), read.depth);
  running.drafts.rest_on(document, value);
}

Value CycleTurns::contents_of(const Document& document) const {
  if (const auto found = positions_.find(document.computation); found != positions_.end()) {
    const RunResult& result = members_[found->second].result;
    return result.error ? Value() : result.value;
  }
  Contents contents{document.contents.value, {}};
  for (const Member& one : members_) {
    for (const auto& [in, path, envelope] : one.node->details->surfaces) {
      Operation blank{Operation::Verb::erase, path};
      if (closes_gap(contents.value, blank)) blank = {Operation::Verb::set, path, Value::null()};
      if (in == &document && !envelope) replay(contents, blank, document.name);
    }
  }
  for (const Member& one : members_) {
    for (const DocumentWrite& write : one.result.drafts.writes()) {
      if (write.document == &document && !one.result.error) replay(contents, write.operation, document.name);
    }
  }
  return contents.value;
}

Error CycleTurns::no_starting_value() const {
  return error("has no value to start from", "break it, or read a member with find and supply a value");
}

/// It is the same whichever member throws it, so it does not keep changing as it goes round.
Error CycleTurns::error(const std::string& what, std::string hint) const {
  constexpr std::size_t most_named = 100;
  std::string names;
  for (std::size_t i = 0; i < std::min(members_.size(), most_named); ++i)
    names += (i == 0 ? "" : ", ") + members_[i].node->name();
  if (members_.size() > most_named) names += " and " + std::to_string(members_.size() - most_named) + " more";
  return {ErrorCode::cycle,
          "the cycle of " + names + " " + what,
          {.node = members_.front().node->name(), .hint = std::move(hint)}};
}

}  // namespace weft::detail

#include "actors/runner/commit/committer.hpp"

#include "actors/runner/nodes/surfaces.hpp"
#include "messages/base/invariant.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

/// Whether an output whose value is unchanged still needs a write, because its label has changed (L2).
bool needs_stamp(const Document& output, const LabelSet& label) {
  if (output.contents.labels.empty()) return !label.empty();
  LabelTree stamped = output.contents.labels;
  stamped.stamp({}, label);
  return stamped != output.contents.labels;
}

/// With `regardless`, the value is written even if the output shows it already.
void write_output(Document& output, RunResult& result, bool regardless) {
  using Verb = Operation::Verb;
  Verb verb = result.value.absent() ? Verb::erase : Verb::set;
  if (!regardless && output.contents.value == result.value && !result.drafts.wrote(output)) {
    if (!needs_stamp(output, result.label)) return;
    verb = Verb::stamp;
  }
  result.claim_space(output);
  result.drafts.writes().push_back(
      {&output, {verb, {}, verb == Verb::set ? std::move(result.value) : Value()}});
}

/// Whether the run can take the short way, as most can. That is the run of a plain effect that wrote nothing,
/// or of a plain computation that gave only its value and read no label, no failure and, if its output is
/// stored, nothing `@local`.
bool gives_only_its_value(const Node& node, const RunResult& result) {
  if (node.details || node.removed || node.failure || result.left_pending || !result.plain()) return false;
  const Document* output = node.output;
  if (output == nullptr) return true;
  const auto plain = [output](const Read& read) {
    return !read.failure && &*read.document != output && (output->local || !read.document->local);
  };
  return !result.value.absent() && result.label.empty() && output->contents.labels.empty() &&
         (output->local || !output->space->failure) && result.untracked.empty() &&
         std::ranges::all_of(node.reads, plain);
}

}  // namespace

void Committer::finish_run(Node& node, RunResult& result) {
  if (!gives_only_its_value(node, result)) {
    finish_any_run(node, result);
    return;
  }
  node.last_commit = CommitId::none;
  if (Document* output = node.output) {
    if (output->contents.value != result.value) {
      parts_.replica.replace_output(node.id, *output, result.value);
      if (!output->local) {
        PendingCommits& pending = parts_.pending;
        node.last_commit = pending.open(*output->space, node.ref()).id;
        for (const Read& read : node.reads) pending.add_read(*read.document, read.path, read.seen);
        pending.add_write(*output).value = std::move(result.value);
        if (parts_.settings.names_commits) name_commit(node);
      }
    }
    node.result = output->contents.value;
  }
  parts_.builder.trace(node, result, nullptr);
}

void Committer::name_commit(const Node& node) { parts_.pending.name_author(Value::string(node.name())); }

void Committer::finish_any_run(Node& node, RunResult& result) {
  if (node.removed) {
    parts_.nodes.run_cleanups(node);
    return;
  }
  node.last_commit = CommitId::none;
  if (result.left_pending) {
    if (node.task() != nullptr) parts_.tasks.abort(node);
    if (node.output != nullptr) await_result(node, result);
    return;
  }
  const bool only_result = result.plain();
  const Value returned = result.value;
  prepare(node, result, node.output != nullptr && node.task() == nullptr);
  if (!result.error) {
    if (node.newest_child() != nullptr) {
      parts_.disposal.drop_children(node, result.space, [&](const Node& child) {
        return child.details->ownership.claimed_in == result.serial ? Disposal::Fate::kept
                                                                    : Disposal::Fate::dropped;
      });
    }
    node.last_commit = parts_.builder.commit(node, result, nullptr);
    if (node.details) remember(node, result, returned, only_result);
  }
  if (node.task() != nullptr && !result.error) {
    node.task()->label = result.label;
    await_result(node, result);
  } else if (node.output != nullptr) {
    conclude_output(node, result);
  } else {
    node.unstored = false;
  }
  // If the pure half has failed, the acting half did not act, and the pure half has reported the error.
  if (const Node* half = node.pure_half(); half != nullptr && half->failure) return;
  parts_.builder.trace(node, result, nullptr);
  if (node.branch() == nullptr) {
    announce(node, result);
  } else if (!result.error) {
    node.branch()->keep(node, result);
  }
}

void Committer::remember(Node& node, const RunResult& result, const Value& returned, bool only_result) {
  std::shared_ptr<const RunMemory>& memory = node.details->memory;
  // In a branch, the next run takes back this one's writes and sends, and so must make them again.
  if ((!memory && result.remembered.empty()) || (node.branch() != nullptr && !only_result)) return;
  if (!only_result && node.last_commit != CommitId::none) parts_.pending.on_verdict().memory_before = memory;
  memory = std::make_shared<const RunMemory>(RunMemory{result.remembered,
                                                       result.remembered.empty() ? Value() : returned,
                                                       memory ? memory->generation + 1 : 0});
}

void Committer::finish_landing(Node& task) {
  commit_result(task, task.task()->landing->value, task.task()->landing->error);
}

void Committer::repeat_result(Node& task) { commit_result(task, task.result, std::nullopt); }

void Committer::stand_by_result(Node& node) {
  Document* output = node.output;
  if (output == nullptr || output->local || !output->changed_by_store || !node.has_run || node.failure ||
      output->contents.value == node.result)
    return;
  node.detail();
  node.unstored = true;
  parts_.replica.cover(*output, node.result, node.as_writer());
}

void Committer::commit_result(Node& task, Value value, const std::optional<Error>& error) {
  RunResult result;
  result.value = std::move(value);
  result.label = task.task()->label;
  result.trigger = task.details->trigger;
  if (error) result.error = began_at(*error, task.name());
  prepare(task, result, true);
  task.last_commit = result.error ? CommitId::none : parts_.builder.commit(task, result, nullptr);
  conclude_output(task, result);
  if (result.error && task.reports_errors() && task.branch() == nullptr)
    parts_.boundaries.escape(task, *result.error);
}

void Committer::publish_run(Node& node, RunResult& result, const Ref<const Failure>& failure, bool finished) {
  const bool pending = failure && failure->pending;
  if (failure && !pending) result.error = failure->error;
  const bool only_result = result.plain();
  const Value returned = result.value;
  prepare(node, result, !pending);
  node.last_commit = result.error ? CommitId::none : parts_.builder.commit(node, result, nullptr);
  if (!result.error && !pending && (node.details || !result.remembered.empty())) {
    node.detail();
    remember(node, result, returned, only_result);
  }
  if (finished) {
    conclude_output(node, result);
  } else {
    if (!pending)
      set_failure(node,
                  failure ? Ref<Failure>::make(node.ref(), failure->error, failure->label) : Ref<Failure>());
    await_result(node, result);
  }
  if (finished || (!result.error && node.task() != nullptr)) announce(node, result);
}

void Committer::prepare(const Node& node, RunResult& result, bool with_output) {
  CommitBuilder::check(node, result);
  if (result.error || !with_output) return;
  try {
    write_output(*node.output, result, node.unstored);
  } catch (const Error& error) {
    result.error = began_at(error, node.name());
  }
}

void Committer::announce(Node& node, RunResult& result) {
  if (!result.error) {
    if (node.details) parts_.boundaries.recover(node);
    parts_.builder.follow_up(node, result, nullptr, node.last_commit);
  } else if (node.reports_errors()) {
    parts_.boundaries.escape(node, *result.error);
  }
}

/// Marks a computation as pending (T2). A task that has had a result only raises its pending flag, and goes
/// on giving that result.
void Committer::await_result(Node& node, const RunResult& result) {
  node.result = node.output->contents.value;
  if (node.task() != nullptr) parts_.tasks.note_pending(node);
  if (node.task() != nullptr && node.task()->has_result) return;
  set_failure(node,
              Ref<Failure>::make(node.ref(), Error(ErrorCode::absent, "it is pending"), result.label, true));
}

void Committer::conclude_output(Node& node, const RunResult& result) {
  // A run that failed has not written the output.
  if (node.unstored) parts_.replica.uncover(*node.output);
  node.unstored = false;
  node.result = node.output->contents.value;
  if (result.error) {
    set_failure(node, Ref<Failure>::make(node.ref(), *result.error, result.label));
  } else if (node.failure) {
    set_failure(node, {});
  }
  if (node.task() != nullptr) parts_.tasks.note_result(node);
  parts_.resumer.record_run(node);
}

void Committer::set_failure(Node& node, Ref<const Failure> failure) {
  const bool same =
      node.failure && failure ? node.failure->error == failure->error : !node.failure && !failure;
  node.failure = std::move(failure);
  if (same) return;
  announce_failure(parts_.journal, node);
  if (node.is_pure_half()) parts_.boundaries.note_pure_half(node);
}

void Committer::note_trigger(Node& node, const LabelSet& label) {
  LabelSet& trigger = node.detail().trigger;
  if (!label.beyond(trigger)) return;
  trigger.add(label);
  if (!node.live || node.gated()) parts_.resumer.record_state(node);
}

void Committer::check_invariants() const {
  parts_.nodes.for_each([](const Node& node) {
    require(!node.failure || node.output != nullptr, "only a computation has a failure");
    require(node.branch() == nullptr || node.last_commit == CommitId::none,
            "a run in a branch commits nothing");
    require(node.task() == nullptr || node.task()->flight || !node.task()->landing,
            "a result waits only for the work that is in flight");
  });
}

}  // namespace weft::detail

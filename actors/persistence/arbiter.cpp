#include "actors/persistence/arbiter.hpp"

#include "messages/base/invariant.hpp"

#include <algorithm>

namespace weft::detail {
namespace {

using Reason = Rejection::Reason;

Rejection because(Reason reason) {
  Rejection rejection;
  rejection.reason = reason;
  return rejection;
}

Rejection refused_with(Error error) {
  Rejection rejection = because(Reason::refused);
  rejection.error = std::move(error);
  return rejection;
}

Rejection conflict_in(const SpaceCopy& space, Revision basis, Revision catch_up) {
  Rejection conflict = because(Reason::conflict);
  if (catch_up > basis) conflict.catch_up = {space.id(), catch_up};
  conflict.raced = space.raced_since(basis);
  return conflict;
}

FirstAim first_aim_of(const Commit& write) {
  return {write.aim, write.extras ? write.extras->aimed_at.value_or(write.basis) : write.basis};
}

void count_verdict(Update& update, const Commit& commit) {
  update.decided = commit.id;
  ++update.count;
}

/// Logs a commit's only operation. One that replaces a large object, as a view's result does, is logged as
/// the members that differ, if those are few. `before` is the document without it.
void log_alone(std::vector<LoggedOperation>& log, const DocumentName& name, const Contents& before,
               const Operation& operation) {
  constexpr std::size_t large = 64;
  const auto is_large = [](const Value& value) { return value.is_object() && value.size() >= large; };
  const std::size_t start = log.size();
  const auto add = [&](std::string_view key, const Value& /*before*/, const Value& member) {
    const Key step(key);
    const auto verb = member.absent() ? Operation::Verb::erase : Operation::Verb::set;
    log.push_back({name, {verb, Path(Keys(&step, 1)), member}, false});
    return log.size() - start < operation.value.size() / 4;
  };
  if (is_large(operation.value) && is_large(before.value) && operation.replaces_value() &&
      operation.label.empty() && before.labels.empty() &&
      Value::for_each_difference(before.value, operation.value, add) && log.size() > start) {
    log.back().ends_commit = true;
    return;
  }
  log.erase(log.begin() + static_cast<std::ptrdiff_t>(start), log.end());
  log.push_back({name, operation});
}

}  // namespace

inline void Arbiter::save(SpaceCopy::Document& document) {
  if (undoable_ && std::exchange(document.saved_in, group_.number) != group_.number)
    saved_.push_back({&document, document.contents, document.last_accepted});
}

/// Most commits are a computation's result, in a space where no other runtime has written meanwhile.
[[gnu::always_inline]] inline bool Arbiter::accept_at_once(const Batch& batch, const Commit& commit) {
  SpaceCopy& space = copies_[commit.space];
  if (commit.extras || commit.reads_other_spaces || space.disturbed_since(commit.basis) ||
      commit.writes.end - commit.writes.begin != 1)
    return false;
  const bool named = !batch.authors.empty();
  if (named && (!short_ways_ || order_for(batch.author_of(commit)) != nullptr)) return false;
  const auto& [id, operation] = batch.writes[commit.writes.begin];
  SpaceCopy::Document& document = *copies_[id].document;
  if (!operation.replaces_value() || !operation.label.empty() || !document.contents.labels.empty())
    return false;
  save(document);
  if (logs_) {
    // Only a result may be split. A host's write replaces the arrays in it, which others must learn (H7).
    const bool derived = commit.kind == Commit::Kind::derived;
    log_alone(entry_of(space).operations, document.name, derived ? document.contents : Contents(), operation);
  }
  document.contents.value = operation.value;
  document.last_accepted = commit.id;
  count_verdict(space.update(), commit);
  if (named && observer_) observer_(batch, commit, copies_);
  return true;
}

std::vector<SpaceCopy*> Arbiter::judge_repeats(std::vector<Slice>& commits) {
  group_.number = next(group_.number);
  std::vector<SpaceCopy*> spaces;
  auto slice = commits.begin();
  while (slice != commits.end()) {
    if (slice->begin == slice->end) {
      ++slice;
      continue;
    }
    const Commit& commit = slice->commits().front();
    if (!judge_repeat(*slice->batch, commit)) break;
    ++slice->begin;
    if (spaces.empty() || spaces.back() != &copies_[commit.space]) spaces.push_back(&copies_[commit.space]);
  }
  commits.erase(commits.begin(), slice);
  new_failed_origins_.clear();
  return spaces;
}

/// The copy may be behind the store. A commit that changes nothing can as well have happened back then.
bool Arbiter::judge_repeat(const Batch& batch, const Commit& commit) {
  const auto writes = commit.writes.of(batch.writes);
  if (commit.kind != Commit::Kind::derived || writes.size() != 1) return false;
  if (commit.extras && (commit.extras->delivery || commit.extras->event)) return false;
  if (std::optional<Rejection> rejection = obstacle(batch, commit)) {
    reject(batch, commit, *std::move(rejection));
    return true;
  }
  const auto& [id, operation] = writes.front();
  const auto& [space, document] = copies_[id];
  if (commit.extras || !operation.replaces_value() || operation.value != document->contents.value)
    return false;
  Contents stamped = document->contents;
  apply(stamped, operation);
  if (stamped.labels != document->contents.labels) return false;
  count_verdict(space->update(), commit);
  document->last_accepted = commit.id;
  space->note_overwrite(*document, operation.path, commit.basis, group_.number);
  return true;
}

Group& Arbiter::judge(std::span<const Slice> commits) {
  group_.number = next(group_.number);
  logs_ = !store_.solitary();
  saved_orders_ = orders_;
  events_.fetch(commits);
  fetch_receipts(commits);
  for (const Slice& slice : commits) {
    const Batch& batch = *slice.batch;
    for (const Commit& commit : slice.commits()) {
      if (accept_at_once(batch, commit)) continue;
      std::optional<Rejection> rejection = obstacle(batch, commit);
      if (!rejection) {
        if (auto error = try_writes(commit.writes.of(batch.writes)))
          rejection = refused_with(*std::move(error));
      }
      if (rejection) {
        reject(batch, commit, *std::move(rejection));
      } else {
        accept(batch, commit);
      }
    }
  }
  for (const auto& [output, observation] : observations_) {
    group_.observations.push_back(
        {output.for_user(copies_.user()), observation != nullptr ? encode(*observation) : Value()});
  }
  events_.write(group_);
  return group_;
}

void Arbiter::fetch_receipts(std::span<const Slice> commits) {
  std::map<SpaceId, std::vector<EventId>> wanted;
  for (const Slice& slice : commits) {
    for (const Commit& commit : slice.commits()) {
      if (!commit.extras) continue;
      const CommitExtras& extras = *commit.extras;
      if (extras.event) wanted[commit.space].push_back(*extras.event);
      // Only a receipt tells an event that another runtime has handled from one that was discarded.
      if (extras.delivery && events_.gone_already(commit.space, *extras.delivery))
        wanted[commit.space].push_back(extras.delivery->id);
    }
  }
  for (const auto& [space, events] : wanted) {
    const std::vector<std::optional<Receipt>> found = store_.receipts(copies_[space].name(), events);
    for (std::size_t i = 0; i < events.size(); ++i) {
      if (found.at(i)) receipts_.emplace(events[i], *found[i]);
    }
  }
}

std::optional<Rejection> Arbiter::obstacle(const Batch& batch, const Commit& commit) {
  if (const CommitExtras* extras = commit.extras.get()) {
    if (extras->origin != CommitId::none && failed_origins_[commit.space].contains(extras->origin)) {
      return because(Reason::origin_failed);
    }
    if (auto settled = event_obstacle(commit)) return settled;
  }
  if (auto taken = taken_along(batch, commit)) return taken;
  if (auto ordered = ordered_rejection(batch.author_of(commit))) return ordered;
  return broken_premise(batch, commit);
}

std::optional<Rejection> Arbiter::taken_along(const Batch& batch, const Commit& commit) {
  const std::optional<Losses::Loss> loss = copies_[commit.space].losses().taking(commit);
  if (!loss) return std::nullopt;
  Rejection conflict = because(Reason::conflict);
  conflict.raced = loss->raced;
  if (commit.kind == Commit::Kind::write)
    conflict.redo = {batch.writes[commit.writes.begin], first_aim_of(commit)};
  return conflict;
}

std::optional<Rejection> Arbiter::broken_premise(const Batch& batch, const Commit& commit) {
  if (commit.kind == Commit::Kind::write) {
    const auto& [id, operation] = batch.writes[commit.writes.begin];
    const auto& [space, document] = copies_[id];
    if (space->misses(*document, operation.path, first_aim_of(commit))) {
      return refused_with(Error(ErrorCode::conflict,
                                "the place that it writes to has moved or been taken meanwhile",
                                {.address = document->name.for_user({}).str() + operation.path.str(),
                                 .hint = "read and write in one edit, which is then retried"}));
    }
  }
  if (const CommitExtras* extras = commit.extras.get()) {
    for (const auto& [space, writer] : extras->read_from) {
      if (!failed_origins_[space].contains(writer)) continue;
      Rejection conflict = conflict_in(copies_[space], {}, copies_[space].latest_revision());
      conflict.raced = copies_[commit.space].raced_since(commit.basis);
      return conflict;
    }
    for (const auto& [id, basis] : extras->whole_spaces) {
      const SpaceCopy& space = copies_[id];
      if (space.disturbed_since(basis)) return conflict_in(space, basis, space.latest_revision());
    }
  }
  for (const Commit::Read& read : commit.reads.of(batch.reads)) {
    const auto& [space, document] = copies_[read.document];
    if (space->conflicts(*document, read, commit.id))
      return conflict_in(*space, read.basis, document->disturbed);
  }
  return std::nullopt;
}

std::optional<Rejection> Arbiter::event_obstacle(const Commit& commit) {
  const CommitExtras& extras = *commit.extras;
  const std::optional<Delivery>& delivery = extras.delivery;
  if (delivery && events_.waiting(commit.space, *delivery))
    return events_.behind_a_retry(*delivery) ? std::optional(because(Reason::conflict)) : std::nullopt;
  if (!delivery && !extras.event) return std::nullopt;
  const auto receipt = receipts_.find(delivery ? delivery->id : *extras.event);
  if (receipt == receipts_.end()) return delivery ? std::optional(because(Reason::withdrawn)) : std::nullopt;
  if (!delivery && store_.blocks()) group_.vouches = true;
  Rejection duplicate = because(Reason::duplicate);
  duplicate.result = receipt->second.result;
  duplicate.payload = receipt->second.payload;
  return duplicate;
}

RejectOrder* Arbiter::order_for(std::string_view author) {
  const auto order = orders_.find(author);
  return author.empty() || order == orders_.end() || order->second.times == 0 ? nullptr : &order->second;
}

std::optional<Rejection> Arbiter::ordered_rejection(std::string_view author) {
  RejectOrder* order = order_for(author);
  if (order == nullptr) return std::nullopt;
  --order->times;
  if (order->reason == Reason::conflict) return because(Reason::conflict);
  return refused_with(Error(ErrorCode::refused, "the store refused the commit"));
}

std::optional<Error> Arbiter::try_writes(std::span<const Commit::Write> writes) {
  boost::unordered_flat_map<SpaceCopy::Document*, Contents> before;
  for (const auto& [id, operation] : writes) {
    SpaceCopy::Document& document = *copies_[id].document;
    if (const auto error = refusal(document.contents.value, operation, document.name)) {
      for (auto& [changed, contents] : before) changed->contents = std::move(contents);
      return Error(ErrorCode::refused, "the store refused the commit: " + error->message(),
                   {.address = error->address()});
    }
    save(document);
    if (writes.size() > 1) before.try_emplace(&document, document.contents);
    if (writes.size() == 1 && logs_ && operation.replaces_value()) replaced_ = document.contents;
    apply(document.contents, operation);
  }
  return std::nullopt;
}

void Arbiter::accept(const Batch& batch, const Commit& commit) {
  SpaceCopy& space = copies_[commit.space];
  count_verdict(space.update(), commit);
  const auto writes = commit.writes.of(batch.writes);
  for (const Commit::Write& write : writes) {
    const Operation& operation = write.operation;
    SpaceCopy::Document& document = *copies_[write.document].document;
    document.last_accepted = commit.id;
    if (operation.verb == Operation::Verb::set)
      space.note_overwrite(document, operation.path, commit.basis, group_.number);
    if (operation.verb == Operation::Verb::erase)
      space.note_own_erase(document, operation, first_aim_of(commit).basis);
    // Closing a gap moves the places where a rejection in this update has left a difference.
    if (operation.verb == Operation::Verb::erase && space.touched(document))
      space.touch(document, footprint(operation));
    if (logs_ && writes.size() == 1 && commit.kind == Commit::Kind::derived) {
      log_alone(entry_of(space).operations, document.name, replaced_, operation);
    } else if (logs_) {
      entry_of(space).operations.push_back({document.name, operation, &write == &writes.back()});
    }
  }
  if (commit.extras) record_extras(commit);
  if (commit.extras && failed_origins_.contains(commit.space))
    forgettable_origins_.push_back({commit.space, batch.oldest_origin});
  if (observer_ && !batch.author_of(commit).empty()) observer_(batch, commit, copies_);
}

void Arbiter::record_extras(const Commit& commit) {
  const CommitExtras& extras = *commit.extras;
  if (extras.handles) {
    group_.receipts.push_back({copies_[commit.space].name(), *extras.handles, extras.result, extras.payload});
    if (extras.event) receipts_.emplace(*extras.handles, group_.receipts.back());
  }
  const std::size_t picked = events_.accept(commit);
  if (!extras.amendments.empty()) copies_[commit.space].update().amended.emplace_back(commit.id, picked);
  for (const DocumentName& output : extras.forgotten) observations_.insert_or_assign(output, nullptr);
  if (extras.observation)
    observations_.insert_or_assign(extras.observation->first, &extras.observation->second);
}

void Arbiter::reject(const Batch& batch, const Commit& commit, Rejection rejection) {
  SpaceCopy& space = copies_[commit.space];
  count_verdict(space.update(), commit);
  rejection.commit = commit.id;
  rejection.author = commit.author;
  const Revision revision = space.note_rejection();
  if (rejection.reason == Reason::conflict && (commit.kind > Commit::Kind::write || rejection.redo))
    space.losses().add(commit, {revision, rejection.raced});
  for (const auto& [id, operation] : commit.writes.of(batch.writes)) {
    space.note_rejected(*copies_[id].document, operation, commit.id, rejection.redo.has_value());
    if (rejection.reason == Reason::refused) rejection.written.push_back(id);
  }
  if (commit.extras && commit.extras->delivery) events_.reject(*commit.extras->delivery, rejection.reason);
  space.update().rejections.push_back(std::move(rejection));
  if (commit.extras && commit.extras->is_origin) {
    failed_origins_[commit.space].insert(commit.id);
    new_failed_origins_.push_back({commit.space, commit.id});
  }
}

void Arbiter::refuse(std::span<const Slice> commits, const Error& why) {
  for (const Slice& slice : commits) {
    for (const Commit& commit : slice.commits()) reject(*slice.batch, commit, refused_with(why));
  }
  clear();
}

LogEntry& Arbiter::entry_of(SpaceCopy& space) {
  const auto place =
      static_cast<std::size_t>(std::ranges::find(written_spaces_, &space) - written_spaces_.begin());
  if (place == written_spaces_.size()) {
    written_spaces_.push_back(&space);
    group_.entries.push_back(
        {space.name(), {next(space.trail().head().sequence), std::exchange(spare_operations_, {})}});
  }
  return group_.entries[place].entry;
}

void Arbiter::conclude() {
  for (std::size_t i = 0; i < written_spaces_.size(); ++i)
    written_spaces_[i]->note_own_entry(group_.entries[i].entry.point());
  events_.conclude();
  for (const auto& [space, oldest] : forgettable_origins_) {
    std::set<CommitId>& failed = failed_origins_[space];
    failed.erase(failed.begin(), failed.lower_bound(oldest));
  }
  std::erase_if(failed_origins_, [](const auto& entry) { return entry.second.empty(); });
  clear();
}

void Arbiter::undo(std::span<SpaceCopy* const> locked) {
  for (Saved& saved : saved_) {
    saved.document->contents = std::move(saved.contents);
    saved.document->last_accepted = saved.last_accepted;
  }
  for (SpaceCopy* space : locked) space->void_group(group_.number);
  for (const auto& [space, commit] : new_failed_origins_) failed_origins_[space].erase(commit);
  orders_ = saved_orders_;
  clear();
}

void Arbiter::check_invariants() const {
  require(saved_.empty() || undoable_, "only a group that may be undone saves documents");
  for (const auto& [space, commit] : new_failed_origins_)
    require(failed_origins_.at(space).contains(commit), "a rejected origin is remembered");
  require(written_spaces_.size() == group_.entries.size(),
          "a group has one entry for each space that it writes");
  for (std::size_t i = 0; i < written_spaces_.size(); ++i)
    require(group_.entries[i].entry.sequence == next(written_spaces_[i]->trail().head().sequence),
            "an entry is its space's next");
}

void Arbiter::clear() {
  if (!group_.entries.empty()) {
    spare_operations_ = std::move(group_.entries.front().entry.operations);
    spare_operations_.clear();
  }
  group_.entries.clear();
  group_.receipts.clear();
  group_.observations.clear();
  group_.added_events.clear();
  group_.changed_events.clear();
  group_.removed_events.clear();
  group_.turns.clear();
  group_.quiet = group_.vouches = false;
  events_.clear();
  written_spaces_.clear();
  receipts_.clear();
  if (!observations_.empty()) observations_ = decltype(observations_)();
  saved_.clear();
  replaced_ = {};
  new_failed_origins_.clear();
  forgettable_origins_.clear();
}

}  // namespace weft::detail

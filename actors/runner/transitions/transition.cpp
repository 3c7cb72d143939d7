#include "actors/runner/transitions/transition.hpp"

#include <algorithm>
#include <limits>

namespace weft::detail {

PendingTransition::PendingTransition(StartTransition& call, std::uint64_t numbered, Time now)
    : number(numbered),
      name(call.name),
      priority(call.options.priority),
      deadline(later(now, call.options.deadline)),
      registration(std::move(call.registration)),
      done(std::move(call.done)) {
  edit.name = Value::string(name.str());
  edit.body = std::move(call.body);
  edit.hooks = std::make_unique<BackgroundAttempt>();
}

bool PendingTransition::read_from(const PathSet& places) const {
  return demand != nullptr && std::ranges::any_of(demand->reads, [&](const Read& read) {
           return places.overlaps(*read.document, read.path);
         });
}

void PendingTransition::note_moved(Document& document, const Path& erased, SpaceCommit commit) {
  const Path array = erased.prefix(erased.size() - 1);
  const std::size_t size = descend(document.contents.value, array).size();
  for (const auto& [into, operation] : attempt().writes) {
    const Keys path = operation.path;
    if (into != &document || !overlap(path, array)) continue;
    if (path.size() <= array.size()) {
      overwritten.add(document, array, commit);
    } else if (const std::size_t index = path[array.size()].index();
               index > erased.keys().back().index() && index < size) {
      overwritten.add(document, operation.path.prefix(erased.size()), commit);
    }
  }
}

bool PendingTransition::gives_way_to_pending_commit() const {
  PathSet standing;
  if (demand != nullptr) add_unread(overwritten.doubtful(), written, demand->reads, standing);
  return standing.overlaps(written);
}

void PendingTransition::settle_writes(Drafts& drafts) {
  PathSet standing;
  if (demand != nullptr) add_unread(overwritten.all(), written, demand->reads, standing);
  const auto earlier = std::ssize(drafts.writes());
  refusal = write_around(standing, attempt().writes, drafts);
  writes.assign(drafts.writes().begin() + earlier, drafts.writes().end());
}

std::ptrdiff_t Cohort::gather_tied() {
  auto untied = members.begin() + 1;
  for (auto tied = members.begin(); tied != untied; ++tied) {
    untied = std::partition(untied, members.end(),
                            [&](const auto& member) { return member->written.overlaps((*tied)->written); });
  }
  return untied - members.begin();
}

void Cohort::regroup() {
  std::ranges::sort(members, {}, [](const auto& member) { return member->number; });
  view->name = members.back()->name.str();
  writes_changed = true;
}

std::pair<int, std::uint64_t> Cohort::rank() const {
  std::pair best(std::numeric_limits<int>::max(), std::numeric_limits<std::uint64_t>::max());
  for (const auto& member : members) best = std::min(best, {member->priority, member->number});
  return best;
}

Time Cohort::deadline() const {
  Time earliest = never;
  for (const auto& member : members) earliest = std::min(earliest, member->deadline);
  return earliest;
}

PendingTransition* Cohort::first_due() const {
  const auto found = std::ranges::find_if(members, &PendingTransition::due);
  return found == members.end() ? nullptr : found->get();
}

}  // namespace weft::detail

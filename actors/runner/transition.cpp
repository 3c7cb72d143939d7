#include "actors/runner/transition.hpp"

#include <algorithm>
#include <limits>

namespace weft::detail {
namespace {

/// Of `overwritten`, the places that none of the reads took in.
PathSet unread(const PathSet& overwritten, const std::vector<Read>& reads) {
  PathSet whole;
  PathSet shapes;
  for (const Read& read : reads) {
    // The length of an array says where each element goes.
    const bool positions = read.depth == Depth::shallow && read.seen.value().is_array();
    (read.depth == Depth::deep || positions ? whole : shapes).add(*read.document, read.path);
  }
  PathSet places;
  overwritten.for_each([&](Document& document, const Path& path) {
    if (!whole.overlaps(document, path) && !shapes.reaches_into(document, path)) places.add(document, path);
  });
  return places;
}

/// An operation that leaves there what the mainline shows.
Operation restoring(const Document& document, const Path& path) {
  const Value& value = descend(document.contents.value, path);
  return {value.absent() ? Operation::Verb::erase : Operation::Verb::set, path, value,
          document.contents.labels.of_read(path, Depth::deep)};
}

}  // namespace

PendingTransition::PendingTransition(StartTransition& call, std::uint64_t numbered, Time now)
    : number(numbered),
      name(call.name),
      priority(call.options.priority),
      deadline(later(now, call.options.deadline)),
      registration(std::move(call.registration)),
      done(std::move(call.done)) {
  edit.name = Value::string(name.str());
  edit.body = std::move(call.body);
  edit.rehearsal = std::make_unique<Rehearsal>();
}

bool PendingTransition::read_from(const PathSet& places) const {
  return demand != nullptr && std::ranges::any_of(demand->reads, [&](const Read& read) {
           return places.overlaps(*read.document, read.path);
         });
}

void PendingTransition::settle_writes(Drafts& drafts) {
  writes.clear();
  refusal.reset();
  const auto add = [&](Document& document, const Operation& operation) {
    auto error = detail::refusal(drafts.view(document), operation, document.name);
    if (error) return error;
    drafts.add(document, operation);
    writes.push_back({&document, operation});
    return error;
  };
  const PathSet standing = overwritten.empty() ? PathSet() : unread(overwritten, demand->reads);
  PathSet kept;
  for (const auto& [document, operation] : edit.rehearsal->record.writes) {
    if (standing.covers(*document, operation.path)) continue;
    if (auto error = add(*document, operation)) refusal = std::move(error);
    if (!standing.empty()) kept.add(*document, operation.path);
  }
  // Those inside something that the edit wrote go on top of it, where they still can.
  standing.for_each([&](Document& document, const Path& path) {
    const Operation operation = restoring(document, path);
    // Erasing an element would move the later ones.
    if (kept.covers(document, path) && footprint(operation) == path) add(document, operation);
  });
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

#include "actors/runner/transitions/transitions.hpp"

#include "actors/runner/replica/status.hpp"
#include "actors/runner/transitions/barriers.hpp"
#include "actors/runner/transitions/standing_writes.hpp"
#include "messages/base/invariant.hpp"

#include <weft/outcome.hpp>

#include <algorithm>
#include <functional>
#include <iterator>

namespace weft::detail {
namespace {

using Progress = PendingTransition::Progress;

void finish(Completion& done, TransitionState state, const std::optional<Error>& error) {
  static_cast<Result<TransitionOutcome>&>(done).value = {state, error};
  done.finish();
}

bool any_unconfirmed(const std::vector<Read>& reads) {
  return std::ranges::any_of(reads, [](const Read& read) { return read.document->has_pending_writes(); });
}

bool has_work(const Cohort& cohort, bool may_attempt) {
  if (cohort.first_due() != nullptr) return may_attempt;
  const View& view = *cohort.view;
  return cohort.writes_changed || view.busy || view.stirred || !view.up_to_date();
}

}  // namespace

Request* Transitions::start(StartTransition& call) {
  if (!any()) {
    parts_.replica.on_touch = std::bind_front(&Transitions::note_write, this);
  }
  Cohort& cohort = cohorts_.emplace_back();
  Member& member =
      *cohort.members.emplace_back(std::make_unique<Member>(call, ++started_, parts_.clock.now()));
  cohort.view = &parts_.views.open();
  move_in(member, *cohort.view);
  ++size_;
  if (parts_.hooks.tracing())
    parts_.hooks.trace(
        TransitionTrace{member.name.str(), member.number, TransitionState::pending, parts_.clock.now()});
  count(member.name, true);

  const std::size_t limit = parts_.settings.options.limits.transitions;
  std::optional<Error> refusal;
  if (size_ > limit) {
    refusal = Error(ErrorCode::limit, std::to_string(limit) + " transitions are already pending",
                    {.hint = "cancel those that are obsolete, or raise Limits::transitions"});
  } else if (parts_.documents.document(task_status(member.name)).side_writers) {
    refusal = Error(ErrorCode::name_taken, "a task has that name", {.address = member.name.str()});
  }
  if (!refusal) return &member.edit;
  end(cohort, member, TransitionState::failed, refusal);
  return nullptr;
}

void Transitions::count(const Address& name, bool pending) {
  const auto counted = names_.try_emplace(name.str()).first;
  if (pending ? counted->second++ != 0 : --counted->second != 0) return;
  if (!pending) names_.erase(counted);
  Document& status = parts_.documents.document(task_status(name));
  if (status.side_writers) return;
  const DocumentWrite write{&status, {Operation::Verb::set, {}, task_state(pending)}};
  parts_.replica.apply(write);
}

std::pair<Cohort*, PendingTransition*> Transitions::find(const std::function<bool(const Member&)>& wanted) {
  for (Cohort& cohort : cohorts_) {
    for (const auto& member : cohort.members) {
      if (wanted(*member)) return {&cohort, member.get()};
    }
  }
  return {};
}

void Transitions::note_write(Document& document, const Path& path, Touch touch, SpaceCommit commit) {
  if (document.copied) return;
  const bool written = touch != Touch::shown;
  const Path reach = touch == Touch::gap_closed ? path.prefix(path.size() - 1) : path;
  parts_.views.overlays.base_changed(document, reach);
  for (Cohort& cohort : cohorts_) {
    for (const auto& member : cohort.members) {
      // A blocked edit has yet to show where it writes, so record every urgent write for it.
      if (written && member->progress == Progress::blocked &&
          (publishing_ == 0 || publishing_ > member->number))
        member->overwritten.add(document, path, commit);
      if (!member->written.overlaps(document, reach)) continue;
      cohort.writes_changed = true;
      if (!written) continue;
      member->overwritten.add(document, path, commit);
      if (touch == Touch::gap_closed) member->note_moved(document, path, commit);
      disturb_later(cohort, *member);
    }
  }
}

/// Gives the member its place in a view that has none of its work.
void Transitions::move_in(Member& member, View& view) {
  view.name = member.name.str();
  member.attempt().nursery = &parts_.views.add_nursery(view, &parts_.dispatcher.edits());
  if (member.demand == nullptr) return;
  Node& old = *member.demand;
  member.demand =
      &parts_.shadows.add_stand_in(view, std::move(old.reads), old.state<StandInState>()->blocked);
  member.demand->must_run = old.must_run;
  parts_.nodes.remove(old);
}

/// Moves a member between views. Any nodes that its edit made are lost with the old view, and the edit must
/// then be attempted again.
void Transitions::move_over(Member& member, const View& from, View& to) {
  if (!member.edit.children.empty() || from.unowned != nullptr) member.progress = Progress::due;
  move_in(member, to);
}

Request& Transitions::prepare(Cohort& cohort, Member& member) {
  parts_.requests.undo_children(member.edit);
  member.edit.error.reset();
  Drafts drafts;
  for (auto earlier = cohort.members.begin(); earlier->get() != &member; ++earlier)
    (*earlier)->settle_writes(drafts);
  member.attempt().beneath = std::move(drafts.writes());
  return member.edit;
}

void Transitions::attempted(Request& edit, Dispatcher::Status status) {
  const auto [cohort, member] = find([&](const Member& candidate) { return &candidate.edit == &edit; });
  std::vector<Read> reads = std::move(member->attempt().reads);
  if (status == Dispatcher::Status::stalled) {
    member->progress = Progress::stalled;
    return;
  }
  // A repeated attempt may have read pending writes that the store will reject. Its error then does not end
  // the transition yet, and neither does an error on top of other members' writes.
  const bool first = member->demand == nullptr;
  if (edit.error && member->attempt().beneath.empty() && (first || !any_unconfirmed(reads))) {
    end(*cohort, *member, TransitionState::failed, edit.error);
    return;
  }
  if (member->demand != nullptr) parts_.nodes.remove(*member->demand);
  member->demand =
      &parts_.shadows.add_stand_in(*cohort->view, std::move(reads), status != Dispatcher::Status::done);
  member->progress = status == Dispatcher::Status::done ? Progress::attempted : Progress::blocked;
  if (member->progress == Progress::blocked) return;
  disturb_later(*cohort, *member);
  cohort->writes_changed = true;
  if (edit.error) {
    member->attempt().writes.clear();
    member->attempt().kept.reset();
    parts_.requests.undo_children(edit);
    return;
  }
  member->written = places_of(member->attempt().writes);
  disturb_later(*cohort, *member);
  merge(*cohort, *member);
}

/// Has each later member attempt its edit again, if it read a place that `member` writes.
void Transitions::disturb_later(Cohort& cohort, const Member& member) {
  for (const auto& other : cohort.members) {
    if (other->number > member.number && other->read_from(member.written)) other->progress = Progress::due;
  }
}

void Transitions::merge(Cohort& from, Member& member) {
  const auto shares_a_place = [&](const auto& other) { return member.written.overlaps(other->written); };
  Cohort* own = &from;
  for (auto next_cohort = cohorts_.begin(); next_cohort != cohorts_.end();) {
    Cohort* other = &*next_cohort++;
    if (other == own || std::ranges::none_of(other->members, shares_a_place)) continue;
    // Keep the larger view. The work in the other is dropped, and done again.
    if (other->view->nodes.size() >= own->view->nodes.size()) std::swap(own, other);
    if (next_cohort != cohorts_.end() && &*next_cohort == other) ++next_cohort;
    join(*own, *other);
  }
}

void Transitions::join(Cohort& kept, Cohort& other) {
  for (const auto& member : other.members) {
    move_over(*member, *other.view, *kept.view);
    disturb_later(kept, *member);
  }
  for (const auto& member : kept.members) disturb_later(other, *member);
  std::ranges::move(other.members, std::back_inserter(kept.members));
  kept.regroup();
  close(other);
}

/// The old view's work rests on all the members' writes together, so each new cohort gets a fresh view.
void Transitions::part(Cohort& cohort) {
  for (const auto& member : cohort.members) disturb_later(cohort, *member);
  while (!cohort.members.empty()) {
    Cohort& own = cohorts_.emplace_back();
    own.view = &parts_.views.open();
    const auto untied = cohort.members.begin() + cohort.gather_tied();
    own.members.assign(std::move_iterator(cohort.members.begin()), std::move_iterator(untied));
    cohort.members.erase(cohort.members.begin(), untied);
    for (const auto& member : own.members) move_over(*member, *cohort.view, *own.view);
    own.regroup();
  }
  close(cohort);
}

void Transitions::apply_writes(Cohort& cohort) {
  cohort.writes_changed = false;
  Drafts drafts;
  for (const auto& member : cohort.members) member->settle_writes(drafts);
  const auto has_children = [](const auto& member) { return !member->edit.children.empty(); };
  if (drafts.empty() && !cohort.view->edited.empty() && cohort.view->unowned == nullptr &&
      std::ranges::none_of(cohort.members, has_children)) {
    // Urgent writes have won over all the cohort's writes, so the view's work is useless. Start an empty
    // view.
    View& spent = *std::exchange(cohort.view, &parts_.views.open());
    for (const auto& member : cohort.members) move_in(*member, *cohort.view);
    parts_.views.close(spent);
  }
  parts_.views.overlays.set_edits(*cohort.view, drafts.writes());
}

std::optional<Transitions::Turn> Transitions::next_turn(bool overdue_only, bool may_attempt) {
  const Time now = parts_.clock.now();
  Cohort* best = nullptr;
  for (Cohort& cohort : cohorts_) {
    if (overdue_only && now < cohort.deadline()) continue;
    if (!has_work(cohort, may_attempt)) continue;
    if (best == nullptr || cohort.rank() < best->rank()) best = &cohort;
  }
  if (best == nullptr) return std::nullopt;
  if (Member* due = best->first_due()) return Turn{.edit = &prepare(*best, *due)};
  if (best->writes_changed) apply_writes(*best);
  return Turn{.cohort = best, .overdue = now >= best->deadline()};
}

bool Transitions::wants_turn(bool may_attempt) const {
  return std::ranges::any_of(cohorts_, [&](const Cohort& cohort) { return has_work(cohort, may_attempt); });
}

void Transitions::conclude_turn(Cohort& cohort) {
  View& view = *cohort.view;
  parts_.views.catch_up(view);
  if (view.busy || !view.reached.empty() || cohort.writes_changed || !parts_.journal.report.uneventful())
    return;
  view.stirred = false;
  std::erase_if(view.nodes, [this](NodeRef ref) { return parts_.nodes.find(ref) == nullptr; });
  const auto settled = [](const auto& member) {
    return member->progress == Progress::attempted && !member->due();
  };
  if (view.stalled || !std::ranges::all_of(cohort.members, settled)) return;
  for (const auto& member : cohort.members) {
    // A `CancelTransition` call is on its way, and will end this member.
    if (member->registration->cancelled()) return;
    const std::optional<Error>& error = member->edit.error ? member->edit.error : member->refusal;
    if (!error) continue;
    if (awaits_verdicts(cohort)) return;
    end(cohort, *member, TransitionState::failed, error);
    return;
  }
  // This cohort's work has changed, so the cohorts of worse rank must check their barriers again (X5).
  for (Cohort& other : cohorts_) other.view->stirred = other.view->stirred || cohort.rank() < other.rank();
  if (hold_on(cohort) == Hold::nothing) publish(cohort);
}

bool Transitions::awaits_verdicts(const Cohort& cohort) const {
  const auto unsure = [](const auto& member) {
    return member->edit.error ? any_unconfirmed(member->demand->reads)
                              : member->gives_way_to_pending_commit();
  };
  return parts_.clock.now() < cohort.deadline() && std::ranges::any_of(cohort.members, unsure);
}

Transitions::Hold Transitions::hold_on(const Cohort& cohort) const {
  const auto bars = [&, rank = cohort.rank()](const Cohort& other) {
    return other.rank() < rank && (reads_from(parts_.nodes, parts_.views.overlays, cohort, other) ||
                                   reads_from(parts_.nodes, parts_.views.overlays, other, cohort));
  };
  if (awaits_verdicts(cohort) || parts_.pending.at_limit()) return Hold::store;
  if (awaits_tasks(parts_.nodes, *cohort.view)) return Hold::task;
  return std::ranges::any_of(cohorts_, bars) ? Hold::barrier : Hold::nothing;
}

void Transitions::for_each(const std::function<void(const PendingTransition&, Hold)>& visit) const {
  for (const Cohort& cohort : cohorts_) {
    Hold hold = has_work(cohort, true) ? Hold::work : hold_on(cohort);
    for (const auto& member : cohort.members) {
      if (member->progress == Progress::blocked) hold = Hold::task;
      if (member->progress == Progress::stalled || cohort.view->stalled) hold = Hold::store;
    }
    for (const auto& member : cohort.members) visit(*member, hold);
  }
}

void Transitions::publish(Cohort& cohort) {
  // Take the members out first, so that `note_write` does not count their writes as urgent writes over them.
  const auto members = std::exchange(cohort.members, {});
  PathSet published;
  // Once one member's edit has to run again, so must the later ones, which stand on it.
  Space* redone_in = nullptr;
  for (const auto& member : members) {
    // From here on the member's edit is an ordinary one, which a conflict sends to a lane for a retry.
    Edit call{Ref<Result<void>>::make(), std::move(member->edit.body), {.name = member->name.str()}};
    call.done->subscribe([done = member->done, edit = call.done.get()] {
      finish(*done, edit->error() ? TransitionState::failed : TransitionState::published, edit->error());
    });
    Request& edit = parts_.requests.add(call);
    edit.children = std::move(member->edit.children);
    auto superseded = std::make_unique<Superseded>();
    superseded->by_urgent = member->overwritten.all();
    for (const auto& other : members) {
      if (other->number > member->number)
        add_unread(other->written, member->written, other->demand->reads, superseded->by_later);
    }
    edit.hooks = std::move(superseded);
    publishing_ = member->number;
    const std::vector<Read>& reads = member->demand->reads;
    if (redone_in == nullptr && computed_from(reads, published)) redone_in = reads.front().document->space;
    published.add(member->written);
    if (redone_in != nullptr) {
      parts_.publisher.redo_edit(edit, *redone_in);
    } else {
      parts_.publisher.publish_edit(*member, parts_.dispatcher.edits(), edit);
    }
  }
  parts_.publisher.publish_work(*cohort.view);
  publishing_ = 0;
  for (const auto& member : members) leave(*member, TransitionState::published);
  close(cohort);
}

void Transitions::cancel(const Registration& registration) {
  const auto [cohort, member] =
      find([&](const Member& candidate) { return candidate.registration.get() == &registration; });
  if (member != nullptr) end(*cohort, *member, TransitionState::cancelled, std::nullopt);
}

void Transitions::end(Cohort& cohort, Member& member, TransitionState state,
                      const std::optional<Error>& error) {
  const auto place = std::ranges::find(cohort.members, &member, &std::unique_ptr<Member>::get);
  const std::unique_ptr<Member> ended = std::move(*place);
  cohort.members.erase(place);
  const std::optional<Error> named =
      error ? std::optional(began_at(*error, member.name.str())) : std::nullopt;
  if (named && named->code() != ErrorCode::stopped) parts_.hooks.report(*named);
  parts_.requests.undo_children(member.edit);
  disturb_later(cohort, member);
  leave(member, state);
  if (cohort.members.empty()) {
    close(cohort);
  } else if (cohort.gather_tied() < std::ssize(cohort.members)) {
    part(cohort);
  } else {
    cohort.regroup();
  }
  parts_.hooks.call("callback", [&] { finish(*member.done, state, named); });
}

void Transitions::leave(Member& member, TransitionState state) {
  --size_;
  if (member.demand != nullptr) parts_.nodes.remove(*member.demand);
  parts_.nodes.remove(*member.attempt().nursery);
  count(member.name, false);
  for (const Cohort& cohort : cohorts_) cohort.view->stirred = true;
  if (parts_.hooks.tracing())
    parts_.hooks.trace(TransitionTrace{member.name.str(), member.number, state, parts_.clock.now()});
}

void Transitions::close(Cohort& cohort) {
  parts_.views.close(*cohort.view);
  cohorts_.remove_if([&](const Cohort& other) { return &other == &cohort; });
  if (!any()) parts_.replica.on_touch = nullptr;
}

void Transitions::store_advanced(std::span<const Update> updates) {
  for (Cohort& cohort : cohorts_) {
    cohort.view->stalled = false;
    cohort.view->stirred = true;
    for (const auto& member : cohort.members) {
      if (member->progress == Progress::stalled) member->progress = Progress::due;
      if (!member->overwritten.hear_verdicts(updates)) continue;
      cohort.writes_changed = true;
      disturb_later(cohort, *member);
    }
  }
}

void Transitions::stop() {
  while (any())
    end(cohorts_.back(), *cohorts_.back().members.back(), TransitionState::failed, stopped_error());
}

void Transitions::check_invariants() const {
  std::size_t members = 0;
  for (const Cohort& cohort : cohorts_) {
    require(!cohort.members.empty(), "a cohort ends with its last transition");
    require(std::ranges::is_sorted(cohort.members, {}, [](const auto& member) { return member->number; }),
            "a cohort's transitions are in order of starting");
    for (const auto& member : cohort.members)
      require(view_of(*member->attempt().nursery) == cohort.view,
              "a transition makes its children in its cohort's view");
    members += cohort.members.size();
  }
  std::size_t named = 0;
  for (const auto& [name, count] : names_) named += count;
  require(members == size_ && named == size_, "each pending transition is counted once");
  parts_.views.check_invariants();
}

}  // namespace weft::detail

#pragma once

#include "actors/runner/admission.hpp"
#include "actors/runner/commit/verdicts.hpp"
#include "actors/runner/idle_spaces.hpp"
#include "actors/runner/inspect/inspection.hpp"
#include "actors/runner/transitions/transitions.hpp"
#include "actors/runner/trials/trials.hpp"

namespace weft::detail {

/// All the parts of one runner, from the bottom floor up. Each is handed just the parts that it uses, and
/// those are on its own floor or below. Only `Runner` has the whole.
struct Floors {
  explicit Floors(RunnerSettings given) : settings(std::move(given)) { inbox.set_inspector(inspection); }
  Floors(const Floors&) = delete;
  Floors& operator=(const Floors&) = delete;

  // replica/
  const RunnerSettings settings;
  const Clock& clock = *settings.clock;
  Inbox& inbox = *settings.inbox;
  Hooks hooks{settings.options};
  Journal journal;
  DocumentTable documents;
  PendingCommits pending{settings.options.limits.pending_commits};
  Provenance provenance{hooks, clock};
  Replica replica{documents, pending, journal, provenance, settings.short_ways};
  HeldUpdates held_updates{documents, pending};

  // nodes/
  NodeTable nodes{journal,
                  hooks,
                  {std::bind_front(&Floors::forget, this), std::bind_front(&Floors::note_new_body, this),
                   std::bind_front(&Floors::note_handler, this)}};
  Marks marks{journal};
  Registrar registrar{nodes, documents, journal, hooks, settings.short_ways};
  ChildBodies child_bodies{nodes, journal, marks};
  Tasks tasks{nodes, replica, journal, marks};
  Watches watches{nodes, marks, hooks};
  Boundaries boundaries{documents, nodes, replica, journal, marks, hooks};

  // requests/
  Streams streams{documents, journal, settings.options};
  RequestTable requests{
      {settings, clock, hooks, journal, pending, nodes, marks, registrar, child_bodies, streams}};
  EventIntake intake{{settings, clock, hooks, journal, documents, pending, streams, requests}};

  // commit/
  CommitBuilder builder{
      {settings, clock, hooks, journal, documents, pending, replica, nodes, requests, intake}};
  Resumer resumer{{journal, documents, pending, nodes, tasks}};
  Disposal disposal{settings, pending, replica, nodes};
  Committer committer{
      {settings, journal, pending, replica, nodes, tasks, boundaries, builder, resumer, disposal}};
  RequestCommitter request_committer{
      {settings, hooks, documents, pending, replica, nodes, requests, builder}};
  Verdicts verdicts{{hooks, journal, documents, pending, replica, nodes, marks, boundaries, streams, requests,
                     committer, std::bind_front(add_as_edit, std::ref(requests))}};

  // run/. The checker and the invoker call each other, since a body's read may run another body.
  Eligibility eligibility{journal, clock};
  SlowEffects slow_effects{nodes, journal, marks, clock};
  Checker checker{{settings, hooks, journal, documents, pending, nodes, marks, tasks, watches, resumer,
                   committer, eligibility, slow_effects, invoker}};
  Invoker invoker{
      checker,
      disposal,
      {settings, hooks, journal, documents, replica, nodes, registrar, child_bodies, tasks, trials}};
  Dispatcher dispatcher{{documents, pending, held_updates, journal, nodes, requests, request_committer,
                         invoker, checker, trials}};

  // transitions/
  Shadows shadows{nodes, registrar, journal};
  Views views{{clock, journal, documents, replica, nodes, marks, tasks, shadows}};
  Publisher publisher{{journal, nodes, marks, tasks, committer, disposal, request_committer, shadows, views}};
  Transitions transitions{{settings, clock, hooks, journal, documents, pending, replica, nodes, requests,
                           dispatcher, shadows, views, publisher}};

  // trials/
  Trials trials{{documents, nodes, registrar, shadows, checker}};

  // inspect/, and the top floor.
  Inspection inspection{
      {clock, journal, documents, pending, provenance, nodes, streams, requests, transitions}};
  Stopping stopping{nodes, journal, marks};
  CallOrder call_order{journal, held_updates, requests, intake};
  Waiters waiters{documents, journal, hooks, slow_effects};
  IdleSpaces idle_spaces{
      {settings, clock, journal, documents, pending, held_updates, nodes, streams, requests}};
  Admission admission{
      {settings,   clock,     hooks,       inbox,      journal,    documents, pending,   nodes,
       marks,      registrar, tasks,       boundaries, requests,   intake,    resumer,   request_committer,
       dispatcher, views,     transitions, stopping,   call_order, waiters,   inspection}};

 private:
  /// Lets go of all that refers to a node which is being removed.
  void forget(Node& node);
  void note_new_body(Node& node);
  void note_handler(const DocumentName& stream, bool handled);
};

}  // namespace weft::detail

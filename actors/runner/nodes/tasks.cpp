#include "actors/runner/nodes/tasks.hpp"

#include "actors/runner/replica/status.hpp"

namespace weft::detail {

Ref<Flight> Tasks::launch(Node& task, bool for_request) {
  TaskState& state = *task.task();
  state.for_request = state.for_request || for_request;
  abort(task);
  launched_.push_back(task.ref());
  return state.flight = Ref<Flight>::make(task.ref());
}

void Tasks::take_over(Node& task, Ref<Flight> flight) {
  flight->task = task.ref();
  task.task()->flight = std::move(flight);
  launched_.push_back(task.ref());
}

void Tasks::abort(Node& task) {
  TaskState& state = *task.task();
  if (const Ref<Flight> flight = std::move(state.flight)) flight->stop.request_stop();
  state.landing.reset();
  update_standing(task);
}

void Tasks::receive(Landing& landing) {
  Node* task = nodes_.find(landing.flight->task);
  if (task == nullptr || task->task()->flight != landing.flight || task->task()->landing) return;
  task->task()->landing = std::move(landing);
  update_standing(*task);
  marks_.recheck(*task);
}

void Tasks::note_pending(Node& task) {
  task.task()->in_progress = true;
  publish(task);
}

void Tasks::note_upstream(Node& task, bool in_progress) {
  if (std::exchange(task.task()->behind_task, in_progress) != in_progress) publish(task);
}

void Tasks::note_result(Node& task) {
  TaskState& state = *task.task();
  state.has_result = true;
  state.for_request = state.in_progress = false;
  if (state.landing) state.flight = {};
  abort(task);
  publish(task);
}

void Tasks::publish(const Node& task) {
  const TaskState& state = *task.task();
  const bool pending = state.in_progress || state.behind_task;
  // The status carries the run's label, since the moment when a task starts reveals something of its inputs
  // (L2).
  const DocumentWrite write{state.status,
                            {Operation::Verb::set, {}, task_state(pending, state.has_result), state.label}};
  replica_.apply(write, task.as_writer());
}

/// Tells settle whether to keep the task live even with no live reader. That is so while an event or an edit
/// wants the result, and while a result that has arrived waits to be committed.
void Tasks::update_standing(Node& task) {
  TaskState& state = *task.task();
  const bool sustained = state.for_request || state.landing.has_value();
  if (std::exchange(state.sustained, sustained) != sustained && !task.removed) {
    journal_.report.sustained.push_back({task.id, sustained});
  }
}

void Tasks::forget(Node& task) {
  abort(task);
  if (task.branch() == nullptr)
    replica_.apply({task.task()->status, {Operation::Verb::set, {}, task_state(false)}});
}

void Tasks::follow(const Plan& plan) {
  for (const auto& [id, live] : plan.liveness) {
    if (!live && nodes_[id].task() != nullptr) lose_demand(nodes_[id]);
  }
  for (const NodeRef launched : launched_) {
    if (Node* task = nodes_.find(launched)) lose_demand(*task);
  }
  launched_.clear();
}

void Tasks::lose_demand(Node& task) {
  if (task.live || !task.task()->flight) return;
  abort(task);
  marks_.restart(task);
}

}  // namespace weft::detail

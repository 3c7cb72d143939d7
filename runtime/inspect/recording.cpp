#include "runtime/inspect/recording.hpp"

#include "messages/data/value_json.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <array>
#include <tuple>

namespace weft::detail {
namespace {

/// More than a step takes besides its fields.
constexpr std::size_t bytes_round_a_step = 40;

std::string json_string(std::string_view text) { return Json(printable(text)).dump(); }

std::string step_of(std::string_view fields, bool wait = true) {
  return std::string(",\n  {").append(fields).append(wait ? "}" : R"(, "wait": false})");
}

std::string advance_by(Duration gap) {
  const double milliseconds = std::chrono::duration<double, std::milli>(gap).count();
  return step_of(std::string(R"("advance": )").append(Json(milliseconds).dump()));
}

}  // namespace

void Recording::describe(const Options& options) {
  constexpr std::array lanes{"global", "space", "stream"};
  const std::string user = json_string(options.user);
  settings_.append(R"("lanes": ")").append(lanes.at(static_cast<std::size_t>(options.lanes)));
  settings_.append(R"(", "users": {"a": )").append(user).append(R"(, "store": )").append(user).append("}");
  mode_ = options.start;
}

void Recording::add(const Trace& trace) {
  if (full_) return;
  if (const auto* change = std::get_if<ChangeTrace>(&trace)) {
    add_change(*change);
  } else if (const auto* send = std::get_if<SendTrace>(&trace)) {
    std::string fields = std::string(R"("send": )").append(json_string(send->stream.str()));
    fields.append(R"(, "event": )").append(send->payload);
    if (send->id) fields.append(R"(, "id": )").append(json_string(*send->id));
    add_input({.fields = std::move(fields)}, send->time);
  } else if (const auto* run = std::get_if<RunTrace>(&trace); run != nullptr && run->kind != NodeKind::edit) {
    close_batch();
    start(run->began, true);
    latest_ = run->ended;
  } else if (const auto* message = std::get_if<ActorTrace>(&trace)) {
    if (message->actor == "runner") close_batch();
  }
}

void Recording::add_change(const ChangeTrace& change) {
  if (change.author != Author::edit && change.author != Author::store) return;
  const bool deletion = change.value.empty();
  std::string address = change.address.str();
  std::string fields = std::string(deletion ? R"("delete": )" : R"("set": )").append(json_string(address));
  if (!deletion) fields.append(R"(, "value": )").append(change.value);
  if (change.author == Author::store && change.name == "load") {
    if (!deletion && reserve(fields.size())) loads_.append(step_of(fields.append(R"(, "on": "store")")));
    return;
  }
  if (change.author == Author::store) {
    fields.append(change.name.empty()
                      ? R"(, "note": "from the store")"
                      : R"(, "note": "a commit was rejected: the replay may differ from here")");
  }
  add_input({std::move(fields), change.transaction, std::move(address), deletion}, change.time);
}

void Recording::add_input(Input input, Duration time) {
  if (batch_.empty()) {
    start(time, false);
    advance_to(time);
  }
  if (reserve(input.fields.size())) batch_.push_back(std::move(input));
}

void Recording::start(Duration time, bool wait) {
  if (std::exchange(started_, true)) return;
  advance_to(time);
  append(step_of(mode_ == Start::resume ? R"("start": "resume")" : R"("start": "fresh")", wait));
}

void Recording::advance_to(Duration time) {
  const Duration rounded = std::chrono::floor<std::chrono::microseconds>(time);
  if (rounded <= clock_) return;
  append(advance_by(rounded - clock_));
  clock_ = rounded;
}

void Recording::append(const std::string& steps) {
  if (reserve(steps.size())) steps_.append(steps);
}

bool Recording::reserve(std::size_t bytes) {
  bytes_ += bytes + bytes_round_a_step;
  full_ = full_ || bytes_ > most_bytes_;
  // Half a transaction is worse than none.
  if (full_) batch_.clear();
  return !full_;
}

void Recording::close_batch() {
  if (batch_.empty()) return;
  steps_.append(batch_steps());
  batch_.clear();
}

std::string Recording::batch_steps() const {
  std::vector<const Input*> inputs;
  inputs.reserve(batch_.size());
  for (const Input& input : batch_) inputs.push_back(&input);
  // A transaction's changes give final values in no order, but an array grows and shrinks only at its end.
  const auto earlier = [](const Input* left, const Input* right) {
    if (left->deletion != right->deletion) return left->deletion;
    if (left->deletion) std::swap(left, right);
    return std::tuple(left->address.size(), std::string_view(left->address)) <
           std::tuple(right->address.size(), std::string_view(right->address));
  };
  for (auto first = inputs.begin(); first != inputs.end();) {
    const auto apart = [of = (*first)->transaction](const Input* input) {
      return !of || input->transaction != of;
    };
    const auto last = std::find_if(first + 1, inputs.end(), apart);
    std::sort(first, last, earlier);
    first = last;
  }
  std::string steps;
  for (const Input* input : inputs) steps.append(step_of(input->fields, input == inputs.back()));
  return steps;
}

std::string Recording::text() const {
  std::string steps = loads_;
  steps.append(steps_).append(batch_steps());
  // Gates and retries need their time after the last input.
  if (!full_ && latest_ > clock_)
    steps.append(advance_by(std::chrono::ceil<std::chrono::microseconds>(latest_) - clock_));
  std::string text = R"({"scenario": 1, "title": "A recorded run", )";
  if (full_) text.append(R"("note": "The recording reached its limit, and ends early.", )");
  if (!settings_.empty()) text.append(settings_).append(", ");
  return text.append(R"("steps": [)").append(steps, steps.empty() ? 0 : 1).append("\n]}\n");
}

}  // namespace weft::detail

#include "simulate/jobs.hpp"

#include <fmt/core.h>

namespace weft::cli {
namespace {

Json on_runtime(const std::string& runtime, Json step) {
  step["on"] = runtime;
  return step;
}

}  // namespace

Jobs::Jobs(Dice& dice, Program& program)
    : dice_(dice),
      program_(program),
      presence_(dice.pick<std::size_t>({20, 50, 50, 100})),
      throwing_(dice.pick<std::size_t>({0, 30, 80})),
      delaying_(dice.pick<std::size_t>({0, 0, 15, 50})) {
  if (dice_.percent(50)) streams_.emplace_back("bank:job");
  if (dice_.percent(20)) streams_.emplace_back("job@user");
}

std::vector<Json> Jobs::definitions_for(const std::string& runtime) {
  std::vector<Json> made;
  for (const std::string& stream : streams_) {
    if (!dice_.percent(presence_)) continue;
    handled_[runtime].insert(stream);
    made.push_back(handler(stream));
  }
  // A clean stop runs this effect if it waits at its gate, so the stop itself stores an event.
  if (dice_.percent(15)) {
    made.push_back({{"effect", "autosave"},
                    {"run", fmt::format("if get('s1') then send('job', {}) end", ++last_payload_)},
                    {"debounce", 200}});
  }
  return made;
}

Json Jobs::handler(const std::string& stream) {
  static const Names failures{
      "if event % 3 == 0 then error('a bad job') end ", "if $1 % 2 == 0 then error('not now') end ",
      "if (len('$4done') or 0) % 2 == 1 then error('out of turn') end ", "error('broken') "};
  // A blind write cannot conflict, so only the queue itself keeps such events in order.
  static const Names work{"push('$4done', event)", "push('$4done', event)", "set('$4jobs/j' .. event, true)",
                          "set('$4jobs/j' .. event, $2)", "return event"};
  std::string body = dice_.percent(throwing_) ? dice_.pick(failures) : "";
  if (stream == "job" && streams_.size() > 1 && dice_.percent(30))
    body += fmt::format("send('{}', -event{}) ", streams_[1], dice_.percent(delaying_) ? ", 40" : "");
  body += dice_.pick(work);
  Json made{{"handler", stream},
            {"run", program_.expression(body, program_.outputs(), stream == "bank:job" ? "bank:" : "")}};
  if (dice_.percent(12)) made["confirmed"] = true;
  named_.insert(stream);
  return made;
}

Json Jobs::toggle_handler(const std::string& runtime) {
  const std::string stream = dice_.pick(streams_);
  if (handled_[runtime].erase(stream) > 0) return {{"remove", stream}};
  handled_[runtime].insert(stream);
  return handler(stream);
}

Json Jobs::enqueue() {
  std::string body = dice_.pick({"", "set('queued', 1) ", "set('n', (get('n') or 0) + 1) "});
  for (std::size_t left = 1 + dice_.below(3); left > 0; --left) {
    const std::string stream = dice_.pick(streams_);
    named_.insert(stream);
    const int delay = dice_.percent(delaying_) ? dice_.pick<int>({5, 50, 300, 2500, 15'000, 600'000}) : 0;
    body += fmt::format("send('{}', {}{}) ", stream, ++last_payload_,
                        delay > 0 ? fmt::format(", {}", delay) : "");
  }
  body.pop_back();
  return {{"edit", body}};
}

Json Jobs::step_for(const std::string& runtime) {
  const std::size_t kind = dice_.below(100);
  const std::string stream = dice_.pick(streams_);
  if (kind < 40) return enqueue();
  if (kind < 58) return toggle_handler(runtime);
  // A scenario may not retry, discard or reject a name that nothing in it bears.
  if (named_.insert(stream).second || kind < 66) return {{"send", stream}, {"event", ++last_payload_}};
  if (kind < 78) return {{"retry", stream}};
  if (kind < 84) return {{"discard", stream}};
  if (kind < 89) return {{"reject", stream}, {"with", "conflict"}, {"times", dice_.pick<int>({1, 2, 4})}};
  if (kind < 93) return {{"reject", stream}, {"with", "refusal"}};
  // Other runtimes leave an event to a sender that has its handler for 10 s.
  return {{"advance", dice_.pick<int>({60, 1000, 10'500})}};
}

/// Every other runtime finds the events, and has its commits in flight, before any of those is judged.
std::vector<Json> Jobs::race(const std::string& sender, const Names& running) {
  std::vector<Json> steps;
  Names workers = running;
  std::erase(workers, sender);
  for (const std::string& worker : workers) steps.push_back(on_runtime(worker, {{"network", "hold"}}));
  steps.push_back(on_runtime(sender, enqueue()));
  while (!workers.empty()) {
    const std::string worker = dice_.pick(workers);
    std::erase(workers, worker);
    steps.push_back(on_runtime(worker, {{"network", "release"}}));
  }
  return steps;
}

std::vector<Json> Jobs::steps_for(const std::string& runtime, const Names& running) {
  if (dice_.percent(8)) return race(runtime, running);
  return {on_runtime(runtime, step_for(runtime))};
}

}  // namespace weft::cli

#include "tests/signals/stage.hpp"

#include <stdexcept>

namespace weft::signals::test {

Stage::Stage() {
  Options options;
  options.executor = [this](std::function<void()> job) { work_.push_back(std::move(job)); };
  options.on_error = [this](const Error& error) { note(std::string("!").append(to_string(error.code()))); };
  options.on_trace = [this](const Trace& trace) {
    const auto* run = std::get_if<RunTrace>(&trace);
    if (run != nullptr && run->kind == NodeKind::computation) note(run->node.substr(0, run->node.find('#')));
  };
  restart(std::move(options));
}

Stage::~Stage() {
  shown_.clear();
  runtime().shutdown(Duration::zero());
}

std::string Stage::log() {
  // A cleanup or a body may make calls, which come after the first wait.
  settle();
  settle();
  return notes();
}

Memo<int> Stage::memo(std::string name, Number code, DerivedOptions<int> options) {
  options.name = std::move(name);
  return {rt(), std::move(code), std::move(options)};
}

Task<int> Stage::task(std::string name, Number code, DerivedOptions<int> options) {
  options.name = std::move(name);
  const auto start = [this, code = std::move(code)](TaskRun<int> run) {
    const int result = code();
    launches_.emplace_back(std::move(run), result);
  };
  return {rt(), start, std::move(options)};
}

std::pair<TaskRun<int>, int> Stage::take_launch() {
  settle();
  REQUIRE(!launches_.empty());
  auto oldest = std::move(launches_.front());
  launches_.pop_front();
  return oldest;
}

void Stage::land() {
  const auto [run, result] = take_launch();
  run.resolve(result);
  settle();
}

void Stage::fail() { take_launch().first.reject(Error(ErrorCode::refused, "the service is down")); }

void Stage::work() {
  settle();
  REQUIRE(!work_.empty());
  const std::function<void()> oldest = std::move(work_.front());
  work_.pop_front();
  oldest();
}

Effect Stage::make_show(const std::string& name, std::function<Json()> code) {
  return {rt(), name, [this, name, code = std::move(code)] {
            const Json value = code();
            note(name + "=" + (value.is_string() ? value.get<std::string>() : value.dump()));
          }};
}

std::string Stage::show(const std::string& name, std::function<Json()> code) {
  shown_.insert_or_assign(name, make_show(name, std::move(code)));
  return log();
}

std::string Stage::hide(const std::string& name) {
  REQUIRE(shown_.erase(name) == 1);
  return log();
}

std::function<Cleanup()> Stage::watcher() {
  return [this] {
    note("start");
    return noting("stop");
  };
}

int checked(int value) {
  if (value < 0) throw std::domain_error("it is negative");
  return value;
}

}  // namespace weft::signals::test

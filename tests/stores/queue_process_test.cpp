// Stored events that pass between real processes, which are killed, stopped and short of disk (Q1-Q4).

#include "tests/stores/site.hpp"

#include <weft/store.hpp>
#include <weft/weft.hpp>

#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <fstream>
#include <numeric>
#include <random>
#include <set>
#include <thread>

namespace stores {
namespace {

using namespace std::chrono_literals;

sigset_t only_sigterm() {
  sigset_t signals;
  ::sigemptyset(&signals);
  ::sigaddset(&signals, SIGTERM);
  return signals;
}

/// In a child: waits that long for SIGTERM, and returns whether it came.
bool asked_to_exit(std::chrono::milliseconds patience) {
  const sigset_t signals = only_sigterm();
  const timespec timeout{patience / 1s, (patience % 1s) / 1ns};
  return ::sigtimedwait(&signals, nullptr, &timeout) == SIGTERM;
}

void await_exit_request() {
  while (!asked_to_exit(1h)) {
  }
}

/// A child process that runs a function, and can be started again. It is killed when this is destroyed.
class Child {
 public:
  explicit Child(std::function<void()> program) : program_(std::move(program)) { start(); }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    if (process_ != 0) end(SIGKILL);
  }

  void start() {
    // SIGTERM is blocked from the child's first instruction, so that it waits for `asked_to_exit`.
    const sigset_t signals = only_sigterm();
    ::sigprocmask(SIG_BLOCK, &signals, nullptr);
    const pid_t process = ::fork();
    if (process == 0) run();
    ::sigprocmask(SIG_UNBLOCK, &signals, nullptr);
    REQUIRE(process > 0);
    process_ = process;
  }
  void signal(int number) const { ::kill(process_, number); }
  /// Waits for it to end, and says how it did: "exit 0" if the function returned, or a signal, such as
  /// "KILL".
  std::string wait() {
    int status = -1;
    ::waitpid(std::exchange(process_, 0), &status, 0);
    return WIFSIGNALED(status) ? ::sigabbrev_np(WTERMSIG(status))
                               : "exit " + std::to_string(WEXITSTATUS(status));
  }
  std::string end(int signal_number) {
    signal(signal_number);
    return wait();
  }
  [[nodiscard]] pid_t process() const { return process_; }

 private:
  [[noreturn]] void run() const {
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    // A crash must end the child with its own signal, and not go to the handler that doctest installed.
    for (const int number : {SIGABRT, SIGFPE, SIGILL, SIGSEGV}) std::signal(number, SIG_DFL);
    try {
      program_();
    } catch (const std::exception& failure) {
      std::fprintf(stderr, "a child process failed: %s\n", failure.what());
      ::_exit(1);
    }
    ::_exit(0);
  }

  std::function<void()> program_;
  pid_t process_ = 0;
};

/// Records something that a child did outside the store, as a line of the site's file `topic`.
void note(const Site& site, const char* topic, const std::string& line) {
  std::ofstream(site.folder / topic, std::ios::app) << line + '\n';
}

std::multiset<std::string> notes(const Site& site, const char* topic) {
  std::multiset<std::string> lines;
  std::ifstream file(site.folder / topic);
  for (std::string line; std::getline(file, line);) lines.insert(line);
  return lines;
}

Options noting_errors(const Site& site) {
  return {.store = site.url, .on_error = [&site](const Error& error) { note(site, "errors", error.what()); }};
}

Json stored(const Site& site, const Address& address) {
  return read_store(site.url, address).value_or(Json());
}

std::vector<StoredEvent> events_in(const Site& site) {
  std::vector<StoredEvent> events;
  list_events(site.url, [&](const StoredEvent& event) { events.push_back(event); });
  return events;
}

std::vector<int> numbers_below(int count) {
  std::vector<int> numbers(static_cast<std::size_t>(count));
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

/// Stores one event for the stream `job` with each number below `count`.
void store_jobs(const Site& site, int count) {
  Runtime runtime({.store = site.url});
  const auto send_all = [count](Tx& tx) {
    for (const int number : numbers_below(count)) tx.send("job", number);
  };
  runtime.edit(send_all).get();
}

// The storm.

constexpr int numbers_per_sender = 1000;
/// On a slow machine few events pass between two strikes, and this keeps the storm short there.
constexpr int most_strikes = 40;
constexpr std::array sender_names{"left", "right"};

/// Sends each number to two streams, a few at a time. The store keeps the count, so a restart carries on.
void send_numbers(const Site& site, const std::string& sender) {
  Runtime runtime(noting_errors(site));
  const auto send_next = [sender, count = Cell<int>("sent/" + sender)](Tx& tx) {
    const int number = tx.find(count).value_or(0);
    if (number == numbers_per_sender) return;
    tx.set(count, number + 1);
    tx.send("work:append", {sender, number});
    tx.send("blind:mark", {sender, number});
  };
  do {
    runtime.synced().get();
    for (int i = 0; i < 4; ++i) runtime.edit(send_next);
  } while (!asked_to_exit(8ms));
}

std::string mark_of(const std::string& sender, int number) {
  return "blind:marks/" + sender + "/n" + std::to_string(number);
}

void work_on_numbers(const Site& site) {
  using Numbered = std::pair<std::string, int>;
  Runtime runtime(noting_errors(site));
  Scope scope;
  const auto handle = [&](const char* stream, void (*body)(Tx&, const std::string&, int)) {
    scope.add(runtime.handler<Numbered>(stream, [&site, stream, body](Tx& tx, const Numbered& event) {
      body(tx, event.first, event.second);
      tx.after_commit([&site, line = Json{stream, event}.dump()] { note(site, "commits", line); });
    }));
  };
  handle("work:append", [](Tx& tx, const std::string& sender, int number) {
    tx.push("work:lists/" + sender, number);
    tx.send("far:echo", {sender, number});
  });
  // A worker has the handler for these events of its own, so they are left behind when it goes.
  handle("far:echo",
         [](Tx& tx, const std::string& sender, int number) { tx.push("far:lists/" + sender, number); });
  // This handler reads nothing, so no conflict keeps its commits in order. Event 4 writes marks 4 and 5, so
  // mark 5 ends as 5 only if event 5 commits after it.
  handle("blind:mark", [](Tx& tx, const std::string& sender, int number) {
    tx.set(mark_of(sender, number), number);
    tx.set(mark_of(sender, number + 1), number);
  });
  await_exit_request();
}

/// Kills, stops or dismisses each process, or spares it, and then has them all running again.
void strike(std::vector<Child*> children, std::mt19937& random) {
  const auto pause = [&] { std::this_thread::sleep_for(std::chrono::microseconds(random() % 20'000)); };
  std::vector<Child*> stopped;
  std::vector<Child*> leaving;
  std::ranges::shuffle(children, random);
  for (Child* child : children) {
    pause();
    const auto blow = random() % 5;
    if (blow <= 1) {
      REQUIRE(child->end(SIGKILL) == "KILL");
      child->start();
    } else if (blow == 2) {
      stopped.emplace_back(child)->signal(SIGSTOP);
    } else if (blow == 3) {
      leaving.emplace_back(child)->signal(SIGTERM);
    }
  }
  pause();
  // A stopped process may hold the lock that a leaving one needs, so it is resumed first.
  for (const Child* child : stopped) child->signal(SIGCONT);
  for (Child* child : leaving) {
    REQUIRE(child->wait() == "exit 0");
    child->start();
  }
}

void check_numbers_of(const Site& site, const std::string& sender) {
  CAPTURE(sender);
  const std::vector<int> all = numbers_below(numbers_per_sender);
  CHECK(stored(site, "work:lists/" + sender) == Json(all));

  // Echoes come from many workers, and so have no order among them.
  auto echoes = stored(site, "far:lists/" + sender).get<std::vector<int>>();
  std::ranges::sort(echoes);
  CHECK(Json(echoes) == Json(all));

  const Json marks = stored(site, "blind:marks/" + sender);
  Json out_of_order = Json::array();
  for (const int number : all) {
    if (marks.at("n" + std::to_string(number)) != number) out_of_order.push_back(number);
  }
  CHECK(out_of_order == Json::array());
}

// The option --rand-seed=N gives another storm.
TEST_CASE(
    "two senders and two workers that are killed, stopped and restarted handle each event once, in order" *
    doctest::test_suite("slow")) {
  const Site site(each_durable_kind());
  store_jobs(site, 0);  // This creates the store, so that it can be read from the start.
  const unsigned seed = doctest::getContextOptions()->rand_seed;
  CAPTURE(seed);
  std::mt19937 random(seed);
  Child left([&] { send_numbers(site, sender_names[0]); });
  Child right([&] { send_numbers(site, sender_names[1]); });
  Child first([&] { work_on_numbers(site); });
  Child second([&] { work_on_numbers(site); });

  const auto appended = [&] {
    std::size_t count = 0;
    for (const Json& list : stored(site, "work:lists")) count += list.size();
    return count;
  };
  constexpr std::size_t total = sender_names.size() * numbers_per_sender;
  std::size_t before = 0;
  for (int strikes = 0; strikes < most_strikes && before < total; ++strikes) {
    strike({&left, &right, &first, &second}, random);
    await([&] { return appended() > before; });
    before = appended();
  }
  await([&] {
    return stored(site, "sent") ==
           Json{{sender_names[0], numbers_per_sender}, {sender_names[1], numbers_per_sender}};
  });
  await([&] {
    const StoreSummary summary = check_store(site.url);
    return summary.undelivered_events == summary.set_aside_events;
  });
  for (Child* child : {&left, &right, &first, &second}) CHECK(child->end(SIGTERM) == "exit 0");

  CHECK(check_store(site.url).undelivered_events == 0);
  CHECK(check_store(site.url).receipts == 3 * total);
  for (const char* sender : sender_names) check_numbers_of(site, sender);
  // A kill may come between a commit and its `after_commit` action, so a note may be missing but not doubled.
  const auto commits = notes(site, "commits");
  CHECK_FALSE(commits.empty());
  CHECK(std::ranges::adjacent_find(commits) == commits.end());
  CHECK(Json(notes(site, "errors")) == Json::array());
}

TEST_CASE(
    "an event whose handler kills its process is set aside within 10 restarts, and the others are handled" *
    doctest::test_suite("slow")) {
  const Site site(each_durable_kind());
  store_jobs(site, 7);
  int poison = 3;
  Child worker([&] {
    Runtime runtime(noting_errors(site));
    const auto handler = runtime.handler<int>("job", [poison](Tx& tx, int number) {
      if (number == poison) ::raise(SIGKILL);
      tx.push("done", number);
    });
    runtime.synced().get();
  });
  std::string ending = worker.wait();
  for (int restarts = 0; restarts < 10 && ending == "KILL"; ++restarts) {
    worker.start();
    ending = worker.wait();
  }
  REQUIRE(ending == "exit 0");
  CHECK(stored(site, "done") == Json{0, 1, 2, 4, 5, 6});
  CHECK(notes(site, "errors").size() == 1);
  const std::vector<StoredEvent> left = events_in(site);
  REQUIRE(left.size() == 1);
  CHECK(left[0].payload == poison);
  REQUIRE(left[0].state == StoredEvent::State::set_aside);
  CHECK(left[0].error->code() == ErrorCode::crashed);

  // Once the handler is mended, a retry is not held back by the earlier crashes.
  poison = -1;
  CHECK(Runtime({.store = site.url}).retry("job").get() == 1);
  worker.start();
  CHECK(worker.wait() == "exit 0");
  CHECK(stored(site, "done") == Json{0, 1, 2, 4, 5, 6, 3});
  CHECK(events_in(site).empty());
}

/// A write that would take a file of that process past `bytes` then fails, as it does on a full disk. Process
/// 0 is the caller.
bool limit_file_size(pid_t process, rlim_t bytes) {
  rlimit limit{};
  if (::prlimit(process, RLIMIT_FSIZE, nullptr, &limit) != 0) return false;
  limit.rlim_cur = std::min(bytes, limit.rlim_max);
  return ::prlimit(process, RLIMIT_FSIZE, &limit, nullptr) == 0;
}

TEST_CASE("SQLite: a full disk leaves stored events waiting, and they are handled once there is room" *
          doctest::test_suite("slow")) {
  const Site site(Kind::sqlite);
  store_jobs(site, 3);
  // There is room to set the first event aside, which would be wrong, but not for what its handler writes.
  constexpr std::size_t room = 500'000;
  Child worker([&] {
    std::signal(SIGXFSZ, SIG_IGN);
    if (!limit_file_size(0, room)) throw std::runtime_error("cannot limit the size of files");
    Runtime runtime(noting_errors(site));
    const auto handler = runtime.handler<int>("job", [&](Tx& tx, int number) {
      note(site, "attempts", std::to_string(number));
      if (number == 0) tx.set("large", std::string(2 * room, 'x'));
      tx.set("last", number);
      tx.after_commit([&site, number] { note(site, "commits", std::to_string(number)); });
    });
    await_exit_request();
  });

  await([&] { return notes(site, "attempts").count("0") >= 3; });
  const std::vector<StoredEvent> left = events_in(site);
  CHECK(left.size() == 3);
  for (const StoredEvent& event : left) CHECK(event.state == StoredEvent::State::waiting);
  CHECK(notes(site, "commits").empty());
  CHECK_FALSE(notes(site, "errors").empty());

  REQUIRE(limit_file_size(worker.process(), RLIM_INFINITY));
  await([&] { return notes(site, "commits").size() >= 3; });
  CHECK(worker.end(SIGTERM) == "exit 0");
  CHECK(Json(notes(site, "commits")) == Json{"0", "1", "2"});
  CHECK(stored(site, "last") == 2);
  CHECK(events_in(site).empty());
}

}  // namespace
}  // namespace stores

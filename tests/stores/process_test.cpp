// Real processes, which are killed while they share a store.

#include "tests/stores/site.hpp"

#include <weft/store.hpp>
#include <weft/weft.hpp>

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <numeric>
#include <optional>
#include <random>

namespace stores {
namespace {

constexpr int id_count = 600;
constexpr int in_flight = 4;
constexpr int rounds = 5;

void print(int output, const Json& line) { ::dprintf(output, "%s\n", line.dump().c_str()); }

/// Delivers `count` ids, starting at `first`, and prints the outcome of each. Each id also goes to a second
/// space, by a follow-up event. Once its replica has every id, it prints that.
[[noreturn]] void deliver(const std::string& url, int first, int count, int output) {
  Runtime runtime({.store = url});
  Scope scope;
  scope.add(runtime.handler<int>("append", [](Tx& tx, int id) {
    tx.push("ids", id);
    tx.send("far:echo", id);
  }));
  scope.add(runtime.handler<int>("far:echo", [](Tx& tx, int id) { tx.push("far:ids", id); }));
  for (int sent = 0; sent < count; sent += in_flight) {
    std::vector<std::pair<int, Future<Outcome>>> outcomes;
    for (int i = sent; i < sent + in_flight; ++i) {
      const int id = (first + i) % id_count;
      outcomes.emplace_back(id, runtime.send("append", id, {.id = std::to_string(id)}));
    }
    for (const auto& [id, outcome] : outcomes) print(output, {to_string(outcome.get().state), id});
  }
  // From here on it has no commits of its own, so all that it shows is confirmed.
  runtime.synced().get();
  scope.add(runtime.effect("report", [output](Tx& tx) {
    if (tx.size("ids") < id_count || tx.size("far:ids") < id_count) return;
    print(output, {"replica", tx.get("ids"), tx.get("far:ids")});
  }));
  while (true) ::pause();
}

/// A child process that runs `deliver`, and is killed when this is destroyed.
class Deliverer {
 public:
  Deliverer(const std::string& url, int first, int count) {
    std::array<int, 2> ends{};
    REQUIRE(::pipe(ends.data()) == 0);
    process_ = ::fork();
    REQUIRE(process_ >= 0);
    if (process_ == 0) {
      ::prctl(PR_SET_PDEATHSIG, SIGKILL);
      try {
        deliver(url, first, count, ends[1]);
      } catch (const std::exception& failure) {
        std::fprintf(stderr, "a deliverer failed: %s\n", failure.what());
        ::_exit(1);
      }
    }
    ::close(ends[1]);
    output_ = ::fdopen(ends[0], "r");
  }
  Deliverer(const Deliverer&) = delete;
  Deliverer& operator=(const Deliverer&) = delete;
  ~Deliverer() {
    kill();
    ::waitpid(process_, nullptr, 0);
    std::fclose(output_);
  }

  void kill() const { ::kill(process_, SIGKILL); }
  /// Null once it has died.
  Json next_line() {
    std::string line;
    for (int letter = std::fgetc(output_); letter != '\n'; letter = std::fgetc(output_)) {
      if (letter == EOF) return nullptr;
      line += static_cast<char>(letter);
    }
    return Json::parse(line);
  }

 private:
  pid_t process_ = 0;
  std::FILE* output_ = nullptr;
};

/// Reads up to `count` outcomes, and counts those that are `handled`. Returns how many there were.
int follow(Deliverer& deliverer, int count, std::vector<int>& handled) {
  for (int read = 0; read < count; ++read) {
    const Json line = deliverer.next_line();
    if (line.is_null() || line[0] == "replica") return read;
    if (line[0] == "duplicate") continue;
    REQUIRE(line[0] == "handled");
    ++handled.at(line[1].get<std::size_t>());
  }
  return count;
}

std::vector<int> sorted(const Json& list) {
  auto ids = list.get<std::vector<int>>();
  std::ranges::sort(ids);
  return ids;
}

TEST_CASE("three processes that are killed and deliver again append each id once, and agree" *
          doctest::test_suite("slow")) {
  const Site site(each_durable_kind());
  std::mt19937 random(4);
  std::vector<int> handled(id_count);
  std::array<std::optional<Deliverer>, 3> deliverers;
  // Their ranges overlap, so they race for the same ids as well as for the list.
  const auto start = [&](int first, int count, bool restart_server) {
    for (std::optional<Deliverer>& deliverer : deliverers) deliverer.emplace(site.url, first += 10, count);
    // Each has then opened the store, so the server may go away.
    for (std::optional<Deliverer>& deliverer : deliverers) REQUIRE(follow(*deliverer, 1, handled) == 1);
    if (site.kind == Kind::postgres && restart_server) {
      control_server("--stop");
      control_server("--start");
    }
  };

  constexpr int share = id_count / rounds;
  for (int round = 0; round < rounds; ++round) {
    start(round * share, share, round % 2 == 0);
    for (std::optional<Deliverer>& deliverer : deliverers) {
      const int before_death = 1 + static_cast<int>(random() % 40);
      REQUIRE(follow(*deliverer, before_death, handled) == before_death);
      deliverer->kill();
      follow(*deliverer, share, handled);
    }
  }

  start(0, id_count, true);
  std::vector<Json> replicas;
  for (std::optional<Deliverer>& deliverer : deliverers) {
    REQUIRE(follow(*deliverer, id_count - 1, handled) == id_count - 1);
    replicas.push_back(deliverer->next_line());
  }

  std::vector<int> all(id_count);
  std::iota(all.begin(), all.end(), 0);
  Runtime witness({.store = site.url});
  CHECK(sorted(witness.get("ids")) == all);
  CHECK(sorted(witness.get("far:ids")) == all);
  for (const Json& replica : replicas)
    CHECK(replica == Json{"replica", witness.get("ids"), witness.get("far:ids")});
  // A second `handled` would mean that the first was confirmed and then lost.
  CHECK(std::ranges::max(handled) == 1);
  CHECK(check_store(site.url).undelivered_events == 0);
  CHECK(check_store(site.url).receipts == 2 * id_count);
}

}  // namespace
}  // namespace stores

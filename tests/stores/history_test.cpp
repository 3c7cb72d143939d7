// Runtimes on real stores and threads leave one history (H1-H10).

#include "tests/stores/site.hpp"

#include <weft/store.hpp>
#include <weft/weft.hpp>

#include <sys/resource.h>

#include <atomic>
#include <csignal>
#include <optional>

namespace stores {
namespace {

using namespace std::chrono_literals;

/// While it lives, this process's writes to files fail, as they do on a full disk.
class FullDisk {
 public:
  FullDisk() : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
    ::getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit none{1, before_.rlim_max};
    ::setrlimit(RLIMIT_FSIZE, &none);
  }
  FullDisk(const FullDisk&) = delete;
  FullDisk& operator=(const FullDisk&) = delete;
  ~FullDisk() {
    ::setrlimit(RLIMIT_FSIZE, &before_);
    std::signal(SIGXFSZ, handler_);
  }

 private:
  void (*handler_)(int);
  rlimit before_{};
};

Json stored(const Site& site, const Address& address) {
  return read_store(site.url, address).value_or(Json());
}

TEST_CASE("once it is synced, a runtime shows all that another had confirmed") {
  const Site site(each_kind());
  Runtime writer({.store = site.url});
  Runtime reader({.store = site.url});
  CHECK_FALSE(reader.pull("round").get());
  for (int round = 1; round <= 200; ++round) {
    writer.set("round", round).get();
    reader.synced().get();
    REQUIRE(reader.get("round") == round);
  }
}

TEST_CASE("a handler sees the text from before a set that follows its send, though the space is not loaded") {
  const Site site(each_durable_kind());
  Runtime({.store = site.url}).set("draft", "hello").get();

  Runtime runtime({.store = site.url});
  const auto submit =
      runtime.handler("submit", [](Tx& tx, const Json&) { tx.push("posts", tx.get("draft")); });
  const Future<Outcome> submitted = runtime.send("submit");
  runtime.set("draft", "").get();
  CHECK(submitted.get().state == EventState::handled);
  CHECK(stored(site, "posts") == Json::array({"hello"}));
  CHECK(stored(site, "draft") == "");
}

TEST_CASE("a recovered event waits for a computation that the host registers after its handler") {
  const Site site(each_durable_kind());
  const auto doubled = [](Tx& tx) { return tx.get(Cell<int>("price")) * 2; };
  {
    Runtime earlier({.store = site.url});
    const auto total = earlier.compute("total", doubled);
    earlier.set("price", 10);
    CHECK(earlier.get(total) == 20);
    earlier.edit([](Tx& tx) {
      tx.set("price", 500);
      tx.send("charge");
    });
    earlier.synced().get();
  }
  // Nothing needed the total after the price changed.
  REQUIRE(stored(site, "total") == 20);

  Runtime runtime({.store = site.url});
  const auto began = std::chrono::steady_clock::now();
  const auto charge =
      runtime.handler("charge", [](Tx& tx, const Json&) { tx.set("charged", tx.get("total")); });
  // These trips to the store give the event time to be found, and to run if nothing holds it.
  for (int trip = 0; trip < 5; ++trip) runtime.stored_events("charge").get();
  const auto total = runtime.compute("total", doubled);
  runtime.synced().get();
  // The event waits only for a second, so on a machine that stalled for longer either total is right.
  const bool stalled = std::chrono::steady_clock::now() - began >= 1s;
  const Json charged = runtime.get("charged");
  CHECK((charged == 1000 || (stalled && charged == 20)));
}

TEST_CASE("SQLite: a computation whose commit meets a full disk is not failed, and is stored later") {
  const Site site(Kind::sqlite);
  Runtime runtime({.store = site.url, .on_error = [](const Error&) {}});
  runtime.set("half", 21).get();
  const auto whole = runtime.compute("whole", [](Tx& tx) { return 2 * tx.get(Cell<int>("half")); });

  std::atomic<int> shown = 0;
  Handle view;
  std::optional<ErrorCode> refusal;
  {
    // No assertion may print in here, since the test's output may be a file.
    const FullDisk full;
    view = runtime.effect("view", [&shown, cell = whole.cell()](Tx& tx) { shown = tx.get(cell); });
    runtime.idle().get();
    // Commits reach the store in order, so by this one's verdict the computation's has met the disk too.
    try {
      runtime.set("probe", true).get();
    } catch (const Error& error) {
      refusal = error.code();
    }
  }
  REQUIRE(refusal == ErrorCode::store);

  REQUIRE(runtime.get(whole) == 42);
  runtime.synced().get();
  CHECK(stored(site, "whole") == 42);
  CHECK(shown == 42);
}

}  // namespace
}  // namespace stores

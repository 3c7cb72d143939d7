// Effects, scopes, batches, untrack and watched.

#include "tests/signals/stage.hpp"

namespace weft::signals::test {
namespace {

TEST_CASE_FIXTURE(Stage, "an Effect does not run inside the body that made it or woke it") {
  const State<int> s(rt(), 0);
  CHECK(show("e", s) == "e=0");
  const Effect outer(rt(), [=, this] {
    make_show("inner", [] { return 1; });
    s.set(1);
    note("returned");
  });
  CHECK(log() == "returned inner=1 e=1");
}

TEST_CASE("under the manual driver, an Effect waits for the next poll") {
  Runtime rt({.driver = Driver::manual});
  const State<int> s(rt, 0);
  const List<int> list(rt);
  std::string seen;
  const Effect effect(rt, [&] { seen += std::to_string(s.get() + static_cast<int>(list.size())); });
  const auto around_poll = [&] {
    seen += '|';
    rt.poll();
    return std::exchange(seen, {});
  };
  CHECK(around_poll() == "|0");
  s.set(1);
  CHECK(around_poll() == "|1");
  s.update([](int count) { return count + 1; });
  CHECK(around_poll() == "|2");
  list.add(0);
  CHECK(around_poll() == "|3");
}

TEST_CASE_FIXTURE(Stage,
                  "an Effect's own write does not run it again, and its error does not reach the writer") {
  const State<int> s(rt(), 0);
  const Effect effect(rt(), [=, this] {
    note("run");
    s.set(checked(s.get()) + 1);
  });
  CHECK(log() == "run");
  CHECK(code_of([&] { s.update([](int) { return -1; }); }) == "none");
  CHECK(log() == "run !thrown");
}

TEST_CASE_FIXTURE(Stage, "an Effect's cleanup runs before its next run, and at its disposal") {
  const State<int> s(rt(), 1);
  const Effect effect(rt(), [=, this] {
    const std::string value = std::to_string(s.get());
    note(value);
    return noting(value + "-undone");
  });
  CHECK(log() == "1");
  s.set(2);
  CHECK(log() == "1-undone 2");
  effect.dispose();
  CHECK(log() == "2-undone");
}

TEST_CASE_FIXTURE(Stage, "a cleanup reads what is written, untracked, and cannot read what is computed") {
  const State<int> s(rt(), 1);
  const Slot<int> slot(rt(), s);
  const Store<> store(rt(), R"({"list":[7]})"_json);
  const Memo<int> m = memo("m", [] { return 1; });
  const State<int> tick(rt(), 0);
  const Cleanup reads = [=, this] {
    note(Json{s.get(), slot.get(), store.keys(), store.list<int>("list").at(0)->get()}.dump());
    note(code_of([&] { std::ignore = m.get(); }));
  };
  const Effect effect(rt(), [=] { return tick.get() == 0 ? reads : Cleanup(); });
  CHECK(log() == "");
  s.set(2);
  tick.set(1);
  CHECK(log() == R"([2,2,["list"],7] would_deadlock)");
  s.set(3);
  CHECK(log() == "");
  const Scope until_shutdown(rt(), [&] { on_cleanup(rt(), reads); });
  rt().shutdown(std::chrono::seconds(5));
  CHECK(notes() == R"([3,3,["list"],7] would_deadlock)");
}

TEST_CASE_FIXTURE(Stage, "a cleanup's writes come after it") {
  const State<int> s(rt(), 1);
  const List<int> list(rt(), {7});
  CHECK(show("e", [=] { return Json{s.get(), list.size()}; }) == "e=[1,1]");
  const Effect effect(rt(), [=] {
    return [=] {
      s.update([](int count) { return count + 1; });
      list.remove_at(0);
    };
  });
  log();
  effect.dispose();
  CHECK(log().ends_with("e=[2,0]"));
}

TEST_CASE_FIXTURE(Stage, "disposal cancels a queued run, and may be repeated") {
  const State<int> s(rt(), 0);
  const Effect effect = make_show("e", [=] { return s.get(); });
  CHECK(log() == "e=0");
  batch(rt(), [&] {
    s.set(1);
    effect.dispose();
  });
  effect.dispose();
  CHECK(log() == "");
  CHECK(!effect.active());
}

TEST_CASE_FIXTURE(Stage, "an Effect may dispose of itself, and its last cleanup still runs") {
  const State<int> s(rt(), 0);
  std::optional<Effect> effect;
  effect.emplace(rt(), [&] {
    if (s.get() == 1) effect->dispose();
    note(std::to_string(s.get()));
    return noting("undone");
  });
  CHECK(log() == "0");
  s.set(1);
  CHECK(log() == "undone 1 undone");
  s.set(2);
  CHECK(log() == "");
  CHECK(nodes() == "");
}

TEST_CASE_FIXTURE(Stage, "a scope disposes of its children and then its cleanups, newest first") {
  std::optional<Memo<int>> owned;
  const Scope scope(rt(), [&] {
    on_cleanup(rt(), noting("first"));
    const Effect effect(rt(), [this] { return noting("effect"); });
    const Scope nested(rt(), [&] { on_cleanup(rt(), noting("nested")); });
    on_cleanup(rt(), noting("last"));
    owned = memo("m", [] { return 1; });
  });
  CHECK(owned->get() == 1);
  CHECK(log() == "m");
  scope.dispose();
  CHECK(log() == "nested effect last first");
  CHECK(nodes() == "");
  CHECK(code_of([&] { std::ignore = owned->get(); }) == "stopped");
  scope.run([&] {
    make_show("late", [] { return 1; });
    on_cleanup(rt(), noting("at-once"));
  });
  CHECK(log() == "!stopped at-once");
  CHECK(code_of([&] { on_cleanup(rt(), noting("nobody")); }) == "bad_argument");
}

TEST_CASE_FIXTURE(Stage, "a scope whose code throws is disposed of") {
  const auto code = [&] {
    on_cleanup(rt(), noting("undone"));
    throw Error(ErrorCode::refused, "no");
  };
  CHECK(code_of([&] { Scope(rt(), code); }) == "refused");
  CHECK(log() == "undone");
}

TEST_CASE_FIXTURE(Stage, "a scope leaves tracking on, and goes with its owner before its Effects can run") {
  const State<int> s(rt(), 1);
  const Effect outer(rt(), [=, this] {
    Scope(rt(), [&] {
      const std::string name = std::to_string(s.get());
      make_show(name, [=] { return s.get(); });
      on_cleanup(rt(), noting(name + "-undone"));
    });
  });
  CHECK(log() == "1=1");
  s.set(2);
  CHECK(log() == "1-undone 2=2");
}

TEST_CASE_FIXTURE(Stage, "a root scope, and what is made in unown, outlive the node that made them") {
  const State<int> s(rt(), 1);
  const auto value = [=] { return s.get(); };
  std::vector<Scope> kept;
  const Effect outer(rt(), [&] {
    const Scope owned(rt(), [&] { make_show("owned", value); });
    kept.push_back(Scope::root(rt(), [&] { make_show("root", value); }));
    kept.push_back(unown(rt(), [&] { return Scope(rt(), [&] { make_show("unowned", value); }); }));
  });
  CHECK(log() == "owned=1 root=1 unowned=1");
  outer.dispose();
  s.set(2);
  CHECK(log() == "root=2 unowned=2");
  kept.clear();
  CHECK(log() == "");
  CHECK(nodes() == "");
}

TEST_CASE_FIXTURE(Stage, "signals that a body makes and drops last until its next run, and do not wake it") {
  const State<int> s(rt(), 1);
  const Memo<int> outer = memo("outer", [=, this] {
    const State<int> local(rt(), s.get());
    return memo("inner", [=] { return local.get() * 2; }).get();
  });
  CHECK(show("e", outer) == "inner outer e=2");
  s.set(2);
  CHECK(log() == "inner outer e=4");
  CHECK(weft::test::split(nodes()).size() == 3);
}

TEST_CASE_FIXTURE(Stage, "a batch reads its own writes, and each Effect runs once, after it") {
  const State<int> a(rt(), 1);
  const State<int> b(rt(), 2);
  CHECK(show("e", [=] { return a.get() + b.get(); }) == "e=3");
  const int seen = batch(rt(), [&] {
    a.set(10);
    b.set(a.get() + 10);
    note("written");
    return b.get();
  });
  CHECK(seen == 20);
  CHECK(log() == "written e=30");
  batch(rt(), [&] {
    a.set(0);
    a.set(10);
  });
  CHECK(log() == "");
}

TEST_CASE_FIXTURE(Stage, "a batch sees its own writes through a Memo") {
  const State<int> s(rt(), 1);
  const Memo<int> m = memo("m", [=] { return s.get(); });
  const int during = batch(rt(), [&] {
    s.set(2);
    return m.get();
  });
  CHECK(during == 2);
  CHECK(m.get() == 2);
  // Before the write, in the trial, and after the commit.
  CHECK(log() == "m m m");
}

TEST_CASE_FIXTURE(Stage, "a batch that throws shows no write, wakes nothing and leaves no Effect") {
  const State<int> s(rt(), 1);
  CHECK(show("e", s) == "e=1");
  const auto code = [&] {
    s.set(2);
    make_show("made", [] { return 1; });
    checked(-1);
  };
  const Scope scope(rt(), [&] { CHECK(code_of([&] { batch(rt(), code); }) == "thrown"); });
  CHECK(log() == "!thrown");
  CHECK(nodes() == "e");
  CHECK(s.get() == 1);
}

TEST_CASE_FIXTURE(Stage, "an inner batch joins the transaction, and a throw undoes only its own writes") {
  const State<int> a(rt(), 0);
  const State<int> b(rt(), 0);
  CHECK(show("e", [=] { return Json{a.get(), b.get()}; }) == "e=[0,0]");
  const auto code = [=, this] {
    batch(rt(), [&] { a.set(1); });
    const auto failing = [&] {
      a.set(2);
      b.set(2);
      throw Error(ErrorCode::refused, "no");
    };
    note(code_of([&] { batch(rt(), failing); }));
  };
  batch(rt(), code);
  CHECK(log() == "refused e=[1,0]");
  a.set(0);
  CHECK(log() == "e=[0,0]");
  const Effect body(rt(), code);
  CHECK(log() == "refused e=[1,0]");
}

TEST_CASE_FIXTURE(Stage, "untrack gives fresh values, and a Memo inside it tracks its own inputs") {
  const State<int> s(rt(), 1);
  const State<int> tick(rt(), 0);
  const Memo<int> m = memo("m", [=] { return s.get(); });
  CHECK(show("e", [=, this] { return untrack(rt(), [&] { return m.get(); }) + tick.get(); }) == "m e=1");
  s.set(2);
  CHECK(log() == "");
  tick.set(10);
  CHECK(log() == "m e=12");
  tick.set(20);
  CHECK(log() == "e=22");
}

TEST_CASE_FIXTURE(Stage, "untrack leaves ownership alone, and restores tracking after a throw") {
  const State<int> s(rt(), 1);
  const auto code = [=, this] {
    const auto failing = [&] {
      const Effect child(rt(), [this] { return noting("child-undone"); });
      throw Error(ErrorCode::refused, "no");
    };
    code_of([&] { untrack(rt(), failing); });
    return s.get();
  };
  CHECK(show("e", code) == "e=1");
  s.set(2);
  CHECK(log() == "child-undone e=2");
}

TEST_CASE_FIXTURE(Stage, "watched starts at the first live reader and stops at the last, every time") {
  const State<int> s(rt(), 1, {.watched = watcher()});
  CHECK(log() == "");
  for (int round = 0; round < 2; ++round) {
    CHECK(show("e", s) == "e=1 start");
    CHECK(show("f", s) == "f=1");
    CHECK(hide("e") == "");
    CHECK(hide("f") == "stop");
  }
}

TEST_CASE_FIXTURE(Stage, "watched follows demand through Memos, and a pull is a reader while it lasts") {
  const State<int> s(rt(), 1, {.watched = watcher()});
  const Memo<int> m = memo("m", [=] { return s.get(); });
  CHECK(show("e", m) == "m e=1 start");
  CHECK(hide("e") == "stop");
  for (const Signal<int>& pulled : {Signal<int>(s), Signal<int>(m)}) {
    CHECK(pulled.get() == 1);
    CHECK(log() == "start stop");
  }
}

TEST_CASE_FIXTURE(Stage, "watched follows demand through a derived Collection and a Store's field") {
  const List<int> list(rt(), {1}, {.watched = watcher()});
  CHECK(show("e", list.map([](int item) { return -item; })) == "item e=[-1] start");
  CHECK(hide("e") == "stop");
  const Store<> store(rt(), {{"a", 1}}, {.watched = watcher()});
  CHECK(show("e", store.by_key("a")) == "e=1 start");
  CHECK(hide("e") == "stop");
}

TEST_CASE_FIXTURE(Stage,
                  "an untracked read or a branch not taken starts no watched, and a re-run restarts none") {
  const State<int> s(rt(), 1, {.watched = watcher()});
  const State<int> branch(rt(), 0);
  CHECK(show("peek", [=, this] { return untrack(rt(), [&] { return s.get(); }); }) == "peek=1");
  CHECK(show("e", [=] { return branch.get() == 0 ? 0 : s.get(); }) == "e=0");
  s.update([](int value) { return value; });
  CHECK(log() == "");
  branch.set(1);
  CHECK(log() == "e=1 start");
  branch.set(2);
  CHECK(log() == "e=1");
  branch.set(0);
  CHECK(log() == "e=0 stop");
}

TEST_CASE_FIXTURE(Stage, "watched on a Memo or a Task can invalidate it") {
  Invalidate invalidate;
  const auto keep_it = [&](Invalidate given) {
    invalidate = std::move(given);
    return noting("stop");
  };
  const auto counter = [count = 0]() mutable { return ++count; };
  CHECK(show("e", memo("m", counter, {.watched = keep_it})) == "m e=1");
  invalidate();
  CHECK(log() == "m e=2");
  CHECK(hide("e") == "stop");
  invalidate();
  CHECK(log() == "");

  CHECK(show("e", task("t", counter, {.watched = keep_it})) == "t");
  invalidate();
  CHECK(log() == "t");
  CHECK(take_launch().first.stop_token().stop_requested());
  land();
  CHECK(log() == "e=2");
}

TEST_CASE_FIXTURE(Stage, "an Effect can join a boundary, and takes its children with it") {
  const State<int> s(rt(), 1);
  const Handle tab = rt().boundary("tab", BoundaryKind::offscreen);
  const Effect parent(rt(), [=, this] { Scope(rt(), [&] { make_show("e", [=] { return s.get(); }); }); },
                      {.in = "tab"});
  CHECK(log() == "e=1");
  rt().hide("tab");
  s.set(2);
  CHECK(log() == "");
  rt().show("tab");
  CHECK(log() == "e=2");
}

TEST_CASE_FIXTURE(Stage, "a transition's writes to signals show at once with the work that they need") {
  const State<int> s(rt(), 1);
  const List<int> list(rt(), {1});
  const Task<int> t = task("t", [=] { return s.get() * 10; });
  const Collection<int> mapped = list.map([](int item) { return -item; });
  const Memo<int> sum = memo("sum", [=] { return mapped.get().back() + t.get(); });
  show("e", [=] { return Json{s.get(), sum.get()}; });
  land();
  CHECK(log() == "sum e=[1,9]");
  const auto start = [&] {
    return rt().transition("next", [=](Tx&) {
      s.set(2);
      list.add(2);
    });
  };
  const auto effects = [&] {
    const std::string all = log();
    return all.substr(std::min(all.find("e="), all.size()));
  };
  Transition cancelled = start();
  CHECK(effects() == "");
  cancelled.cancel();
  CHECK(effects() == "");
  CHECK(take_launch().first.stop_token().stop_requested());
  const Transition published = start();
  CHECK(effects() == "");
  CHECK(s.get() == 1);
  land();
  CHECK(effects() == "e=[2,18]");
}

TEST_CASE_FIXTURE(Stage, "a transition publishes a Memo that reads other signals at each run") {
  const List<int> list(rt(), {1, 2});
  const Memo<int> first =
      memo("first", [=] { return list.map([](int item) { return -item; }).get().front(); });
  show("e", first);
  rt().transition("next", [=](Tx&) { list.replace("0", 10); });
  CHECK(log().ends_with("e=-10"));
}

TEST_CASE_FIXTURE(Stage, "what a mapper makes goes with its item") {
  const List<int> list(rt(), {1, 2});
  show("e", list.map([this](int item) {
    on_cleanup(rt(), noting("gone" + std::to_string(item)));
    return item;
  }));
  list.remove("0");
  CHECK(log() == "e=[2] gone1");
}

TEST_CASE_FIXTURE(Stage, "signals may outlive their runtime") {
  const State<int> s(rt(), 1);
  const Effect effect(rt(), [this] { return noting("undone"); });
  log();
  rt().shutdown(std::chrono::seconds(5));
  CHECK(notes() == "undone");
  CHECK(!effect.active());
  s.set(2);
  CHECK(code_of([&] { std::ignore = s.get(); }) == "stopped");
}

}  // namespace
}  // namespace weft::signals::test

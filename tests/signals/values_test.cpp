// State, Memo, Sensor, Slot, Task and match.

#include "tests/signals/stage.hpp"

#include <cmath>
#include <thread>

namespace weft::signals::test {
namespace {

bool same_tens(int a, int b) { return a / 10 == b / 10; }
bool positive(int value) { return value > 0; }

TEST_CASE_FIXTURE(Stage, "a Memo and a Task with options deduce their types") {
  const Memo half(rt(), [] { return 0.5; }, {.name = "half"});
  const Task word(rt(), [] { return [](const std::stop_token&) { return std::string("done"); }; },
                  {.name = "word"});
  CHECK(show("e", [=] { return Json{half.get(), word.get()}; }) == "half word");
  work();
  CHECK(log() == R"(e=[0.5,"done"])");
}

TEST_CASE_FIXTURE(Stage, "a signal is a local document, which goes with its last copy") {
  std::optional<State<std::vector<int>>> state(std::in_place, rt(), std::vector{1, 2},
                                               StateOptions<std::vector<int>>{.name = "cart/items"});
  const Address address = state->address();
  CHECK(address.scope() == Address::Scope::local);
  CHECK(address.id().starts_with("cart_items#"));
  CHECK(held(address) == "[1,2]");
  state.reset();
  CHECK(held(address) == "absent");
  CHECK(log() == "");
}

TEST_CASE_FIXTURE(Stage,
                  "a signal with an address is that document, and what is there beats its initial value") {
  const State<int> first(rt(), 1, {.address = "count"});
  CHECK(show("e", first) == "e=1");
  rt().set("count", 2);
  CHECK(log() == "e=2");
  const State<int> second(rt(), 9, {.address = "count"});
  CHECK(second.get() == 2);
  second.update([](int count) { return count + 1; });
  CHECK(log() == "e=3");
  rt().set("count", "three");
  CHECK(log() == "!wrong_type");
}

TEST_CASE_FIXTURE(Stage, "a Memo with a shared address cannot read a signal that has none") {
  const State<int> local(rt(), 1);
  const State<int> shared(rt(), 2, {.address = "shared"});
  CHECK(show("e", memo("", [=] { return shared.get(); }, {.address = "good"})) == "good e=2");
  CHECK(show("f", memo("", [=] { return local.get(); }, {.address = "bad"})) == "bad !narrower_scope");
}

TEST_CASE_FIXTURE(Stage, "in a body, get and set use its transaction") {
  const State<int> s(rt(), 0);
  CHECK(show("e", s) == "e=0");
  const auto writer = [=, this] {
    s.set(5);
    note(std::to_string(s.get()));
    return checked(-1);
  };
  CHECK(show("writer", writer) == "5 !thrown");
  CHECK(s.get() == 0);
}

TEST_CASE_FIXTURE(Stage, "a Memo may set only the States that it declares") {
  const State<int> s(rt(), 0);
  const Number writes = [=] {
    s.set(1);
    return 2;
  };
  CHECK(show("e", memo("rogue", writes)) == "rogue !write_surface");
  CHECK(s.get() == 0);
  CHECK(show("f", memo("declared", writes, {.compute = {.writes = {s.address()}}})) == "declared f=2");
  CHECK(s.get() == 1);
}

TEST_CASE_FIXTURE(Stage, "outside a body, get sees earlier writes and leaves no subscription") {
  const State<int> s(rt(), 0);
  const Memo<int> m = memo("m", [=] { return s.get() * 2; });
  s.set(4);
  CHECK(m.get() == 8);
  CHECK(log() == "m");
  s.set(5);
  CHECK(log() == "");
  CHECK(live_computations() == "");
}

TEST_CASE_FIXTURE(Stage, "equality is structural, and null is a value") {
  const State<Json> s(rt(), Json::parse(R"({"a":1,"b":[2]})"));
  CHECK(show("e", s) == R"(e={"a":1,"b":[2]})");
  s.set(Json::parse(R"({"b":[2.0],"a":1})"));
  CHECK(log() == "");
  s.set(nullptr);
  CHECK(log() == "e=null");
  CHECK(code_of([&] { s.set(std::nan("")); }) == "bad_value");
}

TEST_CASE_FIXTURE(Stage, "a custom equality keeps the old value, and cannot tell equal values apart") {
  const State<int> s(rt(), 1, {.equals = same_tens});
  const State<int> never(rt(), 1, {.equals = [](int, int) { return false; }});
  CHECK(show("e", [=] { return s.get() + never.get(); }) == "e=2");
  s.set(2);
  never.set(1);
  CHECK(log() == "");
  CHECK(s.get() == 1);
  CHECK(show("f", memo("m", [=] { return never.get(); }, {.equals = same_tens})) == "m f=1");
  hide("e");
  never.set(2);
  CHECK(log() == "m");
  never.set(12);
  CHECK(log() == "m f=12");
}

TEST_CASE_FIXTURE(Stage, "update does not subscribe its caller") {
  const State<int> s(rt(), 0);
  const Effect counter(rt(), [=, this] {
    note("counter");
    s.update([](int count) { return count + 1; });
  });
  CHECK(log() == "counter");
  CHECK(s.get() == 1);
  s.set(10);
  CHECK(log() == "");
}

TEST_CASE("updates from many threads lose nothing") {
  Runtime rt;
  const State<int> s(rt, 0);
  std::vector<std::jthread> threads(4);
  for (std::jthread& thread : threads) {
    thread = std::jthread([s] {
      for (int i = 0; i < 50; ++i) s.update([](int count) { return count + 1; });
    });
  }
  threads.clear();
  CHECK(s.get() == 200);
}

TEST_CASE_FIXTURE(Stage, "a value that the guard rejects fails the write, and the signal stays") {
  const State<int> s(rt(), 1, {.guard = positive});
  CHECK(show("e", s) == "e=1");
  CHECK(code_of([&] { s.set(0); }) == "bad_value");
  CHECK(code_of([&] { s.update([](int) { return -1; }); }) == "bad_value");
  CHECK(code_of([&] { State<int>(rt(), 0, {.guard = positive}); }) == "bad_value");
  CHECK(log() == "!bad_value");
  CHECK(s.get() == 1);
  CHECK(show("f", memo("m", [=] { return s.get() - 1; }, {.guard = positive})) == "m !bad_value");
}

TEST_CASE_FIXTURE(Stage, "a Memo first runs when read, and holds its value or error until an input changes") {
  const State<int> s(rt(), 1);
  const Memo<int> m = memo("m", [=] { return checked(s.get()); });
  CHECK(log() == "");
  CHECK(m.get() + m.get() == 2);
  CHECK(log() == "m");
  s.set(-1);
  CHECK(code_of([&] { std::ignore = m.get(); }) + code_of([&] { std::ignore = m.get(); }) == "thrownthrown");
  CHECK(log() == "m !thrown !thrown");
  s.set(3);
  CHECK(m.get() == 3);
  CHECK(log() == "m");
}

TEST_CASE_FIXTURE(Stage, "a Memo may take its previous result, which survives a failure") {
  const State<int> s(rt(), 1);
  const Memo<int> most(rt(), 5, [=](int previous) { return std::max(previous, checked(s.get())); });
  CHECK(show("e", most) == "memo e=5");
  s.set(7);
  CHECK(log() == "memo e=7");
  s.set(-1);
  CHECK(log() == "memo !thrown");
  s.set(2);
  CHECK(log() == "memo e=7");
}

TEST_CASE("the validator blames a Memo that adds to its previous result, and not one that keeps a maximum") {
  std::string blamed;
  const auto hear = [&](const Trace& trace) {
    if (const auto* found = std::get_if<IdempotencyTrace>(&trace)) blamed += found->node;
  };
  Runtime runtime({.driver = Driver::manual, .on_trace = hear, .check_idempotency = true});
  const Memo<int> most(runtime, 0, [](int previous) { return std::max(previous, 3); });
  const Memo<int> total(runtime, 0, [](int previous) { return previous + 3; });
  CHECK(most.get() + total.get() == 6);
  CHECK(blamed == total.address().str());
}

TEST_CASE_FIXTURE(Stage, "a Sensor is unset until its setter is called, from any thread") {
  static_assert(!std::is_base_of_v<Writable<int>, Sensor<int>>);
  Setter<int> setter;
  const Sensor<int> sensor(rt(), [&](Setter<int> given) {
    setter = std::move(given);
    return watcher()();
  });
  CHECK(show("e", sensor) == "!unset start");
  std::jthread([&] { setter(3); }).join();
  CHECK(log() == "e=3");
  CHECK(hide("e") == "stop");
}

TEST_CASE_FIXTURE(Stage, "a Sensor may have an initial value, and may set itself as it starts") {
  const auto start = [](const Setter<int>& set) {
    set(2);
    return Cleanup();
  };
  CHECK(show("e", Sensor<int>(rt(), start, {.initial = 1})) == "e=1 e=2");
}

TEST_CASE_FIXTURE(Stage, "a Slot reads and writes through to a signal, or to a getter and a setter") {
  const State<int> s(rt(), 1);
  const Accessor<int> tenfold(rt(), [=] { return s.get() * 10; }, [=](int value) { s.set(value / 10); });
  const Slot<int> direct(rt(), s);
  const Slot<int> scaled(rt(), tenfold);
  CHECK(direct.current() == s);
  CHECK(scaled.current() == tenfold);
  CHECK(show("e", [=] { return direct.get() + scaled.get(); }) == "slot slot e=11");
  scaled.set(30);
  CHECK(log() == "slot slot e=33");
}

TEST_CASE_FIXTURE(Stage, "replacing a backing keeps the Slot's readers, and lets go of the old one") {
  const State<int> second(rt(), 2);
  const Slot<int> slot(rt(), State<int>(rt(), 1, {.watched = watcher()}));
  const Address first = slot.current().address();
  CHECK(show("e", slot) == "slot e=1 start");
  slot.replace(second);
  CHECK(weft::test::sorted(log()) == "e=2 slot stop");
  CHECK(held(first) == "absent");
  slot.replace(State<int>(rt(), 2));
  CHECK(log() == "slot");
  second.set(3);
  CHECK(log() == "");
}

TEST_CASE_FIXTURE(Stage, "a batch sees a Slot's new backing, and a throw puts the old one back") {
  const State<int> first(rt(), 1);
  const Slot<int> slot(rt(), first);
  CHECK(show("e", slot) == "slot e=1");
  const auto swap = [&] {
    slot.replace(State<int>(rt(), 2));
    note(std::to_string(slot.get()));
    checked(-1);
  };
  CHECK(code_of([&] { batch(rt(), swap); }) == "thrown");
  CHECK(log() == "2 !thrown");
  CHECK(slot.current() == first);
}

TEST_CASE_FIXTURE(Stage, "a Slot writes along a chain, and refuses a read-only backing or a loop") {
  const State<int> s(rt(), 1);
  const Slot<int> inner(rt(), s);
  const Slot<int> outer(rt(), inner);
  CHECK(show("e", s) == "e=1");
  outer.set(2);
  CHECK(log() == "e=2");
  CHECK(code_of([&] { inner.replace(outer); }) == "bad_argument");
  const auto refuses = [&](const Signal<int>& backing) {
    inner.replace(backing);
    return code_of([&] { outer.set(3); }) == "bad_argument";
  };
  CHECK(refuses(memo("m", [] { return 1; })));
  CHECK(refuses(Sensor<int>(rt(), [](const Setter<int>&) { return Cleanup(); })));
  CHECK(refuses(Accessor<int>(rt(), [] { return 1; })));
  CHECK(refuses(Accessor<int>(rt(), [] { return 1; }, [&](int value) { outer.set(value); })));
  CHECK(log() == "!bad_argument !bad_argument !bad_argument !bad_argument !bad_argument");
}

TEST_CASE_FIXTURE(Stage,
                  "a Task's work gets a stop token and the last good result, and its reads are untracked") {
  const State<int> s(rt(), 1);
  const State<int> later(rt(), 100);
  const Task<int> sum(rt(), [=] {
    return [later, input = s.get()](const std::stop_token& stop, const std::optional<int>& previous) {
      CHECK(stop.stop_possible());
      return checked(input) + previous.value_or(later.get());
    };
  });
  CHECK(show("e", sum) == "task");
  work();
  CHECK(log() == "e=101");
  later.set(200);
  CHECK(log() == "");
  s.set(-1);
  work();
  CHECK(log() == "task !thrown");
  s.set(2);
  work();
  CHECK(log() == "task e=103");
}

TEST_CASE("a pull waits for a Task's work on the pool") {
  for (const Driver driver : {Driver::manual, Driver::own_thread}) {
    Runtime rt({.driver = driver});
    const State s(rt, 20);
    const Task task(rt, [=] { return [input = s.get()](const std::stop_token&) { return input + 1; }; });
    CHECK(Memo(rt, [=] { return task.get() * 2; }).get() == 42);
  }
}

TEST_CASE_FIXTURE(Stage, "a Task's failure lasts until the next result, and an aborted one is never seen") {
  const State<int> s(rt(), 1);
  const Task<int> t = task("t", [=] { return s.get(); });
  CHECK(show("e", t) == "t");
  fail();
  CHECK(log() == "!refused");
  s.set(2);
  CHECK(log() == "t");
  CHECK(code_of([&] { std::ignore = t.get(); }) == "refused");
  s.set(3);
  CHECK(log() == "!refused t");
  fail();
  CHECK(log() == "");
  land();
  CHECK(log() == "e=3");
}

TEST_CASE_FIXTURE(Stage, "a result equal to the last wakes only the readers of pending") {
  const State<int> s(rt(), 1);
  const Task<int> t = task("t", [=] { return s.get(); }, {.equals = same_tens});
  CHECK(show("e", t) == "t");
  land();
  CHECK(log() == "e=1");
  CHECK(show("busy", [=] { return t.pending(); }) == "busy=false");
  s.set(2);
  CHECK(log() == "t busy=true");
  land();
  CHECK(log() == "busy=false");
}

TEST_CASE_FIXTURE(Stage, "abort drops the work and keeps the last result, and demand starts it again") {
  const State<int> s(rt(), 1);
  const Task<int> t = task("t", [=] { return s.get(); });
  show("e", t);
  land();
  s.set(2);
  log();
  t.abort();
  CHECK(log() == "t");
  const TaskRun<int> dropped = take_launch().first;
  CHECK(dropped.stop_token().stop_requested());
  CHECK(dropped.previous() == 1);
  dropped.resolve(9);
  CHECK(t.get() == 1);
  land();
  CHECK(log() == "e=2");
}

TEST_CASE_FIXTURE(Stage, "abort does nothing to a Task whose work has ended, in whatever way") {
  for (const Cleanup& end : std::vector<Cleanup>{[&] { land(); }, [&] { fail(); }, [&] { take_launch(); }}) {
    const Task<int> t = task("t", [] { return 1; });
    CHECK(show("busy", [=] { return t.pending(); }) == "t busy=true");
    end();
    CHECK(log() == "busy=false");
    t.abort();
    CHECK(log() == "");
  }
}

TEST_CASE_FIXTURE(Stage, "pending is false, and abort inert, on a signal that is not async") {
  const Memo<int> m = memo("m", [] { return 1; });
  const List<int> list(rt(), {1});
  CHECK(show("e", [=] { return Json{m.get(), m.pending(), list.pending()}; }) == "m e=[1,false,false]");
  m.abort();
  list.abort();
  CHECK(log() == "");
}

std::string codes(const std::vector<Error>& errors) {
  std::string joined;
  for (const Error& error : errors) joined.append("/").append(to_string(error.code()));
  return joined;
}

Branches<std::string, int> every_branch() {
  return {[] { return "unset"; }, codes, [](int value) { return std::to_string(value).append("?"); },
          [](int value) { return std::to_string(value); }};
}

TEST_CASE_FIXTURE(Stage, "match takes unset in place of waiting, and then error, stale or ok") {
  const State<int> s(rt(), 1);
  const Task<int> t = task("t", [=] { return s.get(); });
  const Memo<int> m = memo("m", [=] { return t.get(); });
  CHECK(show("e", [=] { return match<std::string>(t, every_branch()); }) == "t e=unset");
  CHECK(show("via", [=] { return match<std::string>(m, every_branch()); }) == "via=unset");
  land();
  CHECK(log() == "e=1 m via=1");
  hide("via");
  s.set(2);
  CHECK(log() == "t e=1?");
  fail();
  CHECK(log() == "e=/refused");
  s.set(3);
  CHECK(log() == "t");
  land();
  CHECK(log() == "e=3");
}

TEST_CASE_FIXTURE(Stage,
                  "match of several prefers unset, gives every error, and with no stale branch is ok") {
  const State<int> s(rt(), -1);
  const Task<int> t = task("t", [=] { return s.get(); });
  const Memo<int> m = memo("m", [=] { return checked(s.get()); });
  const auto both = [=] {
    return match<std::string>(std::tie(m, t),
                              {.unset = [] { return "unset"; },
                               .error = codes,
                               .ok = [](int a, int b) { return std::to_string(10 * a + b); }});
  };
  CHECK(show("e", both) == "m t e=unset");
  fail();
  CHECK(log() == "e=/thrown/refused");
  s.set(1);
  land();
  CHECK(log() == "m t e=/refused e=11");
  s.set(2);
  CHECK(log() == "m t e=21");
}

TEST_CASE_FIXTURE(Stage, "a throw in a branch of match goes to error or escapes, and match needs a body") {
  const State<int> s(rt(), -1);
  const auto ok = [](int value) { return std::to_string(checked(value)); };
  CHECK(show("e", [=] { return match<std::string>(s, {.error = codes, .ok = ok}); }) == "e=/thrown");
  CHECK(show("f", [=] { return match<std::string>(s, {.ok = ok}); }) == "!thrown");
  CHECK(code_of([&] { match<std::string>(s, {.ok = ok}); }) == "bad_argument");
}

}  // namespace
}  // namespace weft::signals::test

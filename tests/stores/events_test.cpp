// What every store does alike with stored events.

#include "actors/persistence/stores/sql/value_text.hpp"
#include "tests/stores/site.hpp"

#include <algorithm>
#include <set>

namespace stores {
namespace {

using namespace std::chrono_literals;
using Places = std::vector<std::int64_t>;

constexpr StoreTime soon{100s};
constexpr StoreTime later{200s};

EventStanding failed(const std::string& message) {
  return {never_due, {}, Error(ErrorCode::thrown, message, {"node", "address", "hint"})};
}

void add(Store& store, std::vector<EventRow> events) {
  Group group;
  group.added_events = std::move(events);
  commit(store, std::move(group));
}

void remove(Store& store, const Places& places) {
  Group group;
  for (const std::int64_t place : places) group.removed_events.push_back({"main", Place{place}});
  commit(store, std::move(group));
}

Places places_in(Store& store, const EventRange& range) {
  Places places;
  for (const EventRow& event : store.events(range)) places.push_back(number(event.place));
  return places;
}

/// Two events of the stream `s` in each state, out of order, and three of other streams.
void add_mixture(Store& store) {
  const DocumentName stream = doc("s");
  add(store, {event_at(stream, 1, failed("first")), event_at(stream, 2, {later}), event_at(stream, 3),
              event_at(doc("s", "ann"), 4), event_at(stream, 5, {soon}),
              event_at(doc("t"), 6, failed("other")), event_at(stream, 7),
              event_at(stream, 8, failed("second")), event_at(DocumentName::stored("far", "s", ""), 1)});
}

TEST_CASE("an event comes back with all its parts") {
  const Site site(each_kind());
  const auto writer = site.open();
  const EventRow sent{.id = {~0ULL, 1},
                      .stream = doc("s", "ann"),
                      .payload = parse_value(R"({"a":[1.0,null]})"),
                      .label = LabelSet(Label{"secret"}),
                      .place = Place{1},
                      .sender = writer->session(),
                      .sent = StoreTime(1'800'000'000'123'457us),
                      .reserved = true,
                      .standing = {never_due, {3, 2}, failed(std::string("a\0\n\"é", 6)).error}};
  add(*writer, {sent});

  const EventRow found = events_of(*site.open(), sent.stream).at(0);
  CHECK(found.id == sent.id);
  CHECK(found.stream == sent.stream);
  CHECK(to_text(found.payload) == to_text(sent.payload));
  CHECK(found.label == sent.label);
  CHECK(found.place == sent.place);
  CHECK(found.sender == sent.sender);
  CHECK(found.sent == sent.sent);
  CHECK(found.reserved);
  CHECK(found.standing.set_aside());
  CHECK(found.standing.crashes == CrashCount{3, 2});
  CHECK(found.standing.error == sent.standing.error);
}

TEST_CASE("a range gives one stream's events by due time and place, from any point") {
  const Site site(each_kind());
  const auto store = site.open();
  add_mixture(*store);
  const DocumentName stream = doc("s");
  CHECK(places_in(*store, {.stream = stream, .limit = SIZE_MAX}) == Places{3, 7, 5, 2, 1, 8});
  CHECK(places_in(*store, {.stream = stream, .limit = 3}) == Places{3, 7, 5});
  CHECK(places_in(*store, {.stream = stream, .after = Place{3}, .limit = 3}) == Places{7, 5, 2});
  CHECK(places_in(*store, {.stream = stream, .last_due = due_at_once, .limit = 9}) == Places{3, 7});
  CHECK(places_in(*store, {.stream = stream, .last_due = soon, .limit = 9}) == Places{3, 7, 5});
  CHECK(places_in(*store, {stream, soon, Place{5}, later, {}, 9}) == Places{2});
  CHECK(places_in(*store, {.stream = stream, .due = never_due, .limit = 9}) == Places{1, 8});
  CHECK(places_in(*store, {.stream = doc("s", "ann"), .limit = 9}) == Places{4});
  CHECK(places_in(*store, {.stream = doc("s", "bob"), .limit = 9}).empty());
}

TEST_CASE("events may share an id, and a range with that id finds each of them") {
  const Site site(each_kind());
  const auto store = site.open();
  std::vector events{event_at(doc("s"), 1), event_at(doc("s"), 2, failed("no")), event_at(doc("s"), 3)};
  const EventId id = events[1].id = events[2].id;
  add(*store, events);
  CHECK(places_in(*store, {.stream = doc("s"), .id = id, .limit = 9}) == Places{3, 2});
  CHECK(places_in(*store, {.stream = doc("s"), .id = id, .limit = 1}) == Places{3});
}

TEST_CASE("arrivals name each stream with events after a place, and its earliest delayed one among them") {
  const Site site(each_kind());
  const auto store = site.open();
  add_mixture(*store);
  const auto after = [&](std::int64_t place) {
    std::set<std::string> lines;
    for (const auto& [stream, last, first_due] : store->arrivals("main", Place{place})) {
      const std::string due = first_due == never_due ? "never" : first_due == soon ? "soon" : "wrong";
      lines.insert(stream.id() + stream.user() + " " + std::to_string(number(last)) + " " + due);
    }
    return lines;
  };
  CHECK(after(0) == std::set<std::string>{"s 8 soon", "sann 4 never", "t 6 never"});
  CHECK(after(5) == std::set<std::string>{"s 8 never", "t 6 never"});
  CHECK(after(8).empty());
  store->begin(main_space);
  CHECK(after(7) == std::set<std::string>{"s 8 never"});
  CHECK(after(8).empty());
  store->rollback();
  remove(*store, {6, 8});
  CHECK(after(5) == std::set<std::string>{"s 7 never"});
}

TEST_CASE("a space remembers its last place after the event is gone") {
  const Site site(each_kind());
  const auto store = site.open();
  CHECK(store->last_place("main") == Place::none);
  add_mixture(*store);
  remove(*store, {1, 7, 8});
  append(*store, 0, {set(doc("a"), "", "1")});
  CHECK(places_in(*store, {.stream = doc("s"), .limit = 9}) == Places{3, 5, 2});
  CHECK(events_of(*store, DocumentName::stored("far", "s", "")).size() == 1);

  const auto other = site.open();
  CHECK(other->last_place("main") == Place{8});
  other->begin(main_space);
  CHECK(other->last_place("main") == Place{8});
  CHECK(other->last_place("far") == Place{1});
  other->rollback();
}

TEST_CASE("changing a standing moves its event in the order, and standings tell which events are gone") {
  const Site site(each_kind());
  const auto store = site.open();
  add_mixture(*store);
  Group group;
  group.changed_events = {{"main", Place{1}, {due_at_once, {1, 0}}},
                          {"main", Place{3}, failed("third")},
                          {"main", Place{2}, {due_at_once, {1, 0}}},
                          {"main", Place{7}, {due_at_once, {2, 1}}}};
  group.removed_events = {{"main", Place{5}}};
  commit(*store, group);
  CHECK(places_in(*store, {.stream = doc("s"), .limit = 9}) == Places{1, 2, 7, 3, 8});
  CHECK(events_of(*store, DocumentName::stored("far", "s", "")).at(0).standing.crashes == CrashCount{});

  store->begin(main_space);
  const auto found = store->standings("main", std::vector{Place{7}, Place{5}, Place{3}, Place{1}, Place{7}});
  CHECK(store->standings("main", {}).empty());
  store->rollback();
  CHECK(found.at(0).value().crashes == CrashCount{2, 1});
  CHECK_FALSE(found.at(1).has_value());
  CHECK(found.at(2).value().error == failed("third").error);
  CHECK_FALSE(found.at(3).value().error.has_value());
  CHECK(found.at(4).has_value());
}

TEST_CASE("a follower hears of a commit that only adds an event") {
  const Site site(each_kind());
  const auto follower = site.open();
  bool rung = false;
  follower->set_doorbell([&] { rung = true; });
  has_news(*follower);
  add(*site.open(), {event_at(doc("s"), 1)});
  CHECK((follower->blocks() ? follower->wait(-1, std::chrono::minutes(1)) : rung));
}

TEST_CASE("the clock counts microseconds since 1970, inside a transaction and outside") {
  const Site site(each_kind());
  const auto store = site.open();
  const auto before = std::chrono::floor<StoreTime::duration>(std::chrono::system_clock::now());
  std::vector<StoreTime> readings;
  for (int i = 0; i < 5; ++i) {
    readings.push_back(store->now());
    store->begin(main_space);
    readings.push_back(store->now());
    store->rollback();
  }
  CHECK(std::ranges::is_sorted(readings));
  CHECK(before <= readings.front());
  CHECK(readings.back() <= std::chrono::system_clock::now());
  CHECK(std::ranges::any_of(readings, [](StoreTime time) { return time.time_since_epoch() % 1ms != 0us; }));
}

TEST_CASE("only a memory store's last connection would lose events by closing") {
  const Site site(each_kind());
  const auto store = site.open();
  add_mixture(*store);
  CHECK(store->events_lost_on_closing() == (site.kind == Kind::memory ? 6 : 0));
  const auto other = site.open();
  CHECK(store->events_lost_on_closing() == 0);
}

TEST_CASE("a durable store refuses a place that it has given out before") {
  const Site site(each_durable_kind());
  const auto store = site.open();
  add(*store, {event_at(doc("s"), 1)});
  remove(*store, {1});
  CHECK_THROWS_WITH_AS(add(*store, {event_at(doc("s"), 1)}), says("an event out of turn"), Error);
  CHECK(events_of(*store, doc("s")).empty());
}

}  // namespace
}  // namespace stores

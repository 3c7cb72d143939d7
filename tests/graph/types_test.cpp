// Types mean what they say (W8).

#include "tests/runtime/rig.hpp"

#include <weft/signals.hpp>

#include <set>

namespace weft::test {
namespace {

enum class Rank : std::uint8_t { admin, guest };
// NOLINTNEXTLINE(cppcoreguidelines-avoid-c-arrays,modernize-avoid-c-arrays): the macro's.
NLOHMANN_JSON_SERIALIZE_ENUM(Rank, {{Rank::admin, "admin"}, {Rank::guest, "guest"}})

struct Account {
  Rank rank{};
  int visits = 0;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Account, rank, visits)

struct Team {
  std::string name;
  std::vector<Account> accounts;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Team, name, accounts)

/// Means to change what it reads.
struct Trimmed {
  std::string text;
};
void to_json(Json& json, const Trimmed& trimmed) { json = trimmed.text; }
void from_json(const Json& json, Trimmed& trimmed) { trimmed.text = json.get<std::string>().substr(1); }

template <class To, class Given>
concept CanSet = requires(Runtime& runtime, Tx& tx, const To& to, const Given& value) {
  runtime.set(to, value);
  tx.set(to, value);
};
template <class To, class Given>
concept CanPush = requires(Tx& tx, const To& to, const Given& value) { tx.push(to, value); };
template <class To, class Given>
concept CanSend = requires(Tx& tx, const To& to, const Given& value) { tx.send(to, value); };

static_assert(CanSet<Cell<int>, std::size_t> && CanSet<Cell<double>, int> && CanSet<Cell<>, Team> &&
              CanSet<Cell<std::string>, std::string_view> && CanSet<Computation<int>, int> &&
              CanPush<Cell<std::vector<Account>>, Account> && CanPush<Cell<>, Team>);
static_assert(!CanSet<Cell<int>, const char*> && !CanSet<Cell<int>, double> &&
              !CanSet<Cell<bool>, const char*> && !CanSet<Cell<int>, bool> && !CanSet<Cell<int>, Json> &&
              !CanSet<Cell<Team>, Account> && !CanPush<Cell<std::vector<Account>>, Team> &&
              !CanPush<Cell<int>, int> && !CanSend<Stream<int>, double> && !CanSend<Stream<Team>, Account>);

/// The address that reading the value as a `T` fails at, or "read".
template <class T>
std::string fault_in(Rig& rig, const char* json) {
  rig.set("v", Json::parse(json));
  try {
    rig.runtime().get(Cell<T>("v"));
    return "read";
  } catch (const Error& error) {
    CHECK(rig.errors() == "pull:wrong_type");
    return error.address();
  }
}

TEST_CASE_FIXTURE(Manual, "a value that its type would misread fails, with the part at fault") {
  CHECK(fault_in<Rank>(*this, R"("banned")") == "v");
  CHECK(fault_in<Team>(*this, R"({"name": "banned", "accounts": [{"rank": "admin", "visits": 1},
                                                                 {"rank": "banned", "visits": 1}]})") ==
        "v/accounts/1/rank");
  CHECK(fault_in<Team>(*this, R"({"name": "", "accounts": [{"rank": "admin", "visits": 1},
                                                           {"rank": "admin", "visits": "x"}]})") ==
        "v/accounts/1/visits");
  CHECK(fault_in<Account>(*this, R"({"rank": "guest", "visits": true})") == "v/visits");
  CHECK(fault_in<Account>(*this, R"({"rank": "guest"})") == "v/visits");
  CHECK(fault_in<std::pair<int, int>>(*this, "[1, 2, 3]") == "v/2");
  CHECK(fault_in<float>(*this, "1e300") == "v");
}

TEST_CASE_FIXTURE(Manual, "a type may reorder, round or rewrite what it understands") {
  CHECK(fault_in<std::set<Rank>>(*this, R"(["guest", "admin", "guest"])") == "read");
  CHECK(fault_in<float>(*this, "0.1") == "read");
  CHECK(fault_in<Trimmed>(*this, R"(" tea")") == "read");
}

TEST_CASE_FIXTURE(Manual, "a write after a read keeps unknown members, or fails if it changes their array") {
  const Cell<Team> team("team");
  set("team",
      Json::parse(R"({"name": "a", "motto": "m", "accounts": [{"rank": "admin", "visits": 1, "x": 1}]})"));
  const auto change = [&](const std::function<void(Team&)>& how) {
    return code_of(edit([=](Tx& tx) {
      Team read = tx.get(team);
      how(read);
      tx.set(team, read);
    }));
  };
  CHECK(change([](Team& read) { read.name = "b"; }) == "none");
  CHECK(change([](Team& read) { ++read.accounts[0].visits; }) == "wrong_type");
  CHECK(errors() == "edit:wrong_type");
  edit([=](Tx& tx) {
    tx.set(team.key<std::vector<Account>>("accounts").at(0), {Rank::guest, tx.get(team).accounts[0].visits});
  });
  CHECK(held("team") == R"({"accounts":[{"rank":"guest","visits":1,"x":1}],"motto":"m","name":"b"})");
  edit([=](Tx& tx) { tx.set(team, {"c", {}}); });
  CHECK(held("team") == R"({"accounts":[],"name":"c"})");
}

TEST_CASE_FIXTURE(Manual, "a shared State's update keeps unknown members") {
  set("account", {{"rank", "guest"}, {"visits", 1}, {"email", "e"}});
  const signals::State<Account> account(runtime(), {}, {.address = "account"});
  account.update([](Account held) { return Account{held.rank, held.visits + 1}; });
  CHECK(held("account") == R"({"email":"e","rank":"guest","visits":2})");
}

}  // namespace
}  // namespace weft::test

// Random compositions of views, against working each out from nothing on plain maps.

#include "tests/runtime/random_graph.hpp"
#include "tests/runtime/rig.hpp"

#include <weft/table.hpp>

#include <algorithm>
#include <numeric>

namespace weft::test {
namespace {

using Rows = std::map<std::string, int>;
constexpr int written_tables = 2;

/// A view of the table `source`, and for a join of `other`. Tables are numbered, the written ones first.
struct Query {
  enum class Kind : std::uint8_t {
    filter,
    map,
    count,
    sum,
    min,
    max,
    fold,
    reversible_fold,
    join,
    left_join
  };
  Kind kind;
  int source, other, modulus;
};

std::string table_name(std::size_t table) { return "t" + std::to_string(table); }

int take_in(Query::Kind kind, int total, int row) {
  using enum Query::Kind;
  if (kind == min || kind == max) return kind == min ? std::min(total, row) : std::max(total, row);
  if (kind == fold) return (total * 3 + row) % 1009;
  return kind == reversible_fold ? total ^ row : total + (kind == count ? 1 : row);
}

Rows work_out(const Query& query, const Rows& source, const Rows& other) {
  using enum Query::Kind;
  Rows made;
  for (const auto& [key, row] : source) {
    const std::string group = std::to_string(row % query.modulus);
    if (query.kind == filter) {
      if (row % query.modulus != 0) made[key] = row;
    } else if (query.kind == map) {
      made[key] = row / query.modulus;
    } else if (query.kind >= join) {
      if (other.contains(group) || query.kind == left_join)
        made[key] = row + (other.contains(group) ? other.at(group) : 5);
    } else {
      int& total = made.try_emplace(group, query.kind == min ? row : 0).first->second;
      total = take_in(query.kind, total, row);
    }
  }
  return made;
}

Table<int> define(const Query& query, const std::string& name, const Table<int>& source,
                  const Table<int>& other) {
  using enum Query::Kind;
  const ComputeOptions options{.fingerprint = "1"};
  const auto by = [modulus = query.modulus](int row) { return row % modulus; };
  const auto step = [kind = query.kind](int total, int row) { return take_in(kind, total, row); };
  const auto grouped = [&](const auto& aggregate) {
    return Table<int>(source.group_by(name, by, aggregate, options).relation());
  };
  switch (query.kind) {
    case filter:
      return source.filter(name, by, options);
    case map:
      return source.map(name, [modulus = query.modulus](int row) { return row / modulus; }, options);
    case count:
      return grouped(weft::count());
    case sum:
      return grouped(weft::sum(std::identity()));
    case min:
      return grouped(weft::min(std::identity()));
    case max:
      return grouped(weft::max(std::identity()));
    case fold:
      return grouped(weft::fold(0, step));
    case reversible_fold:
      return grouped(weft::fold(0, step, step));
    case join:
      return source.join(name + "j", other, by, options)
          .map(name, [](const auto& row) { return row.left + row.right; }, options);
    default:
      return source.left_join(name + "j", other, by, options)
          .map(name, [](const auto& row) { return row.left + row.right.value_or(5); }, options);
  }
}

class Queries {
 public:
  explicit Queries(std::uint64_t seed)
      : dice_(seed), rig_(checked_simulation(seed)), keys_(dice_.one_in(10) ? 600 : 12) {
    for (int table = written_tables; table < 7; ++table)
      queries_.push_back({static_cast<Query::Kind>(dice_.below(10)), dice_.below(table), dice_.below(table),
                          2 + dice_.below(9)});
    open();
    rig_.edit(change(keys_));
  }

  void step() {
    const int choice = dice_.below(10);
    const auto before = written_;
    if (choice < 4) {
      rig_.edit(change(1 + dice_.below(3)));
    } else if (choice < 6) {
      try_out();
    } else if (choice < 7) {
      rig_.refuse("edit");
      rig_.edit(change(2));
      REQUIRE(rig_.errors() == "edit:refused");
      written_ = before;
    } else if (choice < 9) {
      const Transition transition = rig_.runtime().transition("slowly", change(2));
      rig_.settle();
      REQUIRE(transition.get().state == TransitionState::published);
    } else {
      rig_.remove("view");
      index_.reset();
      tables_.clear();
      if (dice_.one_in(2)) rig_.edit(change(1));
      rig_.restart();
      open();
    }
    const std::size_t table = dice_.below(static_cast<int>(tables_.size()));
    REQUIRE(Json::parse(rig_.pull(tables_[table])) == Json(expected(table)));
    std::vector<std::pair<int, std::string>> ordered;
    for (const auto& [key, row] : expected(tables_.size() - 1)) ordered.emplace_back(row, key);
    std::ranges::sort(ordered);
    ordered.resize(std::min<std::size_t>(ordered.size(), 3));
    REQUIRE(Json(shown_) == Json(ordered));
  }

 private:
  void open() {
    for (std::size_t i = 0; i < written_tables; ++i)
      tables_.push_back(rig_.runtime().table<int>(table_name(i)));
    for (const Query& query : queries_)
      tables_.push_back(
          define(query, table_name(tables_.size()), tables_[query.source], tables_[query.other]));
    index_ = tables_.back().order_by("index", std::identity(), {.fingerprint = "1"});
    rig_.effect("view", [this](Tx& tx) {
      const Page<int> page = tx.range(*index_, {.limit = 3});
      shown_.clear();
      for (const auto& [key, row] : page) shown_.emplace_back(row, key);
    });
  }

  /// Changes that many rows of each written table in the model, and returns an edit that does the same.
  Action change(int count) {
    std::vector<std::pair<Address, std::optional<int>>> writes;
    for (std::size_t table = 0; table < written_tables; ++table) {
      for (int i = 0; i < count; ++i) {
        const std::string key = std::to_string(dice_.below(keys_));
        const bool erases = dice_.one_in(4) && written_.at(table).erase(key) != 0;
        if (!erases) written_.at(table)[key] = dice_.below(100);
        writes.emplace_back(Address(table_name(table)).key(key),
                            erases ? std::nullopt : std::optional(written_.at(table)[key]));
      }
    }
    return [writes](Tx& tx) {
      for (const auto& [row, value] : writes) value ? tx.set(row, *value) : tx.erase(row);
    };
  }

  /// An edit reads a view after its own writes.
  void try_out() {
    const Action write = change(2);
    const std::size_t table = dice_.below(static_cast<int>(tables_.size()));
    Rows got;
    rig_.edit([&](Tx& tx) {
      write(tx);
      got = tx.get(tables_[table]);
    });
    REQUIRE(Json(got) == Json(expected(table)));
  }

  [[nodiscard]] Rows expected(std::size_t table) const {
    std::vector<Rows> all(written_.begin(), written_.end());
    for (const Query& query : queries_) all.push_back(work_out(query, all[query.source], all[query.other]));
    return all[table];
  }

  Dice dice_;
  Rig rig_;
  int keys_;
  std::vector<Query> queries_;
  std::array<Rows, written_tables> written_;
  std::vector<Table<int>> tables_;
  std::optional<Index<int>> index_;
  std::vector<std::pair<int, std::string>> shown_;
};

TEST_CASE("random views are right through edits, reverts, trials, transitions and restarts") {
  for_each_seed([](std::uint64_t seed) {
    Queries queries(seed);
    for (int step = 0; step < 12; ++step) {
      INFO("step ", step);
      queries.step();
    }
  });
}

}  // namespace
}  // namespace weft::test

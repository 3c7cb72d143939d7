#include "messages/data/operation.hpp"

#include "actors/invalidation/reader_index.hpp"
#include "messages/data/link.hpp"

#include <doctest/doctest.h>

#include <array>
#include <random>
#include <set>
#include <vector>

namespace weft::detail {
namespace {

using Verb = Operation::Verb;

/// These let random writes make and break links, too.
constexpr auto keys = std::to_array<std::string_view>({"a", "0", "1", "/", "link@1"});

Value random_value(std::mt19937& random, int room) {
  const auto kind = random() % (room == 0 ? 1 : 4);
  if (kind == 0) return Value::integer(static_cast<std::int64_t>(random() % 2));
  if (kind == 1) return make_link("elsewhere", false);
  Value container = kind == 2 ? Value::array() : Value::object();
  for (auto count = random() % 3; count != 0; --count) {
    if (container.is_array()) {
      container.push(random_value(random, room - 1));
    } else {
      container.change(keys.at(random() % keys.size())) = random_value(random, room - 1);
    }
  }
  return container;
}

/// Every path of up to three steps, each read both ways.
std::vector<Report::ReadPlace> all_reads() {
  std::vector<Path> paths(1);
  for (std::size_t i = 0; paths[i].size() < 3; ++i) {
    for (const std::string_view text : keys) {
      const Key key(text);
      paths.push_back(Path(paths[i], {&key, 1}));
    }
  }
  std::vector<Report::ReadPlace> reads;
  for (const Path& path : paths) {
    for (const Depth depth : {Depth::deep, Depth::shallow}) reads.push_back({DocumentId{}, depth, path});
  }
  return reads;
}

ReaderIndex index_of(const std::vector<Report::ReadPlace>& reads) {
  Report report;
  report.read_places = reads;
  for (std::uint32_t i = 0; i < reads.size(); ++i) {
    report.added.push_back({NodeId{i}, Role::computation});
    report.new_reads.push_back({NodeId{i}, {i, i + 1}, {}});
  }
  ReaderIndex index;
  Findings findings;
  index.process(report, findings);
  return index;
}

TEST_CASE("a change invalidates exactly the reads that would now see something else (V5)") {
  const std::vector<Report::ReadPlace> reads = all_reads();
  ReaderIndex index = index_of(reads);
  std::mt19937 random(3);
  Contents contents;
  for (int step = 0; step < 2000; ++step) {
    CAPTURE(step);
    const Operation operation{random() % 3 == 0 ? Verb::erase : Verb::set,
                              reads[random() % (random() % 2 == 0 ? 62 : reads.size())].path,
                              random_value(random, 3)};
    if (refusal(contents.value, operation, AddressParts::document("d"))) continue;
    const Value before = contents.value;
    apply(contents, operation);

    Report report;
    const auto difference = difference_at(before, contents.value,
                                          step % 2 == 0 ? extent(before, operation) : footprint(operation));
    if (difference)
      report.changes.push_back({DocumentId{}, NodeId::none, Tick{1}, false, false, *difference, {}});
    Findings findings;
    index.process(report, findings);
    std::set<NodeId> invalid;
    for (const Findings::Invalid& found : findings.invalid) invalid.insert(found.node);

    for (std::uint32_t i = 0; i < reads.size(); ++i) {
      const auto& [document, depth, path] = reads[i];
      const bool differs = !Sighting(walk(before, path), depth).matches(walk(contents.value, path));
      const bool affected = difference && affects(*difference, path, depth);
      if (differs != invalid.contains(NodeId{i}) || differs != affected) {
        FAIL("writing ", operation.path.str(), " and reading ", path.str(), ": it differs: ", differs);
      }
    }
  }
}

TEST_CASE("a removed node leaves nothing in the index") {
  const std::vector<Report::ReadPlace> reads = all_reads();
  ReaderIndex index = index_of(reads);
  CHECK(index.size() == reads.size());
  Report report;
  for (std::uint32_t i = 0; i < reads.size(); ++i) report.removed.push_back(NodeId{i});
  Findings findings;
  index.process(report, findings);
  index.check_invariants();
  CHECK(index.size() == 0);
}

TEST_CASE("stamps move with an array's elements, and declared labels stay in place (L1, L2)") {
  Contents contents{Value::array(), {}};
  const auto write = [&](Verb verb, const char* path, const Label& label) {
    apply(contents, {verb, Path::parse(path), Value::null(), LabelSet(label)});
  };
  const auto label = [&](const char* path, Depth depth = Depth::deep) {
    return contents.labels.of_read(Path::parse(path), depth).names();
  };
  write(Verb::set, "/0", {"first"});
  write(Verb::set, "/1", {"second"});
  write(Verb::declare, "/1", {"place"});
  CHECK(label("") == Label{"first", "place", "second"});
  CHECK(label("", Depth::shallow).empty());
  write(Verb::erase, "/0", {});
  CHECK(label("/0/below") == Label{"second"});
  CHECK(label("/1") == Label{"place"});
  write(Verb::set, "", {});
  CHECK(label("") == Label{"place"});
}

}  // namespace
}  // namespace weft::detail

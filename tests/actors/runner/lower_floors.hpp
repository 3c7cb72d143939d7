#pragma once

// The runner's lower floors, put together by hand with no actors and no bodies. Each checks its invariants
// when a test ends.

#include "actors/runner/nodes/registrar.hpp"
#include "actors/runner/replica/replica.hpp"
#include "messages/data/json_text.hpp"
#include "messages/data/value_json.hpp"

#include <doctest/doctest.h>
#include <nlohmann/json.hpp>

#include <string>
#include <utility>
#include <vector>

namespace weft::detail::test {

inline Value value_of(const char* json) { return to_value(Json::parse(json)); }

class ReplicaFloor {
 public:
  ReplicaFloor() { main.state = Space::State::loaded; }
  ReplicaFloor(const ReplicaFloor&) = delete;
  ReplicaFloor& operator=(const ReplicaFloor&) = delete;
  ~ReplicaFloor() {
    CHECK_NOTHROW(pending.check_invariants());
    CHECK_NOTHROW(replica.check_invariants());
  }

  Document& document(const Address& address) { return documents.document(address); }
  DocumentWrite set(const Address& address, const char* json) {
    return {&document(address), {Operation::Verb::set, AddressParts::path(address), value_of(json)}};
  }
  /// Shows a write, and makes a commit of it.
  CommitId commit(const DocumentWrite& write) {
    const CommitId id = pending.open(*write.document->space, {}).id;
    pending.add_write(*write.document) = write.operation;
    replica.apply(write);
    return id;
  }
  /// An update about `main` that decides its next `count` commits, up to that one.
  [[nodiscard]] Update update(CommitId decided = CommitId::none, std::size_t count = 0) const {
    Update made;
    made.space = main.id;
    made.decided = decided;
    made.count = count;
    return made;
  }
  std::string shown(const Address& address) { return to_text(document(address).contents.value); }
  /// The changes that were reported since the last call, as `cart/tea: 1 > 2;`.
  std::string changes() {
    std::string text;
    for (const Report::Change& change : journal.report.changes) {
      text += documents[change.document].spell(change.difference.path) + ": " +
              to_text(change.difference.before) + " > " + to_text(change.difference.after) + ";";
    }
    journal.report.changes.clear();
    return text;
  }

  Options options;
  Clock clock{Clock::Source::simulated};
  Hooks hooks{options};
  Journal journal;
  DocumentTable documents;
  PendingCommits pending{3};
  Provenance provenance{hooks, clock};
  Replica replica{documents, pending, journal, provenance, ShortWays::all};
  Space& main = documents.space("main");
};

class NodeFloor : public ReplicaFloor {
 public:
  NodeFloor() = default;
  NodeFloor(const NodeFloor&) = delete;
  NodeFloor& operator=(const NodeFloor&) = delete;
  ~NodeFloor() {
    CHECK_NOTHROW(nodes.check_invariants());
    nodes.remove_all();
  }

  Node& computation(const Address& output, Node* owner = nullptr) {
    AddComputation call = computation_call(output, nullptr, {});
    return *registrar.add(call, owner);
  }

  /// The names of the nodes that were removed, in order.
  std::vector<std::string> removed;
  NodeTable nodes{journal,
                  hooks,
                  {[this](Node& node) { removed.push_back(node.name()); }, [](Node& /*node*/) {},
                   [](const DocumentName& /*stream*/, bool /*handled*/) {}}};
  Registrar registrar{nodes, documents, journal, hooks, ShortWays::all};
};

}  // namespace weft::detail::test

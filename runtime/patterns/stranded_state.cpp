#include "runtime/patterns/stranded_state.hpp"

#include "messages/data/link.hpp"

#include <algorithm>
#include <set>

namespace weft::detail::patterns {
namespace {

/// Walks a stored piece and the pieces inside it, beside the graph that is to replace the graph of each.
class StateSurvey {
 public:
  explicit StateSurvey(Transaction& transaction) : transaction_(transaction) {}

  /// `next` is null if nothing replaces this piece. `name` is what the findings call the piece.
  void visit(const Address& piece, const std::string& name, const Graph& stored, const Graph* next) {
    const Value cells = held_at(cells_of(piece));
    compare_state(cells.member(state_part), name, stored, next);
    visit_started(piece, cells.member(started_part), name, stored, next);
    for (const NodePlan& node : stored.nodes) {
      if (node.pattern == nullptr) continue;
      for (const Address& inner : pieces_of(node, node_of(piece, node.name)))
        visit(inner, name + '.' + node.name, *node.pattern, successor(node, next));
    }
  }

  /// The rows of a list give equal findings, which count as one.
  std::set<std::string> findings;

 private:
  Value held_at(const Address& document) { return *transaction_.look(document, Depth::deep, false).value; }

  static const Graph* successor(const NodePlan& node, const Graph* next) {
    if (next == nullptr) return nullptr;
    const auto same = std::ranges::find(next->nodes, node.name, &NodePlan::name);
    return same != next->nodes.end() && same->kind == node.kind ? same->pattern : nullptr;
  }

  std::vector<Address> pieces_of(const NodePlan& node, const Address& output) {
    if (node.kind == NodePlan::Kind::pattern) return {output};
    std::vector<Address> rows;
    const Value links = node.kind == NodePlan::Kind::map ? held_at(output) : Value();
    for (std::size_t i = 0; links.is_array() && i < links.size(); ++i) {
      if (is_link(links.at(i))) rows.push_back(follow(links.at(i), AddressParts::document(output), {}));
    }
    return rows;
  }

  void compare_state(const Value& state, const std::string& name, const Graph& stored, const Graph* next) {
    for (std::size_t i = 0; i < stored.state.size(); ++i) {
      const std::string_view key = stored.state.key_at(i);
      const Value& held = state.member(key);
      if (held.absent()) continue;
      const std::string subject = std::string("the state ").append(quote(key)).append(" of ").append(name);
      const Value initial = next == nullptr ? Value() : next->state.member(key);
      const auto differs = [&initial](const Value& value) {
        return value != Value::null() && std::string_view(kind_of(value)) != kind_of(initial);
      };
      if (initial.absent()) {
        findings.insert(subject + " has no place in the new pattern");
      } else if (initial != Value::null() && !is_link(held) && differs(held) && differs(stored.state.at(i))) {
        findings.insert(subject + " is " + kind_of(held) + ", but the new pattern starts it as " +
                        kind_of(initial));
      }
    }
  }

  void visit_started(const Address& piece, const Value& started, const std::string& name, const Graph& stored,
                     const Graph* next) {
    for (std::size_t i = 0; started.is_object() && i < started.size(); ++i) {
      const auto pattern = stored.starts.find(started.at(i).member("pattern").as_string());
      if (pattern == stored.starts.end()) continue;
      const std::string pieces =
          std::string("the ").append(quote(pattern->first)).append(" pieces of ").append(name);
      if (next == nullptr || !next->starts.contains(pattern->first)) {
        findings.insert(pieces + " would stop, since no handler of the new pattern starts them");
        continue;
      }
      visit(AddressParts::join(DocumentName(piece.space(), started.key_at(i), piece.scope())), pieces,
            *pattern->second, next->starts.at(pattern->first));
    }
  }

  Transaction& transaction_;
};

}  // namespace

std::vector<std::string> find_stranded_state(Transaction& transaction, const Address& piece,
                                             const Graph& stored, const Graph& next) {
  StateSurvey survey(transaction);
  survey.visit(piece, piece.str(), stored, &next);
  return {survey.findings.begin(), survey.findings.end()};
}

}  // namespace weft::detail::patterns

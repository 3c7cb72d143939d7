// `map`, `filter`, `flatMap` and `ifElse`. Their results are links, so values pass them unread.

#include "runtime/patterns/piece.hpp"
#include "runtime/patterns/projector.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

namespace weft::detail::patterns {
namespace {

using Kind = NodePlan::Kind;

bool holds(Transaction& transaction, const Address& condition, const Value& fallback = {}) {
  Value value = resolve(transaction, condition, Depth::kind).value;
  if (value.absent()) value = fallback;
  return !value.absent() && value != Value::null() && value != Value::boolean(false);
}

/// One element of a list.
struct Element {
  /// Its link's target, or else its own place.
  Address address;
  bool linked;
};

/// Reads which items a list has, and nothing of what they hold. `list` is from a shallow read of an array.
std::vector<Element> elements_of(Transaction& transaction, const Resolved& list) {
  std::vector<Element> elements;
  elements.reserve(list.value.size());
  bool all_linked = true;
  for (std::size_t i = 0; i < list.value.size(); ++i) {
    const Value& element = list.value.at(i);
    const bool linked = is_link(element);
    all_linked = all_linked && linked;
    elements.push_back(
        {linked ? follow(element, AddressParts::document(list.address), {}) : list.address.at(i), linked});
  }
  if (all_linked) {
    transaction.look(list.address, Depth::deep, true);
  } else {
    for (std::size_t i = 0; i < elements.size(); ++i) transaction.look(list.address.at(i), Depth::link, true);
  }
  return elements;
}

/// One run of a `map`, `filter` or `flatMap`, or of the node that numbers its items.
class ListRun {
 public:
  ListRun(Transaction& transaction, const Piece& piece, const NodePlan& node)
      : transaction_(transaction), piece_(piece), node_(node), source_(piece.target(node.subject)) {
    Resolved list = resolve(transaction, source_, Depth::shallow);
    defaulted_ = list.value.absent() && has_default(node);
    if (defaulted_) {
      source_ = default_of(piece.output(node));
      list = resolve(transaction, source_, Depth::shallow);
    }
    if (list.value.absent()) return;
    if (!list.value.is_array()) {
      throw Error(ErrorCode::wrong_type,
                  list.address.str() + " is " + kind_of(list.value) + ", and not an array",
                  {.address = list.address.str()});
    }
    elements_ = elements_of(transaction, list);
    name_children();
  }

  /// The document that gives the position of each item, by the id of its child. It is a node of its own so
  /// that a predicate, which runs while its filter does, sees the new positions.
  static Address positions_of(const Address& output) {
    return derive(output, "index", Digest("positions").add(output.str()));
  }

  /// The document that holds the default of its list, so that those items have addresses too.
  static Address default_of(const Address& output) {
    return derive(output, "default", Digest("default").add(output.str()));
  }
  static bool has_default(const NodePlan& node) { return node.subject.shape->fallback.size() != 0; }

  [[nodiscard]] Value positions() const {
    Value made = Value::object();
    for (std::size_t i = 0; i < children_.size(); ++i) made.change(key_of(children_[i])) = Value::natural(i);
    return made;
  }

  Value result() {
    add_children();
    Value made = Value::array();
    for (std::size_t i = 0; i < children_.size(); ++i) {
      if (node_.kind == Kind::map) {
        made.push(make_link(children_[i], false));
      } else if (node_.kind == Kind::flat_map) {
        spread(children_[i], made);
      } else if (holds(transaction_, children_[i])) {
        made.push(make_link(elements_[i].address, false));
      }
    }
    return made;
  }

 private:
  static std::string_view key_of(const Address& child) {
    return std::string_view(child.id()).substr(child.id().rfind('#') + 1);
  }

  void name_children() {
    const Address& output = piece_.output(node_);
    const Digest of_list = Digest(defaulted_ ? "default item" : "item").add(output.str());
    boost::unordered_flat_map<std::string, std::uint64_t> ranks;
    children_.reserve(elements_.size());
    for (std::size_t i = 0; i < elements_.size(); ++i) {
      Digest identity = of_list;
      if (elements_[i].linked) {
        const std::string target = elements_[i].address.str();
        identity.add(target).add(ranks[target]++);
      } else {
        identity.add(std::uint64_t{i});
      }
      children_.push_back(derive(output, "item", identity));
    }
  }

  void add_children() {
    const Registrar registrar{transaction_};
    const Address positions = positions_of(piece_.output(node_));
    for (std::size_t i = 0; i < children_.size(); ++i) {
      const Address& child = children_[i];
      if (registrar.keep(child)) continue;
      // An inline item is named by way of the wire, so its child stays right if the wire leads elsewhere.
      Item item{elements_[i].linked ? elements_[i].address : source_.at(i), positions.key(key_of(child))};
      if (node_.pattern == nullptr) {
        piece_.add_lift(registrar, node_, child, std::move(item));
      } else {
        add_piece(registrar, child, std::move(item));
      }
    }
  }

  /// The child is a computation that starts the item's piece when something first reads it.
  void add_piece(const Registrar& registrar, const Address& child, Item item) const {
    std::shared_ptr<const Piece> inner = piece_.inner(*node_.pattern, child);
    std::vector<Address> writes = inner->installed();
    auto start = [outer = piece_.shared_from_this(), inner = std::move(inner), &node = node_,
                  item = std::move(item)](Transaction& run) {
      // The cells say which version of the pattern set them up. So a restart writes nothing, and a commit
      // that was rejected is made again.
      const Address mark = inner->cells().key("version");
      const Value version = Value::string(inner->program().blueprint->version);
      if (*run.look(mark, Depth::deep, false).value != version) {
        inner->install(run, outer->bind(node.input, &item));
        run.replace(mark, version);
      }
      inner->enlist({run});
      run.set_result(inner->bind(inner->graph().result));
    };
    registrar.computation(child, std::move(start), {.writes = std::move(writes)});
  }

  void spread(const Address& child, Value& made) {
    const Value kind = resolve(transaction_, child, Depth::kind).value;
    if (kind.absent()) return;
    if (!kind.is_array()) {
      made.push(make_link(child, false));
      return;
    }
    for (const Element& element : elements_of(transaction_, resolve(transaction_, child, Depth::shallow)))
      made.push(make_link(element.address, false));
  }

  Transaction& transaction_;
  const Piece& piece_;
  const NodePlan& node_;
  Address source_;
  bool defaulted_ = false;
  std::vector<Element> elements_;
  std::vector<Address> children_;
};

}  // namespace

void add_builtin(const Registrar& registrar, const std::shared_ptr<const Piece>& piece,
                 const NodePlan& node) {
  const Address& output = piece->output(node);
  // These are weft's own code, so the pattern is all that their runs depend on.
  const ComputeOptions resumable{.fingerprint = piece->program().blueprint->version};
  if (node.kind == Kind::if_else) {
    const auto choose = [piece, &node](Transaction& run) {
      const Template& branch =
          holds(run, piece->target(node.subject), node.subject.shape->fallback) ? node.then : node.otherwise;
      const bool cell = branch.is_wire() && branch.kind != Template::Kind::stream;
      run.set_result(cell ? make_link(piece->target(branch), false) : piece->bind(branch));
    };
    registrar.computation(output, choose, resumable);
    return;
  }
  // It has children, so it runs again after a restart, and needs no fingerprint (S6).
  registrar.computation(
      output, [piece, &node](Transaction& run) { run.set_result(ListRun(run, *piece, node).result()); });
  if (ListRun::has_default(node)) {
    registrar.computation(
        ListRun::default_of(output),
        [piece, &node](Transaction& run) { run.set_result(node.subject.shape->fallback); }, resumable);
  }
  if (!node.uses_index) return;
  registrar.computation(
      ListRun::positions_of(output),
      [piece, &node](Transaction& run) { run.set_result(ListRun(run, *piece, node).positions()); },
      resumable);
}

}  // namespace weft::detail::patterns

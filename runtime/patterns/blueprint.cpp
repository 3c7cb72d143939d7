// Checks a pattern's JSON.

#include "runtime/patterns/blueprint.hpp"

#include "messages/data/digest.hpp"
#include "messages/data/link.hpp"

#include <algorithm>
#include <array>

namespace weft::detail::patterns {
namespace {

constexpr std::size_t max_name_length = 100;
/// Nodes in one piece, with those of its sub-patterns.
constexpr std::size_t max_piece_nodes = 100'000;

using Kind = NodePlan::Kind;
using Words = std::vector<std::string_view>;

struct Form {
  Kind kind;
  /// The first marks a node as of this kind.
  Words fields;
};

/// A list's node has a `lift` or a `pattern` too, so those come last.
const std::vector<Form>& forms() {
  static const std::vector<Form> all{{Kind::map, {"map", "lift", "pattern", "input", "note"}},
                                     {Kind::filter, {"filter", "lift", "pattern", "input", "note"}},
                                     {Kind::flat_map, {"flatMap", "lift", "pattern", "input", "note"}},
                                     {Kind::if_else, {"ifElse", "then", "else", "note"}},
                                     {Kind::handler, {"handler", "input", "starts", "note"}},
                                     {Kind::lift, {"lift", "input", "note"}},
                                     {Kind::pattern, {"pattern", "input", "note"}}};
  return all;
}

void check_name(const Field& field, std::string_view name) {
  if (const std::string fault = fault_in_name(name); !fault.empty()) field.refuse(fault);
}

OwnImplementation implementation_in(const Field& field, Shapes& shapes) {
  const bool bare = !field.value.is_object();
  if (!bare) field.allow_only(Words{"lua", "input", "event", "note"});
  const Field lua = bare ? field : field.required("lua");
  OwnImplementation made{{}, lua.place, &Shape::anything(), nullptr};
  for (const Field& line : lua.value.is_array() ? lua.elements() : std::vector{lua})
    made.lua.append(line.text()).push_back('\n');
  if (bare) return made;
  made.input = &shapes.compile(field["input"]);
  if (field["event"].present()) made.event = &shapes.compile(field["event"]);
  return made;
}

/// Reads the nodes and the result of one graph, whose patterns have been declared.
class GraphReader {
 public:
  GraphReader(Blueprint& blueprint, Graph& graph) : blueprint_(blueprint), graph_(graph) {}

  void read(const Field& field) {
    for (auto& [name, node] : field["nodes"].members()) declare_node(name, std::move(node));
    for (NodePlan& node : graph_.nodes) read_node(node);
    graph_.result = read_template(field["result"], {});
    if (!field["result"].present()) graph_.result.constant = Value::object();
  }

 private:
  /// What the wires of a template may do.
  struct Allowed {
    /// The node, if this is the input for each item of its list.
    NodePlan* items_of = nullptr;
    bool cells = false;
  };

  void declare_node(const std::string& name, Field field) {
    check_name(field, name);
    if (name == "argument" || name == "state" || name == "item" || name == "index")
      field.refuse(quote(name) + " has a meaning in wires, so it cannot name a node");
    const auto form =
        std::ranges::find_if(forms(), [&](const Form& one) { return field[one.fields[0]].present(); });
    if (form == forms().end())
      field.refuse("a node needs one of lift, handler, pattern, map, filter, flatMap, ifElse");
    field.allow_only(form->fields);
    graph_.nodes.push_back({form->kind, name, blueprint_.node_count++, std::move(field)});
  }

  void read_node(NodePlan& node) {
    const Field& field = node.field;
    const Field marker = field[std::ranges::find(forms(), node.kind, &Form::kind)->fields[0]];
    if (node.kind >= Kind::map) {
      node.subject = read_template(marker, {});
      if (!node.subject.is_wire() || node.subject.kind == Template::Kind::stream)
        marker.refuse(R"(expected a wire to a cell, such as {"$": "argument/items"})");
    }
    if (node.kind == Kind::if_else) {
      node.then = read_template(field.required("then"), {});
      node.otherwise = read_template(field["else"], {});
      return;
    }
    const bool list = node.kind >= Kind::map;
    if (list && field["lift"].present() == field["pattern"].present())
      field.refuse("it needs either 'lift' or 'pattern', to run for each item");
    if (field["pattern"].present()) {
      node.pattern = &pattern_named(field["pattern"]);
    } else {
      node.implementation = list ? field["lift"] : marker;
      if (node.implementation.text().empty()) node.implementation.refuse("the name is empty");
    }
    Field input = field["input"];
    if (!input.present()) {
      input.value = Value::object();
      if (list) (input.value.change("item") = Value::object()).change("$") = Value::string("item");
    }
    node.input = read_template(input, {list ? &node : nullptr, node.pattern == nullptr});
    for (const Field& name : field["starts"].elements()) {
      node.starts.push_back(&pattern_named(name));
      graph_.starts.emplace(name.text(), node.starts.back());
    }
  }

  [[nodiscard]] const Graph& pattern_named(const Field& field) const {
    const std::string name = field.text();
    for (const Graph* scope = &graph_; scope != nullptr; scope = scope->outer) {
      if (const auto found = scope->patterns.find(name); found != scope->patterns.end())
        return *found->second;
      if (scope->name == name) return *scope;
    }
    field.refuse(std::string("there is no pattern named ").append(quote(name)));
  }

  Template read_template(const Field& field, Allowed allowed) {
    if (!field.value.member("$").absent()) return read_wire(field, allowed);
    Template made{.constant = field.value};
    if (is_link(field.value)) check_link(field);
    if (!field.value.is_container() || is_link(field.value)) return made;
    if (field.value.is_array()) {
      for (const Field& element : field.elements()) made.parts.push_back(read_template(element, allowed));
    } else {
      for (auto& [key, member] : field.members())
        made.parts.emplace_back(read_template(member, allowed)).key = std::move(key);
    }
    const auto constant = [](const Template& part) { return part.kind == Template::Kind::constant; };
    if (std::ranges::all_of(made.parts, constant)) return {.constant = field.value};
    return {
        field.value.is_array() ? Template::Kind::array : Template::Kind::object, {}, std::move(made.parts)};
  }

  static void check_link(const Field& field) {
    if (field.value.member("/").member("link@1").member("id").absent())
      field.refuse("a link in a pattern needs an id");
    try {
      follow(field.value, AddressParts::document(Address("pattern")), {});
    } catch (const Error& error) {
      field.refuse(error.message());
    }
  }

  Template read_wire(const Field& field, Allowed allowed) {
    field.allow_only(Words{"$", "asCell"});
    const std::string text = field["$"].text();
    const std::string head = text.substr(0, text.find('/'));
    Template wire{.as_cell = field["asCell"].flag()};
    try {
      wire.path = Path::parse(std::string_view(text).substr(head.size()));
    } catch (const Error& error) {
      field.refuse(quote(text) + " is no wire: " + error.message());
    }
    if (wire.as_cell && !allowed.cells) field.refuse("only the input of a lift or a handler can have asCell");
    if (head == "argument") {
      wire.kind = Template::Kind::argument;
      follow_schema(field, wire, *graph_.argument);
    } else if (head == "state") {
      wire.kind = Template::Kind::state;
      if (!wire.path.empty() && child(graph_.state, wire.path.keys().front()).absent())
        field.refuse(std::string("the state has no ").append(quote(wire.path.keys().front().text())));
    } else if (head == "item" || head == "index") {
      if (allowed.items_of == nullptr)
        field.refuse(quote(head) + " is known only in the input of a map, filter or flatMap");
      read_item_wire(field, wire, head == "index", *allowed.items_of);
    } else {
      read_node_wire(field, wire, head);
    }
    return wire;
  }

  void read_item_wire(const Field& field, Template& wire, bool index, NodePlan& list) {
    wire.kind = index ? Template::Kind::index : Template::Kind::item;
    list.uses_index = list.uses_index || index;
    const Shape& items = *list.subject.shape->items;
    if (!index && list.subject.shape->leading_items.empty() && !items.never())
      follow_schema(field, wire, items);
  }

  void read_node_wire(const Field& field, Template& wire, const std::string& name) const {
    const auto found = std::ranges::lower_bound(graph_.nodes, name, {}, &NodePlan::name);
    if (found == graph_.nodes.end() || found->name != name)
      field.refuse(std::string("there is no node named ").append(quote(name)) +
                   "; a wire begins with a node, 'argument' or 'state'");
    wire.node = static_cast<std::size_t>(found - graph_.nodes.begin());
    wire.kind = found->kind == Kind::handler ? Template::Kind::stream : Template::Kind::node;
    if (wire.kind == Template::Kind::stream && (wire.as_cell || !wire.path.empty()))
      field.refuse(quote(name) + " is a handler, so its wire is a stream and no cell");
  }

  void follow_schema(const Field& field, Template& wire, const Shape& root) {
    wire.shape = &root;
    wire.required = &root != &Shape::anything();
    for (const Key& key : wire.path.keys()) {
      const Shape::Property* named = wire.shape->property(key.text());
      wire.required = wire.required && named != nullptr && named->required;
      wire.shape = &blueprint_.shapes.narrow(*wire.shape, key);
      if (wire.shape->never())
        field.refuse(std::string("the argument's schema has no ").append(quote(key.text())));
    }
  }

  Blueprint& blueprint_;
  Graph& graph_;
};

/// Adds a graph and those that it holds, all but their nodes, which may name any of them.
const Graph& declare(Blueprint& blueprint, const Field& field, const std::string& name, const Graph* outer,
                     std::vector<Field>& fields) {
  field.allow_only(Words{"pattern", "name", "note", "argument", "state", "nodes", "result", "implementations",
                         "patterns", "$schema"});
  const Field format = outer == nullptr ? field.required("pattern") : field["pattern"];
  if (format.present() && format.value != Value::integer(1))
    format.refuse("expected the number 1, the only format that this weft reads");
  check_name(outer == nullptr ? field["name"] : field, name);
  if (field["name"].present() && field["name"].text() != name)
    field["name"].refuse("it differs from its key in 'patterns'");

  Graph& graph =
      blueprint.graphs.emplace_back(Graph{name, outer, &blueprint.shapes.compile(field["argument"])});
  fields.push_back(field);
  graph.state = Value::object();
  for (const auto& [key, initial] : field["state"].members()) {
    if (key == "/") initial.refuse("'/' marks a link, so it cannot name a state");
    graph.state.change(key) = initial.value;
  }
  for (const auto& [key, own] : field["implementations"].members())
    graph.implementations.emplace(key, implementation_in(own, blueprint.shapes));
  for (const auto& [key, inner] : field["patterns"].members())
    graph.patterns.emplace(key, &declare(blueprint, inner, key, &graph, fields));
  return graph;
}

/// Sub-patterns start with their parent, so they must end. One under a list needs data to go on.
class Inclusions {
 public:
  struct Extent {
    std::size_t nodes = 0;
    std::size_t height = 0;
  };

  Extent measure(const Graph& graph) {
    if (const auto known = extents_.find(&graph); known != extents_.end()) return known->second;
    path_.push_back(&graph);
    Extent extent;
    for (const NodePlan& node : graph.nodes) {
      if (node.kind == Kind::pattern) include(node, extent);
      if (++extent.nodes > max_piece_nodes)
        node.field.refuse(std::string("with its sub-patterns, a pattern has at most ")
                              .append(std::to_string(max_piece_nodes)) +
                          " nodes");
    }
    path_.pop_back();
    return extents_[&graph] = extent;
  }

 private:
  void include(const NodePlan& node, Extent& extent) {
    if (auto again = std::ranges::find(path_, node.pattern); again != path_.end()) {
      std::string loop = quote(node.pattern->name) + " includes itself without end: ";
      for (; again != path_.end(); ++again) loop.append((*again)->name).append(" > ");
      node.field["pattern"].refuse(loop + node.pattern->name);
    }
    const Extent inner = path_.size() < max_piece_depth ? measure(*node.pattern) : Extent{0, max_piece_depth};
    extent.nodes += inner.nodes;
    extent.height = std::max(extent.height, inner.height + 1);
    if (extent.height >= max_piece_depth)
      node.field["pattern"].refuse(
          std::string("sub-patterns are nested more than ").append(std::to_string(max_piece_depth)) +
          " deep");
  }

  std::vector<const Graph*> path_;
  std::map<const Graph*, Extent> extents_;
};

}  // namespace

std::string fault_in_name(std::string_view name) {
  if (name.empty()) return "the name is empty";
  if (name.size() > max_name_length)
    return std::string("a name has at most ").append(std::to_string(max_name_length)).append(" bytes");
  const auto forbidden = [](char letter) {
    return static_cast<unsigned char>(letter) < ' ' ||
           std::string_view("/@:.#").find(letter) != std::string_view::npos;
  };
  if (std::ranges::none_of(name, forbidden)) return {};
  return std::string("the name ")
      .append(quote(name))
      .append(" may not hold / @ : . # or a control character");
}

Blueprint::Blueprint(Value pattern)
    : source(std::move(pattern)), version(Digest("pattern").add(source).str()) {
  const Field top{source};
  static_cast<void>(top.required("pattern"));
  std::vector<Field> fields;
  declare(*this, top, top.required("name").text(), nullptr, fields);
  for (std::size_t i = 0; i < graphs.size(); ++i) GraphReader(*this, graphs[i]).read(fields[i]);
  Inclusions inclusions;
  for (const Graph& graph : graphs) inclusions.measure(graph);
}

}  // namespace weft::detail::patterns

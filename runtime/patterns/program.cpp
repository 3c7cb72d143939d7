#include "runtime/patterns/program.hpp"

#include "messages/digest.hpp"

namespace weft::detail::patterns {
namespace {

/// Makes the one schema through which a node's input is read, from its implementation's and its wires'.
class InputShaper {
 public:
  InputShaper(Shapes& shapes, Digest& digest) : shapes_(shapes), digest_(digest) {}

  struct Part {
    const Shape* shape;
    bool required;
  };

  Part shape(const Template& input, const Shape& declared) {
    if (declared.never() || input.kind == Template::Kind::constant) return {&declared, false};
    if (input.is_wire()) return {&wire(input, declared), input.required};
    if (!declared.options.empty() || declared.handle != Shape::Handle::none) return {&declared, false};
    Shape& made = shapes_.add(declared);
    bool required = false;
    for (std::size_t i = 0; i < input.parts.size(); ++i) {
      const Template& part = input.parts[i];
      if (input.kind == Template::Kind::array) {
        if (i == made.leading_items.size()) made.leading_items.push_back(declared.items);
        made.leading_items[i] = shape(part, declared.element(i)).shape;
        required = true;
        continue;
      }
      const Shape::Property* named = declared.property(part.key);
      const Part inner = shape(part, named != nullptr ? *named->shape : *declared.others);
      made.set_property(
          {Key(part.key), inner.shape, inner.required || (named != nullptr && named->required)});
      required = required || inner.required;
    }
    return {&made, required};
  }

 private:
  const Shape& wire(const Template& wire, const Shape& declared) {
    static const Shape stream{.handle = Shape::Handle::stream};
    const bool undeclared = &declared == &Shape::anything();
    digest_.add(static_cast<std::uint64_t>(wire.kind));
    if (wire.kind == Template::Kind::stream && undeclared) return stream;
    const Shape* chosen = undeclared ? wire.shape : &declared;
    const bool needs_default = chosen->fallback.absent() && !wire.shape->fallback.absent();
    if (needs_default) {
      Shape& copy = shapes_.add(*chosen);
      copy.fallback = wire.shape->fallback;
      chosen = &copy;
    }
    const bool as_cell = wire.as_cell || chosen->handle == Shape::Handle::cell;
    return as_cell ? shapes_.cell_of(*chosen) : *chosen;
  }

  Shapes& shapes_;
  Digest& digest_;
};

/// A run depends on how its node is wired and read, as much as on its code.
Digest digest_of_wiring(const Graph& graph, const NodePlan& node) {
  Value wiring = node.field.value;
  wiring.erase("note");
  Digest digest("node");
  digest.add(wiring).add(graph.argument->source);
  return digest;
}

}  // namespace

std::shared_ptr<const Program> Library::find(const std::string& version) {
  const std::scoped_lock lock(mutex_);
  const auto found = programs_.find(version);
  return found == programs_.end() ? nullptr : found->second.lock();
}

std::shared_ptr<const Program> Library::link(const std::shared_ptr<const Blueprint>& blueprint) {
  if (std::shared_ptr<const Program> known = find(blueprint->version)) return known;
  const std::scoped_lock lock(mutex_);
  const auto program = std::make_shared<Program>(Program{blueprint, {}});
  program->routines.resize(blueprint->node_count);
  for (const Graph& graph : blueprint->graphs) {
    for (const NodePlan& node : graph.nodes) {
      if (!node.implementation.present()) continue;
      Registry::Entry entry = entry_for(blueprint, graph, node.implementation);
      const std::shared_ptr<const Shape>& declared = SchemaAccess::shape(entry.options.input);
      const auto shapes = std::make_shared<Shapes>();
      shapes->origin = std::make_shared<const std::pair<std::shared_ptr<const void>, Schema>>(
          blueprint, entry.options.input);
      Digest digest = digest_of_wiring(graph, node);
      digest.add(entry.lua).add(entry.options.version).add(declared->document).add(declared->source);
      const Shape& input = *InputShaper(*shapes, digest).shape(node.input, *declared).shape;
      const bool versioned = !entry.lua.empty() || !entry.options.version.empty();
      program->routines[node.number] = {std::move(entry.code), SchemaAccess::make(shapes, input),
                                        std::move(entry.options.event),
                                        versioned ? digest.str() : std::string()};
    }
  }
  std::erase_if(programs_, [](const auto& known) { return known.second.expired(); });
  programs_[blueprint->version] = program;
  return program;
}

/// The nearest pattern that has one of that name comes before the registry.
Registry::Entry Library::entry_for(const std::shared_ptr<const Blueprint>& blueprint, const Graph& graph,
                                   const Field& name) {
  for (const Graph* scope = &graph; scope != nullptr; scope = scope->outer) {
    const auto found = scope->implementations.find(name.text());
    if (found == scope->implementations.end()) continue;
    const OwnImplementation& own = found->second;
    Registry::Entry entry{compile(own.lua, {{}, own.place}, name),
                          own.lua,
                          {.input = SchemaAccess::make(blueprint, *own.input)}};
    if (own.event != nullptr) entry.options.event = SchemaAccess::make(blueprint, *own.event);
    return entry;
  }
  const auto found = registry_.entries_.find(name.text());
  if (found == registry_.entries_.end())
    name.refuse(std::string("there is no implementation named ").append(quote(name.text())));
  Registry::Entry entry = found->second;
  if (!entry.code) entry.code = compile(entry.lua, name, name);
  return entry;
}

Registry::Code Library::compile(const std::string& lua, const Field& place, const Field& name) {
  try {
    if (!lua_) lua_ = make_lua_compiler();
    return lua_(lua);
  } catch (const Error& error) {
    place.refuse(quote(name.text()) + " does not compile: " + error.message());
  }
}

}  // namespace weft::detail::patterns

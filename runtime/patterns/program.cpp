#include "runtime/patterns/program.hpp"

#include "messages/data/digest.hpp"
#include "runtime/patterns/fit.hpp"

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

}  // namespace

std::shared_ptr<const Program> Library::find(const std::string& version) {
  const std::scoped_lock lock(mutex_);
  const auto found = programs_.find(version);
  return found == programs_.end() ? nullptr : found->second.lock();
}

std::shared_ptr<const Program> Library::link(const std::shared_ptr<const Blueprint>& blueprint) {
  if (std::shared_ptr<const Program> known = find(blueprint->version)) return known;
  const std::scoped_lock lock(mutex_);
  const auto program = std::make_shared<Program>(Program{blueprint, {}, setting_});
  program->routines.resize(blueprint->node_count);
  Implementations found;
  for (const Graph& graph : blueprint->graphs) {
    const std::string argument = Digest("argument").add(graph.argument->source).str();
    for (const NodePlan& node : graph.nodes) {
      if (!node.implementation.present()) continue;
      Program::Routine& routine = program->routines[node.number] =
          implementation(blueprint, graph, node.implementation, found);
      // A run depends on how its node is wired and read, as much as on its code.
      Value wiring = node.field.value;
      wiring.erase("note");
      Digest digest("node");
      digest.add(routine.fingerprint).add(wiring).add(argument);
      const auto shapes = std::make_shared<Shapes>();
      shapes->origin =
          std::make_shared<const std::pair<std::shared_ptr<const void>, Schema>>(blueprint, routine.input);
      const Shape& declared = *SchemaAccess::shape(routine.input);
      const Shape& input = *InputShaper(*shapes, digest).shape(node.input, declared).shape;
      routine.input = SchemaAccess::make(shapes, input).strict();
      if (routine.event) routine.event = routine.event->strict();
      // A store may hold a result from a read that was not strict, and that result must not resume.
      if (has_constrained_option(input)) digest.add("strict");
      if (!routine.fingerprint.empty()) routine.fingerprint = digest.str();
    }
  }
  std::erase_if(programs_, [](const auto& known) { return known.second.expired(); });
  programs_[blueprint->version] = program;
  return program;
}

/// The nearest pattern that has one of that name comes before the registry.
const Program::Routine& Library::implementation(const std::shared_ptr<const Blueprint>& blueprint,
                                                const Graph& graph, const Field& name,
                                                Implementations& found) {
  const std::string key = name.text();
  const Graph* holder = &graph;
  while (holder != nullptr && !holder->implementations.contains(key)) holder = holder->outer;
  Program::Routine& routine = found[{holder, key}];
  if (routine.code) return routine;

  Registry::Entry entry;
  Field place = name;
  if (holder != nullptr) {
    const OwnImplementation& own = holder->implementations.at(key);
    entry = {{}, own.lua, {.input = SchemaAccess::make(blueprint, *own.input)}};
    if (own.event != nullptr) entry.options.event = SchemaAccess::make(blueprint, *own.event);
    place.place = own.place;
  } else if (const auto registered = registry_.entries_.find(key); registered != registry_.entries_.end()) {
    entry = registered->second;
  } else {
    name.refuse(std::string("there is no implementation named ").append(quote(key)));
  }
  routine = {entry.code ? entry.code : compile(entry.lua, place, name), entry.options.input,
             entry.options.event};
  if (entry.code && entry.options.version.empty()) return routine;
  const Shape& input = *SchemaAccess::shape(routine.input);
  routine.fingerprint =
      Digest("code").add(entry.lua).add(entry.options.version).add(input.document).add(input.source).str();
  return routine;
}

Registry::Code Library::compile(const std::string& lua, const Field& place, const Field& name) {
  try {
    if (!lua_) lua_ = make_lua_compiler();
    // An error at the end would otherwise be put on a line after the last.
    return lua_(lua.substr(0, lua.find_last_not_of('\n') + 1));
  } catch (const Error& error) {
    place.refuse(quote(name.text()) + " does not compile: " + error.message());
  }
}

}  // namespace weft::detail::patterns

#pragma once

// A pattern as it is once checked. Nothing here depends on a registry, a runtime or a piece.

#include "runtime/patterns/shape.hpp"

#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace weft::detail::patterns {

/// Pieces within pieces.
inline constexpr std::size_t max_piece_depth = 100;

/// A JSON value with wires in it. A piece turns each wire into a link.
struct Template {
  enum class Kind : std::uint8_t { constant, object, array, argument, state, item, index, node, stream };

  Kind kind = Kind::constant;
  Value constant{};
  std::vector<Template> parts{};
  /// Its name, if it is a member of an object.
  std::string key{};

  // A wire's.
  /// The position of its node in the graph.
  std::size_t node = 0;
  Path path{};
  /// What the argument's schema says of that place.
  const Shape* shape = &Shape::anything();
  bool required = false;
  bool as_cell = false;

  [[nodiscard]] bool is_wire() const { return kind >= Kind::argument; }
};

struct Graph;

struct NodePlan {
  enum class Kind : std::uint8_t { lift, handler, pattern, map, filter, flat_map, if_else };

  Kind kind = Kind::lift;
  std::string name{};
  /// Its position among all the nodes of its blueprint.
  std::size_t number = 0;
  /// Its JSON.
  Field field{};
  /// The name of the code that it runs, or runs for each item; or else the pattern.
  Field implementation{};
  const Graph* pattern = nullptr;
  Template input{};
  /// The list, or the condition.
  Template subject{};
  Template then{};
  Template otherwise{};
  bool uses_index = false;
  std::vector<const Graph*> starts{};
};

/// A Lua implementation that a pattern holds.
struct OwnImplementation {
  std::string lua;
  std::string place;
  const Shape* input;
  /// Null for none.
  const Shape* event;
};

struct Graph {
  std::string name{};
  /// The pattern that holds it, whose patterns and implementations it can name too.
  const Graph* outer = nullptr;
  const Shape* argument = &Shape::anything();
  Value state{};
  /// In order of name.
  std::vector<NodePlan> nodes{};
  Template result{};
  std::map<std::string, OwnImplementation> implementations{};
  std::map<std::string, const Graph*> patterns{};
  /// All that its handlers may start, by name.
  std::map<std::string, const Graph*, std::less<>> starts{};
};

struct Blueprint {
  /// Throws `bad_argument`, with the place of the fault.
  explicit Blueprint(Value pattern);
  Blueprint(const Blueprint&) = delete;
  Blueprint& operator=(const Blueprint&) = delete;

  Value source;
  /// A hash of the source.
  std::string version;
  Shapes shapes;
  /// The first is the pattern itself.
  std::deque<Graph> graphs;
  std::size_t node_count = 0;
};

/// Why a piece, a pattern or a node cannot have that name; empty if it can.
std::string fault_in_name(std::string_view name);

}  // namespace weft::detail::patterns

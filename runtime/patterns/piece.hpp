#pragma once

// One instance of a graph. All that changes is in its documents and its nodes, so a `Piece` is immutable.
//
// Its address holds the links of its result. A second document, its cells, holds its argument, its state and
// the pieces that its handlers have started. Each node has a document for its output.

#include "actors/runner/run/transaction.hpp"
#include "messages/data/digest.hpp"
#include "runtime/patterns/program.hpp"

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace weft::detail::patterns {

/// An id in the space and scope of `parent`: the parent's id up to its hash, then `.label#`, then the hash of
/// `cause`. The labels are for people; the hash alone keeps ids apart.
Address derive(const Address& parent, std::string_view label, const Digest& cause);
Address cells_of(const Address& piece);
Address node_of(const Address& piece, std::string_view name);

/// What the wires `item` and `index` stand for.
struct Item {
  Address value;
  Address index;
};

/// Registers a piece's nodes: under a scope, or else as keyed children of the running node.
struct Registrar {
  Transaction& transaction;
  Ref<Registration> scope{};

  using Code = std::function<void(Transaction&)>;
  void computation(const Address& output, Code code, ComputeOptions options = {},
                   bool waits_for_demand = true) const;
  void handler(const Address& stream, Code code) const;
  /// Keeps the computation that the last run registered there. Returns false if there is none.
  [[nodiscard]] bool keep(const Address& output) const;
};

class Piece : public std::enable_shared_from_this<Piece> {
 public:
  /// One of the program's outermost graph.
  static std::shared_ptr<const Piece> make(const std::shared_ptr<const Program>& program,
                                           const Address& address);
  Piece(std::shared_ptr<const Program> program, const Graph& graph, const Address& address,
        std::size_t depth);

  /// One that this piece runs. Throws `limit` if that is too deep.
  [[nodiscard]] std::shared_ptr<const Piece> inner(const Graph& graph, const Address& address) const;

  [[nodiscard]] const Graph& graph() const { return graph_; }
  [[nodiscard]] const Address& address() const { return address_; }
  [[nodiscard]] const Address& cells() const { return cells_; }
  [[nodiscard]] const Address& output(const NodePlan& node) const {
    return outputs_[static_cast<std::size_t>(&node - graph_.nodes.data())];
  }
  [[nodiscard]] const Program& program() const { return *program_; }

  /// The place that a wire stands for.
  [[nodiscard]] Address target(const Template& wire, const Item* item = nullptr) const;
  /// The template with a redirect for each wire.
  [[nodiscard]] Value bind(const Template& value, const Item* item = nullptr) const;

  /// Writes its argument, the links of its result and its absent initial values, and those of its
  /// sub-patterns.
  void install(Transaction& transaction, const Value& argument) const;
  /// All that `install` writes, but for its own address.
  [[nodiscard]] std::vector<Address> installed() const;
  /// Registers its nodes, and those of its sub-patterns.
  void enlist(const Registrar& registrar) const;
  /// Registers a node's implementation as a computation.
  void add_lift(const Registrar& registrar, const NodePlan& node, const Address& output,
                std::optional<Item> item = {}) const;

 private:
  void keep_started(Transaction& transaction) const;

  std::shared_ptr<const Program> program_;
  const Graph& graph_;
  Address address_;
  Address cells_;
  std::vector<Address> outputs_;
  std::size_t depth_;
};

/// The parts of a piece's cells.
inline constexpr std::string_view argument_part = "argument";
inline constexpr std::string_view state_part = "state";
inline constexpr std::string_view started_part = "started";

/// Runs a lift's or a handler's implementation.
void call_implementation(Transaction& transaction, const Piece& piece, const NodePlan& node,
                         const Item* item);
/// Registers a `map`, `filter`, `flatMap` or `ifElse`.
void add_builtin(const Registrar& registrar, const std::shared_ptr<const Piece>& piece, const NodePlan& node);

}  // namespace weft::detail::patterns

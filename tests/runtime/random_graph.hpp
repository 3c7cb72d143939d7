#pragma once

// Random graphs, and a model that says what a runtime must do with one by recomputing all of it.

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <random>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace weft::test {

/// Gives the same choices for a seed with every standard library, which the distributions do not.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}
  int below(int bound) { return static_cast<int>(engine_() % static_cast<std::uint64_t>(bound)); }
  bool one_in(int count) { return below(count) == 0; }
  template <class T>
  const T& pick(const std::vector<T>& items) {
    return items[engine_() % items.size()];
  }

 private:
  std::mt19937_64 engine_;
};

/// What a read of one document gives.
struct Content {
  enum class Kind : std::uint8_t { absent, number, link, error };
  Kind kind = Kind::absent;
  int number = 0;
  std::string name{};  ///< The link's target, or the node where the error began.
  bool operator==(const Content&) const = default;
};

/// The values of the document `mode`. Edges point one way, or the other, or anywhere.
enum Mode : std::uint8_t { forward, backward, tangled };

/// The body and the options of one node.
struct Recipe {
  struct Step {
    enum class Kind : std::uint8_t { read, read_and_catch, branch, make_child, fail };
    Kind kind = Kind::read;
    std::string first{};
    std::string second{};
  };

  std::string name;
  bool effect = false;
  bool render = false;
  bool async = false;  ///< Its body is a coroutine, so a read of it abandons the reader.
  bool split = false;  ///< A split effect, or a task.
  bool reads_mode = false;
  std::array<std::vector<Step>, 3> steps{};  ///< For each mode.
  int modulus = 1;                           ///< A small one makes results repeat, and so cuts waves off.
  std::string link{};                        ///< If set, some of its results are links to this.
  std::string side{};                        ///< If set, it also writes this document.
  bool materializer = false;                 ///< `side` is an envelope.
  std::vector<Recipe> children{};            ///< None, or one.
};

struct Graph {
  std::vector<std::string> cells;
  std::vector<std::string> pointers;  ///< Cells that the host fills with links to `targets`.
  std::vector<std::string> targets;
  std::vector<std::string> derived;  ///< The outputs and side-writes of `computations`.
  std::vector<Recipe> computations;
  std::vector<Recipe> effects;
};

enum class Family : std::uint8_t {
  /// Only its parent reads a child, and only effects own effects. So what runs does not depend on when, in
  /// the middle of a pass, an owner counts as live, and `Model` can tell.
  predictable,
  /// Any node may read a child or own an effect, and some are tasks or split effects. It has no links, so a
  /// body's reads show all its edges.
  wild,
};

/// It has no cycle unless `mode` is `tangled`.
Graph random_graph(Dice& dice, Family family);

/// What a recipe needs of a transaction. A read of a failed computation throws `Error`.
class Context {
 public:
  virtual ~Context() = default;
  virtual std::optional<int> read(const std::string& document) = 0;
  virtual void write(const std::string& document, int value) = 0;
  virtual void make_child(const Recipe& child) = 0;
};

/// The body that the runtime and the model share. It may throw.
Content cook(const Recipe& recipe, Context& context);

/// Evaluates all that is demanded from scratch, at every step. A node counts as having run if it is new, or
/// if what it read differs from the last time.
class Model {
 public:
  struct Expectation {
    std::multiset<std::string> runs;
    std::multiset<std::string> errors;  ///< Where each began.
    std::map<std::string, int> sightings;
    std::set<std::string> live;
    Content pulled;
  };

  void add(const Recipe& recipe);
  void remove(const std::string& name);
  [[nodiscard]] bool has(const std::string& name) const { return nodes_.contains(name); }
  [[nodiscard]] std::set<std::string> names() const;
  void write(const std::string& document, Content content) { documents_[document] = std::move(content); }
  /// Follows links.
  [[nodiscard]] Content held(const std::string& document) const;

  Expectation step(const std::optional<std::string>& pulled);

 private:
  class Run;
  using Reads = std::vector<std::pair<std::string, Content>>;
  struct Node {
    const Recipe* recipe = nullptr;
    std::optional<Reads> reads{};
    Content output{};  ///< As its last run left it.
    std::optional<std::string> failure{};
  };

  /// Removes a child that its parent's run has not named, with its output.
  void drop(const Recipe& child);
  void evaluate(const std::string& name);
  void evaluate_root(const Recipe& recipe);
  Content demand(const std::string& document);

  std::map<std::string, Node> nodes_;
  std::map<std::string, Content> documents_;
  std::set<std::string> evaluated_;
  std::vector<std::string> provisional_;
  Expectation expected_;
};

/// The computation that would write a document.
std::string writer_of(const std::string& document);

}  // namespace weft::test

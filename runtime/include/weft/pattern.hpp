#pragma once

// Programs as data. A pattern is a frozen graph, kept as JSON. A piece is a running instance of one, whose
// argument and results are documents. docs/patterns.md gives the file form.

#include <weft/runtime.hpp>
#include <weft/schema.hpp>

#include <nlohmann/json.hpp>

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace weft {

namespace detail::patterns {
struct Blueprint;
struct Caller;
class Library;
}  // namespace detail::patterns

/// A checked pattern. It is immutable, cheap to copy and safe to share between threads.
class Pattern {
 public:
  /// Throws `bad_argument` if it is malformed or includes itself without end. The error's address is the JSON
  /// Pointer of the fault. Implementations are not looked up until a piece starts.
  explicit Pattern(const Json& pattern);
  /// The same, from the text of a file, which is read as `Source::parse` reads it. An error names the line.
  static Pattern parse(std::string_view text);

  [[nodiscard]] const std::string& name() const;
  [[nodiscard]] Json json() const;
  /// Throws `wrong_type` if a part that is written out in `argument` does not fit the argument's schema.
  /// Links and missing members pass, since they can be bound later. Starting a piece does not call this.
  void check_argument(const Json& argument) const;

 private:
  friend class Pieces;
  std::shared_ptr<const detail::patterns::Blueprint> blueprint_;
};

/// Stands for a cell while a pattern is built. It converts to `Json`, so it can be put in any input or
/// result.
class Wire {
 public:
  /// In the input of a `map`, `filter` or `flat_map`: the item, and its position.
  static Wire item() { return Wire("item"); }
  static Wire index() { return Wire("index"); }

  [[nodiscard]] Wire key(std::string_view name) const;
  /// Gives the implementation a handle, in place of the value.
  [[nodiscard]] Json as_cell() const;
  friend void to_json(Json& json, const Wire& wire) { json = {{"$", wire.path_}}; }

 private:
  friend class PatternBuilder;
  explicit Wire(std::string path) : path_(std::move(path)) {}
  std::string path_;
};

/// Writes a pattern's JSON. It runs no body. A name that is used twice is thrown at once, as `bad_argument`;
/// all else is checked by `build`.
class PatternBuilder {
 public:
  explicit PatternBuilder(std::string name, Json argument_schema = true);

  /// What a `map`, `filter` or `flat_map` runs for each item: a lift's implementation, or a pattern.
  struct Each {
    std::string lift{};
    std::string pattern{};
    Json input = {{"item", Wire::item()}};
  };

  [[nodiscard]] static Wire argument() { return Wire("argument"); }
  /// A cell of the piece's own, which is given `initial` if it is absent when the piece starts.
  Wire state(const std::string& name, Json initial);

  // Nodes. Each gives the wire of its output; a handler, of its stream.

  Wire lift(const std::string& name, std::string implementation, Json input);
  /// `starts` names the patterns that it may start.
  Wire handler(const std::string& name, std::string implementation, Json input,
               const std::vector<std::string>& starts = {});
  Wire sub_pattern(const std::string& name, std::string pattern, Json argument);
  Wire map(const std::string& name, const Wire& list, Each each);
  Wire filter(const std::string& name, const Wire& list, Each each);
  Wire flat_map(const std::string& name, const Wire& list, Each each);
  Wire if_else(const std::string& name, const Wire& condition, Json then, Json otherwise);

  /// Makes another pattern a part of this one, for nodes to name.
  void include(const Pattern& pattern);
  /// A Lua implementation that is kept in the pattern, and so needs no registry.
  void lua(const std::string& name, std::string text);

  [[nodiscard]] Pattern build(Json result) const;

 private:
  Wire add(const char* section, const std::string& name, Json definition);
  Wire add_list(const char* kind, const std::string& name, const Wire& list, Each each);
  Json json_;
};

/// One run of an implementation. It is valid only inside that run.
class Call {
 public:
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;

  Tx& tx;
  /// The node's input, read through its schema. If that does not fit, the implementation is not called.
  Projection input{};
  /// A handler's payload, likewise.
  Projection event{};

  /// The wall clock's time since 1970, in whole milliseconds; under a `Simulation`, the virtual time. It is
  /// not tracked.
  [[nodiscard]] Duration now() const;

  // For handlers; in a lift they throw `bad_argument`. The addresses that they give derive from the event, so
  // they are the same on every attempt and every runtime.

  /// Makes a document.
  Address create(const Json& value);
  /// Starts a piece of a pattern that the node's `starts` names, and gives the address of its result. Every
  /// runtime that runs this piece runs that one too, unless the attempt fails.
  Address start(std::string_view pattern, const Json& argument = Json::object());
  /// Stops for good a piece that one of this piece's handlers started. `piece` may lead there by links.
  void stop(const Address& piece);

 private:
  friend struct detail::patterns::Caller;
  Call(Tx& transaction, detail::patterns::Caller& caller) : tx(transaction), caller_(caller) {}
  detail::patterns::Caller& caller_;
};

struct ImplementationOptions {
  /// Of C++ code. A restart runs a lift again if this has changed, or is empty.
  std::string version{};
  /// Where this says nothing, a part that is wired to the argument is read through the argument's schema.
  Schema input{};
  /// Without one, a handler gets its payload as it was sent.
  std::optional<Schema> event{};
};

/// Implementations by name. Like a container, it is for one thread at a time.
class Registry {
 public:
  using Code = std::function<std::optional<Json>(Call&)>;

  /// `code(Call&)` returns the lift's output or the handler's result; with `void` or `std::nullopt`, none. It
  /// serves every piece, so it must keep no state. A second one of a name is thrown as `name_taken`.
  template <class Function>
  void add(const std::string& name, Function code, ImplementationOptions options = {}) {
    using Returned = std::invoke_result_t<const Function&, Call&>;
    const auto adapted = [code = std::move(code)](Call& call) -> std::optional<Json> {
      if constexpr (std::is_void_v<Returned>) {
        code(call);
        return std::nullopt;
      } else if constexpr (std::is_same_v<Returned, typename detail::Output<Returned>::Type>) {
        return std::optional<Json>(std::in_place, code(call));
      } else {
        const Returned returned = code(call);
        return returned ? std::optional<Json>(std::in_place, *returned) : std::nullopt;
      }
    };
    insert(name, {adapted, {}, std::move(options)});
  }
  /// Its text is its version. It is compiled when a piece that names it starts, which needs WEFT_LUA.
  void add_lua(const std::string& name, std::string text, ImplementationOptions options = {});

 private:
  friend class detail::patterns::Library;
  struct Entry {
    Code code;
    std::string lua;
    ImplementationOptions options;
  };
  void insert(const std::string& name, Entry entry);
  std::map<std::string, Entry> entries_;
};

/// A piece that a space holds, whether or not it is running.
struct StoredPiece {
  Address address;
  std::string pattern;  ///< Its name.
  std::string version;  ///< A hash of the whole pattern.
};

struct PiecesOptions {
  /// If false, the pieces only compute. They register no handler, so their stored events stay in the store.
  bool handlers = true;
};

/// Runs pieces on one runtime. Destroying it stops them.
///
/// A piece's address is a whole document, which holds its result. Any thread may call this, and calls take
/// effect in order with those on the runtime. A future is that of an edit: a failure changes nothing, and
/// goes to `Options::on_error` as well.
class Pieces {
 public:
  explicit Pieces(Runtime& runtime, Registry registry = {}, PiecesOptions options = {});
  Pieces(Pieces&& other) noexcept;
  Pieces& operator=(Pieces&& other) noexcept;
  ~Pieces();

  /// Stores the pattern, the argument, the result's links and the absent initial values, and registers the
  /// nodes, which wait for demand. If the piece is running here already, it does nothing. It fails with
  /// `name_taken` if another pattern runs there, or the address holds a document that is no piece. The id may
  /// not hold a '.' or a '#'.
  Future<> start(const Address& piece, const Pattern& pattern, const Json& argument = Json::object());
  /// The same, but it fails with `name_taken` if a piece is stored there. Of those who race, one succeeds.
  Future<> create(const Address& piece, const Pattern& pattern, const Json& argument = Json::object());
  /// As `start`, as part of a handler's attempt, and stopped again if that fails. The piece's id is `name`
  /// and a hash of the event, in the stream's space. Returns its address.
  Address start(Tx& handler, const std::string& name, const Pattern& pattern,
                const Json& argument = Json::object());
  /// Runs a stored piece, with the pattern that the store now has for it, and writes nothing. It fails with
  /// `absent` if there is none.
  Future<> resume(const Address& piece);
  /// Removes its nodes, handlers and sub-pieces, as `Handle::cancel` does. Its documents stay. A piece that
  /// is not running is ignored.
  void stop(const Address& piece);
  /// Binds a part of a stored piece's argument to `source`, in place of what it held or was bound to.
  /// `target` is the piece's address with the path of that part, such as "summary/items".
  Future<> link(const Address& source, const Address& target);

  /// The pieces that hosts have started in a space, in order of id. This is a tracked read.
  static std::vector<StoredPiece> list(Tx& tx, const std::string& space = "main",
                                       Address::Scope scope = Address::Scope::shared);
  /// The pattern of a stored piece. Throws `absent` if there is none.
  static Pattern pattern(Tx& tx, const Address& piece);
  /// Says, a sentence for each, what stored state the piece could no longer use if `next` replaced its
  /// pattern. It covers sub-patterns, the rows of a `map` and the pieces that handlers have started.
  static std::vector<std::string> stranded_state(Tx& tx, const Address& piece, const Pattern& next);
  /// Takes a piece off that list. It erases its result, its argument, its state, its pattern unless another
  /// piece has that, and the documents in `also`, following no link. It discards the piece's stored
  /// events. It stops nothing, but the piece's events fail with `absent` from then on.
  static void forget(Tx& tx, const Address& piece, std::vector<Address> also = {});
  /// Erases documents for good, following no link, with the records of the runs that wrote them.
  static void erase_documents(Tx& tx, const std::vector<Address>& documents);

  // Ids. They depend on these arguments alone.

  [[nodiscard]] static Address argument(const Address& piece);
  [[nodiscard]] static Address state(const Address& piece);
  /// The output of a node, the stream of a handler, or the address of a sub-pattern's piece.
  [[nodiscard]] static Address node(const Address& piece, std::string_view name);

 private:
  class Roster;
  [[nodiscard]] Roster& roster() const;
  std::unique_ptr<Roster> roster_;
};

}  // namespace weft

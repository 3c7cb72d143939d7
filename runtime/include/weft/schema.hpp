#pragma once

// Cells that carry a JSON Schema. A read through one gives the part of a value that the schema names, follows
// the links in that part, and depends on nothing else. docs/patterns.md lists the keywords.

#include <weft/tx.hpp>

#include <nlohmann/json.hpp>

#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace weft {

namespace detail::patterns {
struct Shape;
struct SchemaAccess;
}  // namespace detail::patterns

/// A checked JSON Schema. It is immutable, cheap to copy and safe to share between threads.
class Schema {
 public:
  /// `true`, which takes any value whole.
  Schema();
  /// Throws `bad_argument` for a keyword that is unknown or misused, or a `$ref` that leads nowhere. The
  /// error's address is the JSON Pointer of the fault.
  explicit Schema(const Json& schema);
  /// The same, from the text of a file, which is read as `Source::parse` reads it. An error names the line.
  static Schema parse(std::string_view text);

  /// The part for one property or element: `false`, if a read would leave that out.
  [[nodiscard]] Schema key(std::string_view name) const;
  /// Whether it is `false`.
  [[nodiscard]] bool takes_nothing() const;
  /// The same schema, but an optional member that is there and does not fit fails the read, where a plain
  /// read leaves it out. The parts and the handles of a strict schema are strict. Pieces read in this way.
  [[nodiscard]] Schema strict() const;

 private:
  friend struct detail::patterns::SchemaAccess;
  std::shared_ptr<const detail::patterns::Shape> shape_;
  bool strict_ = false;
};

struct Projection;

/// An address with a schema. Like a `Cell` it holds no data, belongs to no runtime and is cheap to copy.
class SchemaCell {
 public:
  explicit SchemaCell(Address address, Schema schema = {})
      : address_(std::move(address)), schema_(std::move(schema)) {}

  [[nodiscard]] const Address& address() const { return address_; }
  [[nodiscard]] const Schema& schema() const { return schema_; }

  // These three read nothing.
  [[nodiscard]] SchemaCell key(std::string_view name) const {
    return SchemaCell(address_.key(name), schema_.key(name));
  }
  [[nodiscard]] SchemaCell at(std::size_t index) const { return key(std::to_string(index)); }
  [[nodiscard]] SchemaCell as_schema(Schema schema) const { return SchemaCell(address_, std::move(schema)); }

  // Tracked reads. A value that does not fit is thrown as `wrong_type`, with the address of the part at
  // fault. Links that expand without end are thrown as `limit`.

  /// Nothing, if it is absent and has no default.
  [[nodiscard]] std::optional<Json> find(Tx& tx) const;
  /// As `find`, but throws `absent` on a miss.
  [[nodiscard]] Json get(Tx& tx) const;
  /// As `find`, with the handles.
  [[nodiscard]] std::optional<Projection> project(Tx& tx) const;

  // Writes are those of `Tx`. The schema judges reads alone.
  void set(Tx& tx, const Json& value) const { tx.set(address_, value); }
  void push(Tx& tx, const Json& item) const { tx.push(address_, item); }

 private:
  Address address_;
  Schema schema_;
};

/// What a read through a schema gave.
struct Projection {
  /// An `asCell` handle stands in it as a link, and an `asStream` handle as the value that names the stream.
  Json value{};
  /// The handles, by their JSON Pointers in `value`.
  std::map<std::string, SchemaCell, std::less<>> cells{};
  std::map<std::string, Stream<>, std::less<>> streams{};

  // These throw `bad_argument` if there is no such handle at that pointer.
  [[nodiscard]] const SchemaCell& cell(std::string_view pointer) const;
  [[nodiscard]] const Stream<>& stream(std::string_view pointer) const;
};

/// Where `value` leads if it is a link in the document of `within`, and nothing for any other value. It reads
/// nothing. A malformed link is thrown as `bad_link`.
std::optional<Address> link_target(const Json& value, const Address& within);

/// The value by which a document names a stream: `{"$stream": NAME}`.
Json stream_value(const Address& stream);
/// The stream that the value at `address` names, by a tracked read. Throws `absent` or `wrong_type`.
Stream<> stream_at(Tx& tx, const Address& address);

}  // namespace weft

#pragma once

// Reads the fields of a scenario file as the types that they must have. Each function throws `BadFile`.

#include "scenario/grammar.hpp"
#include "scenario/scenario.hpp"
#include "scenario/source.hpp"

#include <initializer_list>
#include <unordered_map>

namespace weft::cli::read {

[[noreturn]] void wrong(const Source& source, const std::string& wanted);
/// Checks that an object has its required fields, no unknown one, and a valid word for each choice.
void check_fields(const Source& object, const std::string& what,
                  std::initializer_list<const Fields*> allowed);

/// A field that `check_fields` has found.
inline const Source& field(const Source& object, std::string_view key) { return *object.find(key); }
/// The place of a word among the valid ones.
std::size_t choose(const Source& source, const std::string& what, const std::vector<std::string>& choices);
bool says(const Source& object, std::string_view key, std::string_view word);
template <class Read>
auto optional_field(const Source& object, std::string_view key, Read read) {
  const Source* found = object.find(key);
  return found == nullptr ? std::nullopt : std::optional(read(*found));
}

const std::vector<Source>& members(const Source& source);
const std::vector<Source>& list(const Source& source);
bool boolean(const Source& source);
std::uint64_t integer(const Source& source);
int signed_integer(const Source& source);
Duration milliseconds(const Source& source);
/// A string. An integer counts as its digits, since "${i}" becomes one.
std::string text(const Source& source);
std::vector<std::string> texts(const Source& source);
Address address(const Source& source);
std::vector<Address> addresses(const Source& source);
/// The address of a whole document, in its shortest spelling.
std::string name(const Source& source);
std::string space(const Source& source);
Phases phases(const Source& source);
Lanes lanes(const Source& source);
/// The `priority` and `deadline` of an object.
TransitionOptions transition_options(const Source& object);
/// A member's key, as if it were a value on that line.
Source key_of(const Source& member);

/// Compiles Lua, once for each text.
class Bodies {
 public:
  /// `prelude` goes before it, on its first line.
  std::shared_ptr<const Body> read(const Source& source, const std::string& prelude = "");

 private:
  Sandbox sandbox_;
  std::unordered_map<std::string_view, std::shared_ptr<const Body>> known_;
};

}  // namespace weft::cli::read

#pragma once

// Reads the fields of a scenario file as the types that they must have. Each function throws `BadFile`.

#include "scenario/grammar.hpp"
#include "scenario/scenario.hpp"
#include "scenario/source.hpp"

#include <initializer_list>

namespace weft::cli::read {

[[noreturn]] void wrong(const Source& source, const std::string& wanted);
/// Checks that an object has its required fields, no unknown one, and a valid word for each choice.
void check_fields(const Source& object, const std::string& what,
                  std::initializer_list<const Fields*> allowed);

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
/// A member's key, as if it were a value on that line.
Source key_of(const Source& member);

/// The claims of an `expect`.
std::vector<Check> checks(const Source& source);

}  // namespace weft::cli::read

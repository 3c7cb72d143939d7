#include <weft/address.hpp>

#include "messages/data/document_name.hpp"
#include "messages/data/value_json.hpp"

#include <weft/error.hpp>

#include <algorithm>

namespace weft {

using detail::AddressParts;
using detail::DocumentName;
using detail::Key;
using detail::Path;

namespace {

Address parse(std::string_view text) {
  try {
    const std::size_t slash = std::min(text.find('/'), text.size());
    const std::string_view head = text.substr(0, slash);
    const std::size_t colon = head.find(':');
    const DocumentName document = colon == std::string_view::npos
                                      ? DocumentName::parse(DocumentName::default_space, head)
                                      : DocumentName::parse(head.substr(0, colon), head.substr(colon + 1));
    return AddressParts::join(document, Path::parse(text.substr(slash)));
  } catch (const Error& error) {
    constexpr std::size_t most_shown = 120;
    const std::string shown = detail::printable(text.substr(0, most_shown));
    const std::string hint = error.hint().empty() ? "the form is [space:]id[@scope][/path]" : error.hint();
    throw Error(ErrorCode::bad_address, "'" + shown + "' is not an address: " + error.message(),
                {.address = shown, .hint = hint});
  }
}

}  // namespace

Address::Address(std::string_view text) : Address(parse(text)) {}

Address::Address(detail::Ref<const detail::Name> name, detail::Ref<const detail::Steps> steps)
    : name_(std::move(name)), steps_(std::move(steps)) {}

const std::string& Address::space() const { return name_->qualifier->space; }
const std::string& Address::id() const { return name_->id; }
Address::Scope Address::scope() const { return name_->qualifier->scope; }

std::vector<std::string> Address::path() const {
  std::vector<std::string> steps;
  for (const Key& key : AddressParts::keys(*this)) steps.emplace_back(key.text());
  return steps;
}

Address Address::document() const { return {name_, {}}; }

Address Address::key(std::string_view name) const {
  const Key step(name);
  return {name_, Path(AddressParts::keys(*this), {&step, 1}).steps()};
}

Address Address::at(std::size_t index) const {
  const Key step(index);
  return {name_, Path(AddressParts::keys(*this), {&step, 1}).steps()};
}

std::string Address::str() const { return DocumentName(name_).str() + Path(steps_).str(); }

bool Address::operator==(const Address& other) const {
  return DocumentName::same(*name_, *other.name_) &&
         std::ranges::equal(AddressParts::keys(*this), AddressParts::keys(other));
}

}  // namespace weft

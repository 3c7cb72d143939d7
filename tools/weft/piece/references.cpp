#include "piece/references.hpp"

#include <weft/schema.hpp>

namespace weft::cli {
namespace {

void gather_references(const Json& value, const Address& place, std::vector<Reference>& found) {
  try {
    if (const std::optional<Address> target = link_target(value, place)) {
      found.push_back({place, *target, false});
      return;
    }
    if (const auto name = value.find("$stream"); name != value.end() && name->is_string()) {
      found.push_back({place, name->get<std::string>(), true});
      return;
    }
  } catch (const Error&) {
    return;
  }
  for (const auto& part : value.items()) {
    if (part.value().is_structured()) gather_references(part.value(), place.key(part.key()), found);
  }
}

}  // namespace

std::vector<Reference> references_in(const Json& value, const Address& place) {
  std::vector<Reference> found;
  gather_references(value, place, found);
  return found;
}

std::string_view leading_hash(std::string_view text) {
  constexpr std::size_t digits = 32;
  const std::string_view hash = text.substr(0, digits);
  const bool whole =
      hash.size() == digits && hash.find_first_not_of("0123456789abcdef") == std::string_view::npos;
  return whole ? hash : std::string_view();
}

std::string labels_of(const Address& document) { return document.id().substr(0, document.id().find('#')); }

Address owner_of(const Address& address) {
  const std::string& id = address.id();
  const std::size_t dot = id.find('.');
  const std::size_t mark = id.find('#');
  if (dot == 0 || mark == std::string::npos || dot > mark) return address.document();
  const std::string_view rest = std::string_view(id).substr(mark + 1);
  if (rest.empty() || leading_hash(rest) != rest) return address.document();
  return address.space() + ':' + id.substr(0, dot) + (address.scope() == Address::Scope::user ? "@user" : "");
}

bool ResultPart::is_wire() const { return json != nullptr && json->contains("$"); }

ResultPart result_part(const Json& pattern, const std::vector<std::string>& path) {
  static const Json no_fields = Json::object();
  ResultPart part{pattern.contains("result") ? &pattern["result"] : &no_fields};
  for (const std::string& step : path) {
    if (part.is_wire()) return {part.json, true};
    const Json::json_pointer pointer = Json::json_pointer() / step;
    if (!part.json->contains(pointer)) return {};
    part.json = &part.json->at(pointer);
  }
  return part;
}

bool has_handler(const Json& pattern, const std::string& name) {
  return pattern.contains("nodes") && pattern["nodes"].contains(name) &&
         pattern["nodes"][name].contains("handler");
}

}  // namespace weft::cli

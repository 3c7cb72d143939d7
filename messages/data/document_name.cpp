#include "messages/data/document_name.hpp"

#include "messages/base/limits.hpp"
#include "messages/data/value_json.hpp"

#include <weft/error.hpp>

#include <algorithm>
#include <array>

namespace weft::detail {
namespace {

void check_part(const char* part, std::string_view text, std::string_view forbidden) {
  const auto refuse = [&](const std::string& why) {
    throw Error(ErrorCode::bad_address, std::string(part).append(" ").append(why));
  };
  if (text.empty()) refuse("is empty");
  if (text.size() > max_name_bytes) refuse("is longer than " + std::to_string(max_name_bytes) + " bytes");
  // Most names are letters and digits, which every part may hold.
  const auto plain = [](char letter) {
    return (letter >= '0' && letter <= '9') || (letter >= 'A' && letter <= 'z');
  };
  if (std::ranges::all_of(text, plain)) return;
  if (!is_utf8(text)) refuse("is not valid UTF-8");
  for (const char letter : text) {
    if (static_cast<unsigned char>(letter) < ' ') refuse("holds a control character");
    if (std::ranges::find(forbidden, letter) != forbidden.end())
      refuse(std::string("holds a '") + letter + "'");
  }
}

Ref<const Qualifier> make_qualifier(std::string_view space, Address::Scope scope, std::string_view user) {
  auto made = Ref<Qualifier>::make();
  made->space = space;
  made->user = user;
  made->scope = scope;
  return made;
}

Ref<const Qualifier> qualify(std::string_view space, Address::Scope scope, std::string_view user) {
  if (space != DocumentName::default_space || !user.empty()) return make_qualifier(space, scope, user);
  // These qualifiers are never destroyed, since a host's static objects may make names while the program
  // exits.
  static const auto* const common = new std::array{make_qualifier(space, Address::Scope::shared, {}),
                                                   make_qualifier(space, Address::Scope::user, {}),
                                                   make_qualifier(space, Address::Scope::local, {})};
  return common->at(static_cast<std::size_t>(scope));
}

Ref<const Name> make_name(std::string_view id, Ref<const Qualifier> qualifier) {
  auto name = Ref<Name>::make();
  name->id = id;
  const std::hash<std::string_view> hash;
  name->hash = static_cast<std::uint32_t>(
      ((hash(id) * 31 + hash(qualifier->space)) * 31 + hash(qualifier->user)) * 31 +
      static_cast<std::size_t>(qualifier->scope));
  name->qualifier = std::move(qualifier);
  return name;
}

}  // namespace

DocumentName::DocumentName(std::string_view space, std::string_view id, Address::Scope scope,
                           std::string_view user) {
  check_part("the space", space, ":@/");
  check_part("the id", id, "@/");
  if (!user.empty()) check_part("the user", user, "");
  name_ = make_name(id, qualify(space, scope, user));
}

DocumentName DocumentName::sibling(std::string_view id) const {
  check_part("the id", id, "@/");
  return DocumentName(make_name(id, name_->qualifier));
}

DocumentName DocumentName::parse(std::string_view space, std::string_view scoped_id) {
  const std::size_t at = scoped_id.find('@');
  if (at == std::string_view::npos) return {space, scoped_id, Address::Scope::shared};
  const std::string_view scope = scoped_id.substr(at + 1);
  if (scope != "user" && scope != "local") {
    throw Error(ErrorCode::bad_address, "the scope is neither @user nor @local");
  }
  return {space, scoped_id.substr(0, at), scope == "user" ? Address::Scope::user : Address::Scope::local};
}

DocumentName DocumentName::for_user(std::string_view user) const {
  return scope() == Address::Scope::user ? DocumentName(space(), id(), scope(), user) : *this;
}

std::string DocumentName::scoped_id() const {
  if (scope() == Address::Scope::shared) return id();
  return id() + (local() ? "@local" : "@user");
}

std::string DocumentName::str() const {
  const bool implied = space() == default_space && id().find(':') == std::string::npos;
  return implied ? scoped_id() : space() + ":" + scoped_id();
}

}  // namespace weft::detail

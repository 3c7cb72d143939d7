#pragma once

#include "messages/data/path.hpp"

#include <weft/address.hpp>

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace weft::detail {

/// The parts of a name other than its id. Many names can share one.
struct Qualifier final : Counted {
  std::string space;
  std::string user;
  Address::Scope scope = Address::Scope::shared;
};

struct Name final : Counted {
  std::uint32_t hash = 0;
  std::string id;
  Ref<const Qualifier> qualifier;
};

/// Names a document or a stream. It is immutable, and copies share their text.
///
/// In a runtime `@user` means that runtime's user. In the store such a name carries the user as well.
class DocumentName {
 public:
  static constexpr std::string_view default_space = "main";

  explicit DocumentName(Ref<const Name> name) : name_(std::move(name)) {}
  /// Throws `bad_address` if a part is empty, too long, or holds a character that it may not.
  DocumentName(std::string_view space, std::string_view id, Address::Scope scope, std::string_view user = {});
  /// From `id[@scope]`.
  static DocumentName parse(std::string_view space, std::string_view scoped_id);
  /// A name as the store keeps it. An empty user means shared.
  static DocumentName stored(std::string_view space, std::string_view id, std::string_view user) {
    return {space, id, user.empty() ? Address::Scope::shared : Address::Scope::user, user};
  }

  [[nodiscard]] const std::string& space() const { return name_->qualifier->space; }
  [[nodiscard]] const std::string& id() const { return name_->id; }
  [[nodiscard]] const std::string& user() const { return name_->qualifier->user; }
  [[nodiscard]] Address::Scope scope() const { return name_->qualifier->scope; }
  [[nodiscard]] bool local() const { return scope() == Address::Scope::local; }
  [[nodiscard]] const Ref<const Name>& shared() const { return name_; }

  /// The name of another document in the same space and scope. It takes less time and room than a new one.
  [[nodiscard]] DocumentName sibling(std::string_view id) const;
  /// For an `@user` name, the store's name of that user's document, or the runtime's name if `user` is empty.
  /// Any other name is returned unchanged.
  [[nodiscard]] DocumentName for_user(std::string_view user) const;
  /// `id[@scope]`.
  [[nodiscard]] std::string scoped_id() const;
  /// `[space:]id[@scope]`.
  [[nodiscard]] std::string str() const;

  bool operator==(const DocumentName& other) const { return same(*name_, *other.name_); }
  static bool same(const Name& left, const Name& right) {
    if (&left == &right) return true;
    const Qualifier& first = *left.qualifier;
    const Qualifier& second = *right.qualifier;
    return left.hash == right.hash && left.id == right.id &&
           (&first == &second ||
            (first.space == second.space && first.scope == second.scope && first.user == second.user));
  }
  struct Hash {
    std::size_t operator()(const DocumentName& name) const { return name.name_->hash; }
  };

 private:
  Ref<const Name> name_;
};

/// Gives internal code access to the private parts of an `Address`.
struct AddressParts {
  static const Name& name(const Address& address) { return *address.name_; }
  static Keys keys(const Address& address) { return address.steps_ ? address.steps_->span() : Keys(); }
  static DocumentName document(const Address& address) { return DocumentName(address.name_); }
  static Path path(const Address& address) { return Path(address.steps_); }
  static Address join(const DocumentName& document, const Path& path = {}) {
    return {document.shared(), path.steps()};
  }
  /// Cheaper than assignment when `to` is a copy of `from` already.
  [[gnu::always_inline]] static void assign(Address& to, const Address& from) {
    to.name_ = from.name_;
    to.steps_ = from.steps_;
  }
  /// `==`, with no call when they are copies of one address.
  [[gnu::always_inline]] static bool same(const Address& left, const Address& right) {
    return (left.name_ == right.name_ && left.steps_ == right.steps_) || left == right;
  }
};

}  // namespace weft::detail

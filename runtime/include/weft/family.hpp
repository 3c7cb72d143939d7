#pragma once

// Keyed computations, as a spreadsheet or a build tool needs. docs/tables.md is the guide.

#include <weft/runtime.hpp>

#include <functional>
#include <memory>
#include <type_traits>
#include <utility>

namespace weft {
namespace detail::tables {

/// What the copies of a family share.
class Members;
/// Makes the body of the member with that key.
using MakeBody = std::function<std::unique_ptr<Body>(const Json& key, const std::weak_ptr<Members>& family)>;

std::shared_ptr<Members> make_family(Runtime& runtime, const Address& name, MakeBody make_body,
                                     const FamilyOptions& options);
/// The output of a member, which is registered if it is not there. Throws `stopped` if the family has gone.
Address make_member(Tx& tx, const std::weak_ptr<Members>& family, const Json& key);

}  // namespace detail::tables

/// One member of a family, for `get`, `find` or `pull`.
template <class T>
class Member {
 public:
  Member(std::weak_ptr<detail::tables::Members> family, Json key)
      : family_(std::move(family)), key_(std::move(key)) {}

 private:
  friend class Tx;
  Cell<T> make(Tx& tx) const { return Cell<T>(detail::tables::make_member(tx, family_, key_)); }

  std::weak_ptr<detail::tables::Members> family_;
  Json key_;
};

/// A computation for each key. A member is made when it is first read, and all its readers share it. Members
/// are never stored. They may read, and be read by, whatever an output with the family's name could.
///
/// Copies are cheap, and any thread may use them. The members go with the last copy. A member's code is
/// `T(Tx&, const Key&)`, or `T(Tx&, const Key&, const Family& self)` if it reads other members.
template <class Key, class T>
class Family {
 public:
  template <class Code>
  Family(Runtime& runtime, const Address& name, Code code, const FamilyOptions& options = {})
      : owner_(detail::tables::make_family(runtime, name, body_maker(std::move(code)), options)),
        family_(owner_) {}

  /// This reads nothing and makes nothing.
  [[nodiscard]] Member<T> operator()(const Key& key) const { return {family_, detail::as_json(key)}; }

 private:
  explicit Family(std::weak_ptr<detail::tables::Members> family) : family_(std::move(family)) {}

  template <class Code>
  static detail::tables::MakeBody body_maker(Code code) {
    return [shared = std::make_shared<Code>(std::move(code))](const Json& key, const auto& family) {
      return detail::output_body([shared, key = key.get<Key>(), self = Family(family)](Tx& tx) -> T {
        if constexpr (std::is_invocable_v<Code&, Tx&, const Key&>) {
          return (*shared)(tx, key);
        } else {
          return (*shared)(tx, key, self);
        }
      });
    };
  }

  /// Null in the copy that a member is given, which must not keep its own family.
  std::shared_ptr<detail::tables::Members> owner_;
  std::weak_ptr<detail::tables::Members> family_;
};

}  // namespace weft

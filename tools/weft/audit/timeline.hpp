#pragma once

#include "audit/model.hpp"

namespace weft::cli {

/// Every state that the store has had. State N is the one after N accepted commits.
class Timeline {
 public:
  /// A document's name, and its user if it has one.
  using Key = std::pair<std::string, std::string>;

  [[nodiscard]] std::size_t now() const { return now_; }
  /// A stored document, as that user had it.
  [[nodiscard]] model::Maybe document(const Address& address, const std::string& user,
                                      std::size_t state) const;
  [[nodiscard]] std::map<Key, model::Maybe> latest() const;

  /// Takes in the documents that a commit wrote, as it left them.
  void add(const std::string& user, std::map<std::string, model::Maybe> written);

 private:
  static Key key_of(const Address& address, const std::string& user);

  /// Each document's values, by the first state that had them.
  std::map<Key, std::map<std::size_t, model::Maybe>> versions_;
  std::size_t now_ = 0;
};

}  // namespace weft::cli

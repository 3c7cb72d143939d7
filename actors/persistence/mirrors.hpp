#pragma once

#include "actors/persistence/mirror.hpp"

#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

/// A session's mirrors and their documents, by the runtime's ids.
class Mirrors {
 public:
  struct Place {
    Mirror* space = nullptr;
    Mirror::Document* document = nullptr;
  };

  explicit Mirrors(std::string user) : user_(std::move(user)) {}

  [[nodiscard]] const std::string& user() const { return user_; }
  Mirror& define(SpaceId id, const std::string& name);
  void define(const Batch& batch);

  Mirror& operator[](SpaceId id) const { return *spaces_[number(id)]; }
  const Place& operator[](DocumentId id) const { return documents_[number(id)]; }
  /// In order of name.
  [[nodiscard]] const std::vector<Mirror*>& all() const { return by_name_; }

 private:
  std::string user_;
  std::vector<std::unique_ptr<Mirror>> spaces_;
  std::vector<Mirror*> by_name_;
  std::vector<Place> documents_;
};

}  // namespace weft::detail

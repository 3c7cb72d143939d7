#pragma once

#include "actors/persistence/space_copy.hpp"

#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

/// A session's copies and their documents, by the runtime's ids.
class SpaceCopies {
 public:
  struct Place {
    SpaceCopy* space = nullptr;
    SpaceCopy::Document* document = nullptr;
  };

  explicit SpaceCopies(std::string user) : user_(std::move(user)) {}

  [[nodiscard]] const std::string& user() const { return user_; }
  SpaceCopy& define(SpaceId id, const std::string& name);
  void define(const Batch& batch);

  SpaceCopy& operator[](SpaceId id) const { return *spaces_[number(id)]; }
  const Place& operator[](DocumentId id) const { return documents_[number(id)]; }
  /// In order of name.
  [[nodiscard]] const std::vector<SpaceCopy*>& all() const { return by_name_; }

 private:
  std::string user_;
  std::vector<std::unique_ptr<SpaceCopy>> spaces_;
  std::vector<SpaceCopy*> by_name_;
  std::vector<Place> documents_;
};

}  // namespace weft::detail

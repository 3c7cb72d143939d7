#pragma once

#include "actors/persistence/space_copy.hpp"

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>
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
  using ByName = std::map<std::string_view, SpaceCopy*>;

  explicit SpaceCopies(std::string user) : user_(std::move(user)) {}

  [[nodiscard]] const std::string& user() const { return user_; }
  SpaceCopy& define(SpaceId id, const std::string& name);
  void define(const Batch& batch);
  /// Forgets the space and the ids of its documents, and hands over its copy, if it has one.
  std::unique_ptr<SpaceCopy> release(SpaceId id);

  SpaceCopy& operator[](SpaceId id) const { return *spaces_[number(id)].copy; }
  const Place& operator[](DocumentId id) const { return documents_[number(id)]; }
  /// Null if the runtime has not named that space.
  [[nodiscard]] SpaceCopy* find(std::string_view name) const;
  [[nodiscard]] SpaceCopy* find(SpaceId id) const {
    return number(id) < spaces_.size() ? spaces_[number(id)].copy.get() : nullptr;
  }
  [[nodiscard]] const ByName& all() const { return by_name_; }

 private:
  struct Slot {
    std::unique_ptr<SpaceCopy> copy;
    /// How often the id has been released.
    std::uint32_t generation = 0;
  };
  /// The copy that a `Place` points into. If that has been released, the place means nothing.
  struct Owner {
    SpaceId space{};
    std::uint32_t generation = 0;
  };

  std::string user_;
  std::vector<Slot> spaces_;
  ByName by_name_;
  std::vector<Place> documents_;
  std::vector<Owner> owners_;
};

}  // namespace weft::detail

#pragma once

#include "messages/data/document_name.hpp"

#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace weft::detail {

/// Makes the store's names for documents of one space. Neighbours mostly have one owner, and often one id, so
/// each name shares what it can with the one before.
class NameMaker {
 public:
  explicit NameMaker(std::string space) : space_(std::move(space)) {}

  [[nodiscard]] const std::string& space() const { return space_; }

  const DocumentName& name(std::string_view id, std::string_view owner) {
    if (!last_ || last_->user() != owner) {
      last_ = DocumentName::stored(space_, id, owner);
    } else if (last_->id() != id) {
      last_ = last_->sibling(id);
    }
    return *last_;
  }

 private:
  std::string space_;
  std::optional<DocumentName> last_;
};

}  // namespace weft::detail

#pragma once

#include "runtime/signals/keyed_form.hpp"
#include "runtime/signals/root.hpp"

namespace weft::signals::detail {

/// A List or a Collection. Its lookups track no item's value.
class Items : public Source {
 public:
  using Source::Source;

  /// An array, or absent if it is unset. A shallow read tracks only its length.
  virtual Value keys(Reader reader, Depth depth) = 0;
  /// Absent for a miss.
  virtual Value key_at(Reader reader, std::size_t index) = 0;
  virtual bool has(Reader reader, std::string_view key) = 0;
  /// The signal of an item. It tracks nothing.
  virtual SourcePtr item(Reader reader, std::string_view key) = 0;
  /// Whether single items can be without a result while the rest have theirs.
  [[nodiscard]] virtual bool has_async_items() const { return false; }
};

/// The List whose keyed form is at `address`, in `root`.
SourcePtr list_at(std::shared_ptr<Root> root, const Address& address);

}  // namespace weft::signals::detail

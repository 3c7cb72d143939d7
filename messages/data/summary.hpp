#pragma once

#include "messages/data/digest.hpp"

namespace weft::detail {

/// A hash of a large object that is kept up to date by the object's differences. It is the sum of a digest of
/// each member, so changing one row of a table costs two digests.
class Summary {
 public:
  /// Whether the value is worth summarizing. Stored observations depend on this bound.
  static bool suits(const Value& value) { return value.is_object() && value.size() > 256; }

  /// A small value that stands for `object` in a digest. It costs as much as that differs from the last one.
  Value of(const Value& object) {
    Value::for_each_difference(object_, object,
                               [this](std::string_view key, const Value& before, const Value& after) {
                                 if (!before.absent()) add(Digest("member").add(key).add(before).id(), -1);
                                 if (!after.absent()) add(Digest("member").add(key).add(after).id(), 1);
                                 return true;
                               });
    object_ = object;
    // No document can hold this text, which is not UTF-8.
    return Value::string("\xff" + sum_.str());
  }

 private:
  void add(const EventId& digest, int sign) {
    sum_.high += digest.high * static_cast<std::uint64_t>(sign);
    sum_.low += digest.low * static_cast<std::uint64_t>(sign);
  }

  Value object_;
  EventId sum_;
};

}  // namespace weft::detail

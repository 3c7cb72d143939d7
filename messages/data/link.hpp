#pragma once

#include "messages/data/document_name.hpp"
#include "messages/data/path.hpp"
#include "messages/data/value.hpp"

namespace weft::detail {

/// The object's member "/", which holds the target if the object is a link.
const Value& link_body(const Value& object);
inline bool is_link_body(const Value& body) { return body.is_object() && body.member("link@1").is_object(); }

/// Whether an object is one write away from being, or ceasing to be, a link.
inline bool near_link(const Value& value) {
  return value.is_object() && value.size() <= 2 && !link_body(value).absent();
}

/// Whether the value has the form `{"/": {"link@1": {...}}}`.
[[gnu::always_inline]] inline bool is_link(const Value& value) {
  return value.is_object() && value.size() == 1 && is_link_body(link_body(value));
}

/// Whether a write to this link's own place goes through it.
bool is_redirect(const Value& link);

/// Where a link in `container` leads, with `rest` added to its path. Throws `bad_link` if it is malformed.
Address follow(const Value& link, const DocumentName& container, Keys rest);

Value make_link(const Address& target, bool redirect);

/// Throws the error of an access at `start` that has followed too many links.
[[noreturn]] void throw_link_loop(const Address& start);

}  // namespace weft::detail

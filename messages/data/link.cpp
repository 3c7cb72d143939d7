#include "messages/data/link.hpp"

#include "messages/base/limits.hpp"

#include <weft/error.hpp>

#include <string>
#include <vector>

namespace weft::detail {
namespace {

const Value& field(const Value& link, std::string_view name) {
  return link.member("/").member("link@1").member(name);
}

std::string text_field(const Value& link, const std::string& name, const std::string& otherwise) {
  const Value& text = field(link, name);
  if (text.absent()) return otherwise;
  if (!text.is_string()) throw Error(ErrorCode::bad_link, "its " + name + " is not a string");
  return std::string(text.as_string());
}

std::vector<Key> path_field(const Value& link) {
  const Value& steps = field(link, "path");
  if (!steps.absent() && !steps.is_array()) throw Error(ErrorCode::bad_link, "its path is not an array");
  std::vector<Key> keys;
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const Value& step = steps.at(i);
    if (step.is_string()) {
      keys.emplace_back(step.as_string());
    } else if (step.kind() == Value::Kind::integer && step.as_integer() >= 0) {
      keys.emplace_back(static_cast<std::size_t>(step.as_integer()));
    } else {
      throw Error(ErrorCode::bad_link, "a step of its path is neither a string nor an index");
    }
  }
  return keys;
}

}  // namespace

const Value& link_body(const Value& object) {
  static const Value key = Value::string("/");
  return object.member(key);
}

bool is_redirect(const Value& link) { return field(link, "overwrite").as_string() == "redirect"; }

Address follow(const Value& link, const DocumentName& container, Keys rest) {
  try {
    const DocumentName document = DocumentName::parse(text_field(link, "space", container.space()),
                                                      text_field(link, "id", container.scoped_id()));
    return AddressParts::join(document, Path(path_field(link), rest));
  } catch (const Error& error) {
    throw Error(ErrorCode::bad_link, "a link in " + container.str() + " leads nowhere: " + error.message(),
                {.address = container.str()});
  }
}

Value make_link(const Address& target, bool redirect) {
  Value fields = Value::object();
  fields.change("id") = Value::string(AddressParts::document(target).scoped_id());
  fields.change("space") = Value::string(target.space());
  Value& steps = fields.change("path") = Value::array();
  for (const Key& key : AddressParts::keys(target)) steps.push(Value::string(key.text()));
  if (redirect) fields.change("overwrite") = Value::string("redirect");
  Value link = Value::object();
  (link.change("/") = Value::object()).change("link@1") = std::move(fields);
  return link;
}

void throw_link_loop(const Address& start) {
  throw Error(ErrorCode::bad_link,
              "the links from " + start.str() + " form a loop, or a chain of more than " +
                  std::to_string(max_link_hops),
              {.address = start.str()});
}

}  // namespace weft::detail

#include "messages/data/operation.hpp"

#include <string>

namespace weft::detail {
namespace {

using Verb = Operation::Verb;

Value& change_child(Value& parent, const Key& key) {
  if (parent.absent()) parent = Value::object();
  if (parent.is_object()) return parent.change(key.value());
  if (key.index() == parent.size()) parent.push({});
  return parent.change_at(key.index());
}

Value& change_at(Value& root, Keys path) {
  Value* current = &root;
  for (const Key& key : path) current = &change_child(*current, key);
  return *current;
}

/// Returns whether it closed a gap in an array.
bool erase_at(Value& root, Keys path) {
  if (path.empty()) root = {};
  if (descend(root, path).absent()) return false;
  Value& parent = change_at(root, path.first(path.size() - 1));
  if (parent.is_array()) {
    parent.erase_at(path.back().index());
  } else {
    parent.erase(path.back().text());
  }
  return parent.is_array();
}

/// Whether a difference below this step can be told without looking at the parent.
bool can_descend(const Value& parent, const Key& key) {
  return parent.is_container() && !near_link(parent) && key.text() != "/";
}

Error refusal_at(const Value& parent, const Path& path, std::size_t step, const DocumentName& document) {
  std::string why = " is neither an object nor an array";
  if (parent.is_array()) {
    why = " is an array of " + std::to_string(parent.size()) + ", which has no place '" +
          std::string(path.keys()[step].text()) + "'";
  } else if (parent.is_object()) {
    // The write followed every link that was there when it was made, so this link is new. Writing inside the
    // link would break it.
    why = " has become a link";
  }
  const std::string address = document.str() + path.str();
  return {ErrorCode::bad_path,
          "cannot write " + address + ": " + document.str() + path.prefix(step).str() + why,
          {.address = address}};
}

bool may_close_gap(const Operation& operation) {
  const Keys path = operation.path;
  return operation.verb == Verb::erase && !path.empty() && path.back().index() != Key::no_index;
}

}  // namespace

std::optional<Error> refusal(const Value& root, const Operation& operation, const DocumentName& document) {
  if (!operation.changes_value()) return std::nullopt;
  const Keys path = operation.path;
  const Value* current = &root;
  for (std::size_t step = 0; step < path.size() && !current->absent(); ++step) {
    if (!current->is_container() || is_link(*current) ||
        (current->is_array() && path[step].index() > current->size()))
      return refusal_at(*current, operation.path, step, document);
    current = &child(*current, path[step]);
  }
  return std::nullopt;
}

void apply(Contents& contents, const Operation& operation) {
  const Keys path = operation.path;
  if (operation.verb == Verb::declare) {
    contents.labels.declare(path, operation.label);
    return;
  }
  if (operation.verb == Verb::set)
    (path.empty() ? contents.value : change_at(contents.value, path)) = operation.value;
  const bool closed_gap = operation.verb == Verb::erase && erase_at(contents.value, path);
  if (contents.labels.empty() && operation.label.empty()) return;
  if (!closed_gap) {
    contents.labels.stamp(path, operation.label);
    return;
  }
  // The element that moves into the gap keeps its own stamps, so the eraser's label goes on the array.
  const Keys array = path.first(path.size() - 1);
  contents.labels.close_gap(array, path.back().index(), operation.label);
}

Path extent(const Value& root, const Operation& operation) {
  const Keys path = operation.path;
  const Value* current = &root;
  std::size_t step = 0;
  for (; step < path.size() && can_descend(*current, path[step]); ++step) {
    if (operation.verb == Verb::erase && current->is_array() && step + 1 == path.size()) break;
    current = &child(*current, path[step]);
  }
  return operation.path.prefix(step);
}

Path footprint(const Operation& operation) {
  const Path& path = operation.path;
  return may_close_gap(operation) ? path.prefix(path.size() - 1) : path;
}

Path footprint(const Value& root, const Operation& operation) {
  return closes_gap(root, operation) ? footprint(operation) : operation.path;
}

bool closes_gap(const Value& root, const Operation& operation) {
  const Keys path = operation.path;
  return may_close_gap(operation) && descend(root, path.first(path.size() - 1)).is_array();
}

std::optional<Difference> difference_at(const Value& before, const Value& after, const Path& path) {
  const Keys keys = path;
  const Value* was = &before;
  const Value* now = &after;
  std::size_t step = 0;
  for (; step < keys.size(); ++step) {
    if (was->kind() != now->kind() || !can_descend(*was, keys[step]) || !can_descend(*now, keys[step])) break;
    was = &child(*was, keys[step]);
    now = &child(*now, keys[step]);
  }
  if (*was == *now) return std::nullopt;
  return Difference{path.prefix(step), *was, *now};
}

}  // namespace weft::detail

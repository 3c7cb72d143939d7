#include "messages/data/labels.hpp"

#include "messages/data/value_json.hpp"

#include <weft/error.hpp>

#include <functional>

namespace weft::detail {
namespace {

constexpr std::string_view declared_part = "declared";
constexpr std::string_view stamp_part = "stamp";
constexpr std::string_view below_part = "below";

/// Sets or removes a member, keeping an object with no members absent.
void put(Value& object, std::string_view key, Value member) {
  if (member.absent()) {
    object.erase(key);
    if (object.size() == 0) object = {};
    return;
  }
  if (object.absent()) object = Value::object();
  object.change(key) = std::move(member);
}

void rewrite(Value& tree, Keys path, const std::function<void(Value&)>& change) {
  if (path.empty()) {
    change(tree);
    return;
  }
  Value below = tree.member(below_part);
  Value branch = below.member(path.front().text());
  rewrite(branch, path.subspan(1), change);
  put(below, path.front().text(), std::move(branch));
  put(tree, below_part, std::move(below));
}

/// A copy of the tree with only its declared labels, or only its stamps.
Value only(std::string_view part, const Value& tree) {
  Value kept;
  put(kept, part, tree.member(part));
  Value kept_below;
  const Value& below = tree.member(below_part);
  for (std::size_t i = 0; i < below.size(); ++i) put(kept_below, below.key_at(i), only(part, below.at(i)));
  put(kept, below_part, std::move(kept_below));
  return kept;
}

void overlay_stamps(Value& tree, const Value& stamps) {
  put(tree, stamp_part, stamps.member(stamp_part));
  const Value& below = stamps.member(below_part);
  for (std::size_t i = 0; i < below.size(); ++i) {
    const Key key(below.key_at(i));
    rewrite(tree, {&key, 1}, [&](Value& branch) { overlay_stamps(branch, below.at(i)); });
  }
}

void gather(LabelSet& label, const Value& tree, Depth depth) {
  label.add(LabelSet(tree.member(declared_part)));
  label.add(LabelSet(tree.member(stamp_part)));
  if (depth != Depth::deep) return;
  const Value& below = tree.member(below_part);
  for (std::size_t i = 0; i < below.size(); ++i) gather(label, below.at(i), depth);
}

}  // namespace

LabelSet::LabelSet(const Label& label) {
  for (const std::string& name : label) {
    if (!is_utf8(name)) throw Error(ErrorCode::bad_value, "a name in a label must be valid UTF-8");
    put(names_, name, Value::boolean(true));
  }
}

Label LabelSet::names() const {
  Label label;
  for (std::size_t i = 0; i < names_.size(); ++i) label.emplace(names_.key_at(i));
  return label;
}

std::optional<std::string> LabelSet::beyond(const LabelSet& allowed) const {
  for (std::size_t i = 0; i < names_.size(); ++i) {
    if (allowed.names_.member(names_.key_at(i)).absent()) return std::string(names_.key_at(i));
  }
  return std::nullopt;
}

void LabelSet::merge(const Value& names) {
  if (empty()) names_ = names;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names_.member(names.key_at(i)).absent()) put(names_, names.key_at(i), Value::boolean(true));
  }
}

LabelSet LabelTree::of_read(Keys path, Depth depth) const {
  LabelSet label;
  const Value* tree = &tree_;
  for (const Key& key : path) {
    gather(label, *tree, Depth::shallow);
    tree = &tree->member(below_part).member(key.text());
  }
  gather(label, *tree, depth);
  return label;
}

void LabelTree::declare(Keys path, const LabelSet& label) {
  rewrite(tree_, path, [&](Value& tree) {
    LabelSet names(tree.member(declared_part));
    names.add(label);
    put(tree, declared_part, names.value());
  });
}

void LabelTree::stamp(Keys path, const LabelSet& label) {
  rewrite(tree_, path, [&](Value& tree) {
    tree = only(declared_part, tree);
    put(tree, stamp_part, label.value());
  });
}

void LabelTree::close_gap(Keys array, std::size_t index, const LabelSet& label) {
  rewrite(tree_, array, [&](Value& tree) {
    const Value stamps = only(stamp_part, tree);
    const Value& elements = stamps.member(below_part);
    tree = only(declared_part, tree);
    LabelSet own(stamps.member(stamp_part));
    own.add(label);
    put(tree, stamp_part, own.value());
    for (std::size_t i = 0; i < elements.size(); ++i) {
      const Key from(elements.key_at(i));
      if (from.index() == index) continue;
      const Key to = from.index() > index && from.index() != Key::no_index ? Key(from.index() - 1) : from;
      rewrite(tree, {&to, 1}, [&](Value& branch) { overlay_stamps(branch, elements.at(i)); });
    }
  });
}

}  // namespace weft::detail

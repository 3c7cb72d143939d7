// Lists, and the Collections that keep their items in a document as Lists do.

#include "messages/data/value_json.hpp"
#include "runtime/conversion/unknown_members.hpp"
#include "runtime/signals/computed.hpp"
#include "runtime/signals/items.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <set>

namespace weft::signals::detail {
namespace {

std::optional<std::size_t> position_of(const Value& keys, std::string_view key) {
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (keys.at(i).as_string() == key) return i;
  }
  return std::nullopt;
}

class Listed final : public Place<Items> {
 public:
  Listed(std::shared_ptr<Root> root, const Address& address, ItemRules rules, bool writable)
      : Place(std::move(root), address),
        keys_(address.key(keys_member)),
        items_(address.key(items_member)),
        rules_(std::move(rules)),
        writable_(writable) {}

  Value read(Reader reader) override {
    const Value order = keys(reader, Depth::deep);
    return order.absent() ? order : to_array(order, root()->look(reader, items_, Depth::deep, true));
  }
  [[nodiscard]] bool read_by(const Transaction& transaction) const override {
    return address().scope() != Address::Scope::local && transaction.has_read(items_);
  }
  void write(Transaction& transaction, Value value) override {
    check_writable();
    root()->put(transaction, address(), to_keyed(value, peek(transaction, address()), rules_, address()));
  }

  Value keys(Reader reader, Depth depth) override {
    Value order = root()->look(reader, keys_, depth, true);
    if (order.is_array() || root()->look(reader, address(), Depth::shallow, true).absent()) return order;
    throw Error(ErrorCode::wrong_type, address().str() + " holds something other than a List",
                {.address = address().str(), .hint = "set() makes it one"});
  }
  Value key_at(Reader reader, std::size_t index) override {
    return root()->look(reader, keys_.at(index), Depth::deep, true);
  }
  bool has(Reader reader, std::string_view key) override {
    return !root()->look(reader, items_, Depth::shallow, true).member(key).absent();
  }
  SourcePtr item(Reader reader, std::string_view key) override;

  void check_writable() const {
    if (!writable_) refuse_write(address());
  }

  /// Returns whether there was such an item.
  bool replace(Transaction& transaction, const Address& place, Value item) {
    const Value held = peek(transaction, place);
    if (!held.absent()) put_item(transaction, place, held, std::move(item));
    return !held.absent();
  }
  bool replace(Transaction& transaction, std::string_view key, Value item) {
    return replace(transaction, items_.key(key), std::move(item));
  }

  void remove(Transaction& transaction, std::string_view key) {
    const std::optional<std::size_t> position = position_of(peek_keys(transaction), key);
    if (position) splice(transaction, *position, 1, Value::array());
  }

  struct Spliced {
    Value removed = Value::array();
    Value new_keys = Value::array();
  };

  /// It clamps `start` and `count`.
  Spliced splice(Transaction& transaction, std::size_t start, std::size_t count, const Value& given) {
    const Value order = peek_keys(transaction);
    start = std::min(start, order.size());
    count = std::min(count, order.size() - start);
    Spliced spliced;
    std::set<std::string, std::less<>> leaving;
    for (std::size_t i = start; i < start + count; ++i) {
      const std::string& key = *leaving.emplace(order.at(i).as_string()).first;
      if (Value item = peek(transaction, items_.key(key)); !item.absent())
        spliced.removed.push(std::move(item));
    }
    spliced.new_keys = admit(transaction, given, leaving);
    for (const std::string& key : leaving) root()->put(transaction, items_.key(key), {});
    splice_keys(transaction, order, start, count, spliced.new_keys);
    return spliced;
  }

  void reorder(Transaction& transaction, const std::function<std::vector<std::size_t>(Json)>& choose) {
    const Value order = peek_keys(transaction);
    if (order.size() == 0) return;
    Value sorted = Value::array();
    for (const std::size_t i : choose(to_json(to_array(order, peek(transaction, items_)))))
      sorted.push(order.at(i));
    if (sorted != order) root()->put(transaction, keys_, std::move(sorted));
  }

  void apply(Transaction& transaction, const Value& add, const Value& change,
             const std::vector<std::string>& gone) {
    const auto refuse = [&](const std::string& key) {
      throw Error(ErrorCode::absent, address().str() + " has no key '" + printable(key) + "'",
                  {.address = address().str()});
    };
    splice(transaction, end, 0, add);
    for (std::size_t i = 0; i < change.size(); ++i) {
      const std::string key = rules_.keying.key(to_json(change.at(i)));
      if (!replace(transaction, std::string_view(key), change.at(i))) refuse(key);
    }
    if (gone.empty()) return;
    // One pass over the keys, however many go.
    std::set<std::string_view> leaving;
    for (const std::string& key : gone) {
      if (peek(transaction, items_.key(key)).absent()) refuse(key);
      root()->put(transaction, items_.key(key), {});
      leaving.insert(key);
    }
    const Value order = peek_keys(transaction);
    Value kept = Value::array();
    for (std::size_t i = 0; i < order.size(); ++i) {
      if (!leaving.contains(order.at(i).as_string())) kept.push(order.at(i));
    }
    root()->put(transaction, keys_, std::move(kept));
  }

  Value peek_keys(Transaction& transaction) {
    const Untracked untracked(transaction);
    return keys(transaction, Depth::deep);
  }

  static constexpr std::size_t end = std::numeric_limits<std::size_t>::max();

 private:
  Value peek(Transaction& transaction, const Address& place) {
    return root()->look(transaction, place, Depth::deep, false);
  }

  void put_item(Transaction& transaction, const Address& place, const Value& held, Value item) {
    check_guard(rules_.rules, address(), item);
    root()->put(transaction, place, coarsen(rules_.rules, held, std::move(item)));
  }

  /// Writes new items and returns their keys. One whose key is in `leaving` takes it out of there.
  Value admit(Transaction& transaction, const Value& given, std::set<std::string, std::less<>>& leaving) {
    Value new_keys = Value::array();
    if (given.size() == 0) return new_keys;
    const Address counter_place = address().key(counter_member);
    std::int64_t counter = peek(transaction, counter_place).as_integer();
    for (std::size_t i = 0; i < given.size(); ++i) {
      const std::string key = rules_.key_for(given.at(i), counter);
      const Address place = items_.key(key);
      const Value held = peek(transaction, place);
      if (!held.absent() && leaving.erase(key) == 0) refuse_duplicate(address(), key);
      put_item(transaction, place, held, given.at(i));
      new_keys.push(Value::string(key));
    }
    root()->put(transaction, counter_place, Value::integer(counter));
    return new_keys;
  }

  void splice_keys(Transaction& transaction, const Value& order, std::size_t start, std::size_t count,
                   const Value& new_keys) {
    if (count == 0 && new_keys.size() == 0) return;
    if (count == 1 && new_keys.size() == 0) {
      root()->put(transaction, keys_.at(start), {});
    } else if (start == order.size() && !order.absent()) {
      for (std::size_t i = 0; i < new_keys.size(); ++i)
        root()->put(transaction, keys_.at(start + i), new_keys.at(i));
    } else {
      Value next = Value::array();
      for (std::size_t i = 0; i < start; ++i) next.push(order.at(i));
      for (std::size_t i = 0; i < new_keys.size(); ++i) next.push(new_keys.at(i));
      for (std::size_t i = start + count; i < order.size(); ++i) next.push(order.at(i));
      root()->put(transaction, keys_, std::move(next));
    }
  }

  Address keys_;
  Address items_;
  ItemRules rules_;
  bool writable_;
};

class ListItem final : public Place<Source> {
 public:
  ListItem(std::shared_ptr<Listed> list, Address address)
      : Place(list->root(), std::move(address)), list_(std::move(list)) {}

  Value read(Reader reader) override { return root()->look(reader, address(), Depth::deep, true); }
  void write(Transaction& transaction, Value value) override {
    list_->check_writable();
    if (list_->replace(transaction, address(), std::move(value))) return;
    throw Error(ErrorCode::absent, address().str() + " is no longer in its List",
                {.address = address().str()});
  }

 private:
  std::shared_ptr<Listed> list_;
};

SourcePtr Listed::item(Reader /*reader*/, std::string_view key) {
  return std::make_shared<ListItem>(share(*this), items_.key(key));
}

Items& items_of(Source& source) { return static_cast<Items&>(source); }
Listed& list_of(Source& source) { return static_cast<Listed&>(source); }

/// `change(list, transaction)` must own what it uses.
template <class Change>
void change_list(Source& list, const char* name, Change change) {
  list.context().change(name, [self = list.shared_from_this(), change = std::move(change)](
                                  Transaction& transaction) { change(list_of(*self), transaction); });
}

std::shared_ptr<Listed> new_list(const std::shared_ptr<Variable>& root, const Value& initial, ItemRules rules,
                                 bool writable) {
  root->sow(to_keyed(initial, {}, rules, root->address()));
  return std::make_shared<Listed>(root, root->address(), std::move(rules), writable);
}

}  // namespace

SourcePtr list_at(std::shared_ptr<Root> root, const Address& address) {
  return std::make_shared<Listed>(std::move(root), address, ItemRules{}, true);
}

std::size_t count_items(Source& items) {
  return items.context().ask(
      [&](Reader reader) { return items_of(items).keys(reader, Depth::shallow).size(); });
}

std::vector<std::string> item_keys(Source& items) {
  const Value keys =
      items.context().ask([&](Reader reader) { return items_of(items).keys(reader, Depth::deep); });
  std::vector<std::string> all;
  all.reserve(keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i) all.emplace_back(keys.at(i).as_string());
  return all;
}

std::optional<std::string> key_at(Source& items, std::size_t index) {
  const Value key = items.context().ask([&](Reader reader) { return items_of(items).key_at(reader, index); });
  return key.absent() ? std::nullopt : std::optional<std::string>(key.as_string());
}

std::optional<std::size_t> index_of(Source& items, std::string_view key) {
  return items.context().ask(
      [&](Reader reader) { return position_of(items_of(items).keys(reader, Depth::deep), key); });
}

SourcePtr item_at(Source& items, std::size_t index) {
  return items.context().ask([&](Reader reader) {
    const Value key = items_of(items).key_at(reader, index);
    return key.absent() ? nullptr : items_of(items).item(reader, key.as_string());
  });
}

SourcePtr item_by_key(Source& items, std::string_view key) {
  return items.context().ask([&](Reader reader) {
    return items_of(items).has(reader, key) ? items_of(items).item(reader, key) : nullptr;
  });
}

std::vector<SourcePtr> all_items(Source& items) {
  return items.context().ask([&](Reader reader) {
    const Value keys = items_of(items).keys(reader, Depth::deep);
    std::vector<SourcePtr> all;
    all.reserve(keys.size());
    for (std::size_t i = 0; i < keys.size(); ++i)
      all.push_back(items_of(items).item(reader, keys.at(i).as_string()));
    return all;
  });
}

SourcePtr make_list(Runtime& runtime, const Json& initial, Keying keying, Settings settings) {
  if (keying.key && !keying.prefix.empty())
    throw Error(ErrorCode::bad_argument, "a List takes a key function or a prefix, and not both");
  ItemRules rules{std::move(keying), std::exchange(settings.rules, {})};
  const auto root =
      std::make_shared<Variable>(Context(runtime), "list", std::move(settings), Variable::Writer::anyone);
  // An item lies one level deeper in the keyed form than in the array.
  const Value items = value_for(root->address().key(items_member), initial);
  return kept_by_maker(new_list(root, items, std::move(rules), true));
}

std::string add_item(Source& list, const Json& item) {
  Value one = Value::array();
  one.push(value_for(list.address(), item));
  std::string key;
  list.context().transact("add", [&](Transaction& transaction) {
    key = list_of(list).splice(transaction, Listed::end, 0, one).new_keys.at(0).as_string();
  });
  return key;
}

void remove_item(Source& list, std::string key) {
  change_list(list, "remove", [key = std::move(key)](Listed& self, Transaction& transaction) {
    self.remove(transaction, key);
  });
}

void remove_item(Source& list, std::size_t index) {
  change_list(list, "remove", [index](Listed& self, Transaction& transaction) {
    self.splice(transaction, index, 1, Value::array());
  });
}

void replace_item(Source& list, std::string key, const Json& item, RoundTrip round_trip) {
  change_list(list, "replace",
              [key = std::move(key), value = value_for(list.address(), item), round_trip](
                  Listed& self, Transaction& transaction) {
                const Address place = self.item(transaction, key)->address();
                const bool read = round_trip != nullptr && transaction.has_read(place);
                self.replace(
                    transaction, place,
                    read ? keep_unknown_members(transaction.glance(place), value, round_trip, place) : value);
              });
}

Json splice(Source& list, std::ptrdiff_t start, std::size_t count, const Json& items) {
  const Value given = value_for(list.address(), items);
  Value removed;
  list.context().transact("splice", [&](Transaction& transaction) {
    const auto size = static_cast<std::ptrdiff_t>(list_of(list).peek_keys(transaction).size());
    const auto from = static_cast<std::size_t>(start < 0 ? std::max<std::ptrdiff_t>(size + start, 0) : start);
    removed = list_of(list).splice(transaction, from, count, given).removed;
  });
  return to_json(removed);
}

void reorder(Source& list, std::function<std::vector<std::size_t>(Json)> order) {
  change_list(list, "sort", [order = std::move(order)](Listed& self, Transaction& transaction) {
    self.reorder(transaction, order);
  });
}

SourcePtr make_fed_collection(Runtime& runtime, std::function<Cleanup(Feeder)> feed, Keying keying) {
  if (!keying.key) throw Error(ErrorCode::bad_argument, "a Collection that is fed needs a key function");
  const Context context(runtime);
  const auto root = std::make_shared<Variable>(context, "collection", Settings{}, Variable::Writer::feed);
  auto list = new_list(root, Value::array(), {.keying = std::move(keying)}, false);
  // The feed must not keep the collection, or neither would ever go.
  Feeder feeder = [context, weak = std::weak_ptr(list)](const Json& add, const Json& change,
                                                        std::vector<std::string> remove) {
    return context.queue("feed", [weak, added = to_value(add), changed = to_value(change),
                                  removed = std::move(remove)](Transaction& transaction) {
      if (const auto fed = weak.lock()) fed->apply(transaction, added, changed, removed);
    });
  };
  root->watch([feed = std::move(feed), feeder = std::move(feeder)] { return feed(feeder); });
  return kept_by_maker(std::move(list));
}

SourcePtr derive_collection(const SourcePtr& array, Keying keying) {
  if (!keying.key && dynamic_cast<Items*>(array.get()) != nullptr) return array;
  const auto root =
      reshape(array, "collection",
              [rules = ItemRules{.keying = std::move(keying)}, at = array->address()](
                  const Value& value, const Value& before) { return to_keyed(value, before, rules, at); });
  return kept_by_maker(list_at(root, root->address()));
}

}  // namespace weft::signals::detail

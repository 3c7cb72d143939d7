// Collections that map the items of another. Each item has a node of its own, made when it is first asked
// for.

#include "messages/data/value_json.hpp"
#include "runtime/signals/computed.hpp"
#include "runtime/signals/items.hpp"

#include <boost/unordered/unordered_flat_map.hpp>
#include <nlohmann/json.hpp>

#include <mutex>

namespace weft::signals::detail {
namespace {

class Mapped final : public Items {
 public:
  /// Makes the signal of an item from that of the source's.
  using MapItem = std::function<SourcePtr(SourcePtr)>;

  Mapped(const SourcePtr& source, MapItem map_item, bool async)
      : Items(source->context(), fresh_address("collection")),
        source_(std::static_pointer_cast<Items>(source)),
        map_item_(std::move(map_item)),
        async_(async || source_->has_async_items()) {}

  Value keys(Reader reader, Depth depth) override { return source_->keys(reader, depth); }
  Value key_at(Reader reader, std::size_t index) override { return source_->key_at(reader, index); }
  bool has(Reader reader, std::string_view key) override { return source_->has(reader, key); }
  [[nodiscard]] bool has_async_items() const override { return async_; }

  bool awaited(Transaction& transaction) override {
    if (source_->awaited(transaction)) return true;
    // A plain mapper may read a Task.
    return !async_ && any_item(transaction, &Source::awaited);
  }

  SourcePtr item(Reader reader, std::string_view key) override {
    Transaction& transaction = reader.transaction();
    std::string name(key);
    if (const auto found = made_.find(name); found != made_.end()) return found->second;
    forget_departed(transaction);
    SourcePtr mapped = map_item_(source_->item(transaction, key));
    const std::lock_guard lock(mutex_);
    return made_.emplace(std::move(name), std::move(mapped)).first->second;
  }

  Value read(Reader reader) override {
    Transaction& transaction = reader.transaction();
    Value order = keys(transaction, Depth::deep);
    if (order.absent()) return order;
    std::vector<SourcePtr> ready;
    ready.reserve(order.size());
    // Every task is demanded before any is read, so that one's failure does not abort the rest.
    for (std::size_t i = 0; i < order.size(); ++i) {
      SourcePtr one = item(transaction, order.at(i).as_string());
      if (!async_ || !one->awaited(transaction)) ready.push_back(std::move(one));
    }
    // An order that is private or uncommitted says nothing of which items the mainline needs.
    if (made_.size() > order.size() && transaction.in_mainline() && !transaction.has_written())
      keep_only(order);
    Value array = Value::array();
    for (const SourcePtr& one : ready) {
      if (Value value = one->read(transaction); !value.absent()) array.push(std::move(value));
    }
    return array;
  }

  bool pending(Transaction& transaction) override {
    const bool upstream = source_->pending(transaction);
    if (!async_ || source_->awaited(transaction)) return upstream;
    return any_item(transaction, &Source::pending) || upstream;
  }

  void abort() override {
    source_->abort();
    if (!async_) return;
    std::vector<std::pair<std::string, SourcePtr>> all;
    {
      const std::lock_guard lock(mutex_);
      all.assign(made_.begin(), made_.end());
    }
    for (const auto& [key, one] : all) one->abort();
  }

 private:
  /// It asks them all, since asking is what demands them. A source that has failed has no items.
  bool any_item(Transaction& transaction, bool (Source::*question)(Transaction&)) {
    Value order;
    try {
      order = keys(transaction, Depth::deep);
    } catch (const Error&) {
      if (transaction.doomed()) throw;
    }
    bool any = false;
    for (std::size_t i = 0; i < order.size(); ++i)
      any = (*item(transaction, order.at(i).as_string()).*question)(transaction) || any;
    return any;
  }

  /// Waiting until most items have departed keeps the cost for each constant. Till then they are dormant.
  void forget_departed(Transaction& transaction) {
    constexpr std::size_t slack = 16;
    const Untracked untracked(transaction);
    if (made_.size() <= slack || made_.size() <= slack + 2 * keys(transaction, Depth::shallow).size()) return;
    keep_only(keys(transaction, Depth::deep));
  }

  void keep_only(const Value& order) {
    decltype(made_) kept;
    for (std::size_t i = 0; i < order.size(); ++i) {
      if (const auto found = made_.find(std::string(order.at(i).as_string())); found != made_.end())
        kept.insert(*found);
    }
    const std::lock_guard lock(mutex_);
    made_.swap(kept);
  }

  std::shared_ptr<Items> source_;
  MapItem map_item_;
  bool async_;
  /// Only the runner changes `made_`, so it takes this just to do that.
  std::mutex mutex_;
  boost::unordered_flat_map<std::string, SourcePtr> made_;
};

}  // namespace

SourcePtr map_items(const SourcePtr& items, std::function<Json(Json)> mapper) {
  auto map_item = [shared = std::make_shared<decltype(mapper)>(std::move(mapper))](SourcePtr input) {
    auto memo = std::make_shared<Computed>(input->context(), "item", Settings{});
    memo->start(body_of([shared, input = std::move(input)](Transaction& transaction) {
                  const Value value = input->read(transaction);
                  if (!value.absent()) transaction.set_result(to_value((*shared)(to_json(value))));
                }),
                Owner::mainline());
    return memo;
  };
  return kept_by_maker(std::make_shared<Mapped>(items, std::move(map_item), false));
}

SourcePtr map_items_async(const SourcePtr& items, std::function<Json(Json, std::stop_token)> mapper) {
  auto map_item = [shared = std::make_shared<decltype(mapper)>(std::move(mapper))](SourcePtr input) {
    auto task = std::make_shared<Asynchronous>(input->context(), "item", Settings{});
    task->start(
        body_of([shared, input = std::move(input), launcher = task->launcher()](Transaction& transaction) {
          const Value value = input->read(transaction);
          if (value.absent()) {
            launcher->clear(transaction);
            return;
          }
          launcher->execute(transaction, [shared, value](const Launch& launch) {
            return (*shared)(to_json(value), stop_token(launch));
          });
        }),
        Owner::mainline());
    return task;
  };
  return kept_by_maker(std::make_shared<Mapped>(items, std::move(map_item), true));
}

}  // namespace weft::signals::detail

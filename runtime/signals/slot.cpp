#include "messages/data/value_json.hpp"
#include "runtime/signals/computed.hpp"

#include <nlohmann/json.hpp>

#include <map>

namespace weft::signals::detail {
namespace {

/// Counts one step through a Slot or an Accessor. A setter can close a loop that nothing else can see.
class Hop {
 public:
  explicit Hop(const Address& through) {
    if (depth() == most) {
      throw Error(ErrorCode::bad_argument,
                  "the Slots and Accessors behind " + through.str() +
                      " form a loop, or a chain of more than " + std::to_string(most),
                  {.address = through.str()});
    }
    ++depth();
  }
  Hop(const Hop&) = delete;
  Hop& operator=(const Hop&) = delete;
  ~Hop() { --depth(); }

 private:
  static constexpr unsigned most = 256;
  static unsigned& depth() {
    thread_local unsigned hops = 0;
    return hops;
  }
};

class Accessed final : public Source {
 public:
  Accessed(const Context& context, std::function<Json()> getter, Setter setter)
      : Source(context, fresh_address("accessor")), getter_(std::move(getter)), setter_(std::move(setter)) {}

  Value read(Reader /*reader*/) override {
    const Hop hop(address());
    return value_for(address(), getter_());
  }
  void write(Transaction& /*transaction*/, Value value) override {
    if (!setter_) refuse_write(address());
    const Hop hop(address());
    setter_(to_json(value));
  }

 private:
  std::function<Json()> getter_;
  Setter setter_;
};

/// A Slot's backing. A document holds its number, so that replacing it is a write, which can be undone.
class Backings : public std::enable_shared_from_this<Backings> {
 public:
  explicit Backings(SourcePtr first) : chosen_(first->context(), "backing", {}, Variable::Writer::anyone) {
    by_number_.emplace(0, std::move(first));
    chosen_.sow(Value::integer(0));
  }

  SourcePtr current(Reader reader, bool tracked) { return by_number_.at(number(reader, tracked)); }

  void replace(Transaction& transaction, SourcePtr backing) {
    const auto swap = std::make_shared<Swap>(weak_from_this(), number(transaction, false), ++last_number_);
    by_number_.emplace(last_number_, std::move(backing));
    chosen_.write(transaction, Value::integer(last_number_));
    transaction.after_commit([swap] { swap->commit(); });
  }

 private:
  /// Lets go of the old backing if its transaction commits, and of the new one if not.
  class Swap {
   public:
    Swap(std::weak_ptr<Backings> backings, std::int64_t from, std::int64_t to)
        : backings_(std::move(backings)), from_(from), unwanted_(to) {}
    Swap(const Swap&) = delete;
    Swap& operator=(const Swap&) = delete;
    ~Swap() {
      if (const auto backings = backings_.lock()) backings->by_number_.erase(unwanted_);
    }
    void commit() { unwanted_ = from_; }

   private:
    std::weak_ptr<Backings> backings_;
    std::int64_t from_;
    std::int64_t unwanted_;
  };

  std::int64_t number(Reader reader, bool tracked) {
    return chosen_.look(reader, chosen_.address(), Depth::deep, tracked).as_integer();
  }

  Variable chosen_;
  std::map<std::int64_t, SourcePtr> by_number_;
  std::int64_t last_number_ = 0;
};

/// Nodes read it through a computation, so that a new backing with an equal value wakes nobody.
class Slotted final : public Computed {
 public:
  Slotted(const Context& context, SourcePtr backing) : Computed(context, "slot", {}) {
    set_direct(false);
    check_runtime(*backing);
    backings_ = std::make_shared<Backings>(std::move(backing));
  }

  void open() {
    start(body_of([backings = backings_](Transaction& transaction) {
            transaction.set_result(backings->current(transaction, true)->read(transaction));
          }),
          Owner::nobody());
  }

  SourcePtr backing(Reader reader) { return backings_->current(reader, false); }

  Value read(Reader reader) override {
    if (!reader.in_hook() && !reader.transaction().has_written()) return Computed::read(reader);
    // The computation would not see an effect's own writes, and a hook cannot run it.
    const Hop hop(address());
    return backings_->current(reader, true)->read(reader);
  }

  void write(Transaction& transaction, Value value) override {
    const Hop hop(address());
    backing(transaction)->write(transaction, std::move(value));
  }

  void replace(Transaction& transaction, const SourcePtr& next) {
    check_runtime(*next);
    for (SourcePtr link = next; auto* slot = dynamic_cast<Slotted*>(link.get());
         link = slot->backing(transaction)) {
      if (slot != this) continue;
      throw Error(ErrorCode::bad_argument, "that backing leads back to " + address().str() + ", in a loop",
                  {.address = address().str()});
    }
    backings_->replace(transaction, next);
  }

 private:
  void check_runtime(const Source& backing) const {
    if (backing.context() == context()) return;
    throw Error(ErrorCode::bad_argument,
                backing.address().str() + " belongs to another runtime than its Slot",
                {.address = backing.address().str()});
  }

  std::shared_ptr<Backings> backings_;
};

}  // namespace

SourcePtr make_accessor(Runtime& runtime, std::function<Json()> getter, Setter setter) {
  return std::make_shared<Accessed>(Context(runtime), std::move(getter), std::move(setter));
}

SourcePtr make_slot(Runtime& runtime, SourcePtr backing) {
  auto slot = std::make_shared<Slotted>(Context(runtime), std::move(backing));
  slot->open();
  return kept_by_maker(std::move(slot));
}

SourcePtr backing_of(Source& slot) {
  return slot.context().ask([&](Reader reader) { return static_cast<Slotted&>(slot).backing(reader); });
}

void replace_backing(Source& slot, SourcePtr backing) {
  slot.context().change(
      "replace", [self = slot.shared_from_this(), backing = std::move(backing)](Transaction& transaction) {
        static_cast<Slotted&>(*self).replace(transaction, backing);
      });
}

}  // namespace weft::signals::detail

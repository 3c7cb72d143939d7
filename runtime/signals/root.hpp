#pragma once

#include "runtime/signals/source.hpp"

namespace weft::signals::detail {

/// A signal that has a document, or a place in one, to itself. The fields and items below keep it alive.
class Root : public Source {
 public:
  /// `kind` names it if its settings do not.
  Root(const Context& context, std::string_view kind, const Settings& settings);

  /// Reads at its address or below.
  virtual Value look(Reader reader, const Address& place, Depth depth, bool tracked) {
    return reader.transaction().read(place, depth, tracked);
  }
  /// Writes at its address or below. An absent value erases. Throws, unless the signal can be written.
  virtual void put(Transaction& transaction, const Address& place, Value value);
  Value read(Reader reader) override { return look(reader, address(), Depth::deep, true); }

  void watch(std::function<Cleanup()> start);

 protected:
  /// Nothing else can reach its document, so that goes when it does.
  [[nodiscard]] bool anonymous() const { return anonymous_; }
  void stop_watching() const { watch_.cancel(); }

 private:
  bool anonymous_;
  Handle watch_;
};

/// A root that is written, and not computed.
class Variable final : public Root {
 public:
  enum class Writer : std::uint8_t { anyone, feed };

  Variable(const Context& context, std::string_view kind, Settings settings, Writer writer);
  ~Variable() override;

  /// Gives it its first value, unless it has one.
  void sow(Value initial);

  Value look(Reader reader, const Address& place, Depth depth, bool tracked) override;
  void put(Transaction& transaction, const Address& place, Value value) override;
  void write(Transaction& transaction, Value value) override;
  void write_from_outside(Value value) override;

 private:
  void put_unless_equal(Transaction& transaction, Value value);

  Rules rules_;
  Writer writer_;
  /// Stands in while nothing is there. It is absent if the first value was sure to come before any read.
  Value initial_;
};

/// A signal at or below the address of a root.
template <class Base>
class Place : public Base {
 public:
  Place(std::shared_ptr<Root> root, Address address)
      : Base(root->context(), std::move(address)), root_(std::move(root)) {}

  [[nodiscard]] const std::shared_ptr<Root>& root() const { return root_; }
  bool awaited(Transaction& transaction) override { return root_->awaited(transaction); }
  bool pending(Transaction& transaction) override { return root_->pending(transaction); }
  void abort() override { root_->abort(); }

 private:
  std::shared_ptr<Root> root_;
};

}  // namespace weft::signals::detail

#pragma once

#include "runtime/signals/context.hpp"

#include <memory>
#include <string_view>

namespace weft::signals::detail {

/// What the copies of a signal share.
class Source : public std::enable_shared_from_this<Source> {
 public:
  Source(Context context, Address address) : context_(std::move(context)), address_(std::move(address)) {}
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  [[nodiscard]] const Context& context() const { return context_; }
  [[nodiscard]] const Address& address() const { return address_; }
  /// Whether any value at its address is what `read` would give.
  [[nodiscard]] bool direct() const { return direct_; }

  /// Its value, or absent if it is unset.
  virtual Value read(Reader reader) = 0;
  /// Whether `read` would leave the reader pending. It is a tracked read.
  virtual bool awaited(Transaction& /*transaction*/) { return false; }
  virtual bool pending(Transaction& /*transaction*/) { return false; }
  virtual void abort() {}
  /// Whether the transaction has read its value, and that is one that another program could have written.
  [[nodiscard]] virtual bool read_by(const Transaction& transaction) const {
    return address_.scope() != Address::Scope::local && transaction.has_read(address_);
  }

  /// Throws, unless the signal can be written.
  virtual void write(Transaction& transaction, Value value);
  /// A write from outside a body.
  virtual void write_from_outside(Value value);
  /// What reading it throws while it is unset.
  [[nodiscard]] virtual Error unset() const;

 protected:
  void set_direct(bool direct) { direct_ = direct; }
  template <class Self>
  static std::shared_ptr<Self> share(Self& self) {
    return std::static_pointer_cast<Self>(self.shared_from_this());
  }

 private:
  bool direct_ = false;
  Context context_;
  Address address_;
};

/// A new `@local` address, such as `memo#7@local`. The characters that would end an id become `_`.
Address fresh_address(std::string_view name);
/// Has the running node, if there is one, keep a new signal until its next run. Otherwise a signal that the
/// body reads and drops would wake it by going.
SourcePtr kept_by_maker(SourcePtr source);

/// Throws `bad_value`, naming the signal, for what it cannot hold.
Value value_for(const Address& signal, const Json& json);
void check_guard(const Rules& rules, const Address& signal, const Value& value);
/// `held` if the rules call `next` equal to it, or else `next`.
Value coarsen(const Rules& rules, const Value& held, Value next);
[[noreturn]] void refuse_write(const Address& signal);

}  // namespace weft::signals::detail

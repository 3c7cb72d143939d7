#pragma once

#include "actors/runner/run/transaction.hpp"
#include "runtime/drivers/instance.hpp"

#include <weft/handle.hpp>
#include <weft/signals/detail/untyped.hpp>

#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

namespace weft::signals::detail {

// The layer speaks the runner's language.
using namespace weft::detail;

using Work = std::function<void(Transaction&)>;

[[noreturn]] void refuse_in_hook();

/// Who owns what is made now.
struct Owner {
  enum class Kind : std::uint8_t { running_node, scope, nobody, mainline };
  Kind kind = Kind::running_node;
  Ref<Registration> scope{};

  static Owner nobody() { return {Kind::nobody}; }
  /// Nobody, and outside any transition: for a node that other runs will find, whatever becomes of this one.
  static Owner mainline() { return {Kind::mainline}; }
};

/// How a signal is read: through a transaction, or in a hook, which has none, from what the replica holds.
class Reader {
 public:
  Reader(Transaction& transaction) : transaction_(&transaction) {}
  explicit Reader(const Inspector& inspector) : inspector_(&inspector) {}

  [[nodiscard]] bool in_hook() const { return transaction_ == nullptr; }
  /// In a hook it throws `would_deadlock`, since nothing can be brought up to date there.
  [[nodiscard]] Transaction& transaction() const {
    if (in_hook()) refuse_in_hook();
    return *transaction_;
  }
  /// Reads a place that is written and not computed, which a hook can do too.
  [[nodiscard]] Value written(const Address& place, Depth depth, bool tracked) const {
    return in_hook() ? inspector_->look(place).first : transaction_->read(place, depth, tracked);
  }

 private:
  Transaction* transaction_ = nullptr;
  const Inspector* inspector_ = nullptr;
};

/// A runtime, as a signal reaches it. A caller is in one of three places: a body, which has a transaction; a
/// hook or a cleanup, which has none and cannot wait for one; or outside.
class Context {
 public:
  explicit Context(const Runtime& runtime);

  [[nodiscard]] Inbox& inbox() const { return *inbox_; }
  /// The transaction of the body that the caller is in, if it is in one.
  [[nodiscard]] Transaction* running() const { return inbox_->running(); }
  [[nodiscard]] bool in_hook() const { return inbox_->inside_runner() && running() == nullptr; }
  bool operator==(const Context& other) const { return inbox_ == other.inbox_; }

  /// Does `work`, whole or not at all, before it returns. In a hook it throws `would_deadlock`.
  void transact(const char* name, Work work) const;
  /// The name of work that only reads.
  static constexpr const char* pull = "pull";
  /// The same, but in a hook it is queued, so `work` must own what it uses.
  void change(const char* name, Work work) const;
  /// Makes `work` an edit of its own, and returns at once.
  Future<> queue(const char* name, Work work) const;
  /// What `read(Reader)` gives in the caller's body or hook, or else in a pull.
  template <class Read>
  auto ask(const Read& read) const {
    if (Transaction* transaction = running()) return read(*transaction);
    if (inbox_->inside_runner()) return read(Reader(inbox_->inspector()));
    std::invoke_result_t<const Read&, Reader> answer{};
    transact(pull, [&](Transaction& transaction) { answer = read(transaction); });
    return answer;
  }
  /// A write that reads nothing. It returns at once.
  void post_write(const Address& address, Value value) const;

  [[nodiscard]] Owner owner() const;
  /// Whether something will remove a node that is given this owner.
  [[nodiscard]] bool disposes(const Owner& owner) const;
  /// Calls `code` with another owner.
  void under(Owner owner, const std::function<void()>& code) const;

  /// Registers a node: in a body at once, and elsewhere in its turn.
  template <class Add>
  Ref<Registration> add(Add call, const Owner& owner) const {
    auto registration = Ref<Registration>::make(instance_->inbox());
    call.holder = {registration, owner.scope};
    Transaction* transaction = running();
    if (transaction == nullptr) {
      inbox_->post(std::move(call));
    } else if (owner.kind == Owner::Kind::mainline) {
      transaction->add_unowned(call);
    } else {
      transaction->add_with_handle(std::move(call), owner.kind == Owner::Kind::nobody);
      // Otherwise each attempt at a batch would leave its own nodes in the scope.
      if (owner.scope) transaction->adopt(*registration);
    }
    return registration;
  }

 private:
  std::shared_ptr<Instance> instance_;
  Inbox* inbox_;
};

/// Turns a transaction's tracking off while it lasts.
class Untracked {
 public:
  explicit Untracked(Transaction& transaction)
      : transaction_(transaction), before_(std::exchange(transaction.untracking, true)) {}
  Untracked(const Untracked&) = delete;
  Untracked& operator=(const Untracked&) = delete;
  ~Untracked() { transaction_.untracking = before_; }

 private:
  Transaction& transaction_;
  bool before_;
};

/// Makes a node's body of `code(Transaction&)`.
template <class Code>
std::unique_ptr<Body> body_of(Code code) {
  class CodeBody final : public Body {
   public:
    explicit CodeBody(Code given) : code_(std::move(given)) {}
    Completion* run(Transaction& transaction) override {
      code_(transaction);
      return nullptr;
    }

   private:
    Code code_;
  };
  return std::make_unique<CodeBody>(std::move(code));
}

}  // namespace weft::signals::detail

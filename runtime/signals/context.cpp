// Transactions and owners, and the calls that are nothing more: effects, scopes and batches.

#include "runtime/signals/context.hpp"

#include <weft/runtime.hpp>
#include <weft/signals/scope.hpp>

namespace weft::signals::detail {
namespace {

/// Tells one run from those nested in it, and a host's code from the hooks that run while it waits.
struct Whereabouts {
  const Inbox* inbox;
  bool inside_runner;
  const Transaction* transaction;
  std::uint32_t serial;
  bool operator==(const Whereabouts&) const = default;
};

Whereabouts whereabouts(const Inbox& inbox) {
  const Transaction* transaction = inbox.running();
  return {&inbox, inbox.inside_runner(), transaction, transaction != nullptr ? transaction->serial() : 0};
}

/// An owner that holds on this thread while the frame lasts.
class OwnerFrame {
 public:
  OwnerFrame(const Inbox& inbox, Owner owner)
      : where_(whereabouts(inbox)), owner_(std::move(owner)), outer_(std::exchange(innermost(), this)) {}
  OwnerFrame(const OwnerFrame&) = delete;
  OwnerFrame& operator=(const OwnerFrame&) = delete;
  ~OwnerFrame() { innermost() = outer_; }

  static Owner current(const Inbox& inbox) {
    const OwnerFrame* frame = innermost();
    while (frame != nullptr && frame->where_.inbox != &inbox) frame = frame->outer_;
    return frame != nullptr && frame->where_ == whereabouts(inbox) ? frame->owner_ : Owner();
  }

 private:
  static const OwnerFrame*& innermost() {
    thread_local const OwnerFrame* frame = nullptr;
    return frame;
  }

  Whereabouts where_;
  Owner owner_;
  const OwnerFrame* outer_;
};

}  // namespace

void refuse_in_hook() {
  throw Error(ErrorCode::would_deadlock,
              "a cleanup or a hook cannot read a computed signal, or wait for the answer to a write",
              {.hint = "do that in the body, and capture the value"});
}

Context::Context(const Runtime& runtime)
    : instance_(runtime.instance().shared_from_this()), inbox_(instance_->inbox().get()) {}

void Context::transact(const char* name, Work work) const {
  if (Transaction* transaction = running()) {
    const Transaction::Savepoint savepoint = transaction->save();
    try {
      work(*transaction);
    } catch (...) {
      transaction->roll_back(savepoint);
      throw;
    }
    return;
  }
  if (in_hook()) refuse_in_hook();
  // The work refers to the caller's frame, so it must not run once the caller has stopped waiting.
  const auto held = std::make_shared<Work>(std::move(work));
  const Future<> done = queue(name, [weak = std::weak_ptr(held)](Transaction& transaction) {
    if (const auto wanted = weak.lock()) (*wanted)(transaction);
  });
  done.get();
}

void Context::change(const char* name, Work work) const {
  if (in_hook()) {
    queue(name, std::move(work));
  } else {
    transact(name, std::move(work));
  }
}

Future<> Context::queue(const char* name, Work work) const {
  auto done = Ref<Result<void>>::make(instance_);
  inbox_->post(Edit{done, body_of(std::move(work)), {.name = name}, std::string_view(name) == pull});
  return Future<>(std::move(done));
}

void Context::post_write(const Address& address, Value value) const {
  Write call{{}, address, Operation::Verb::set, std::move(value)};
  if (address.scope() != Address::Scope::local) call.done = Ref<Result<void>>::make(instance_);
  inbox_->post(std::move(call));
}

Owner Context::owner() const { return OwnerFrame::current(*inbox_); }

bool Context::disposes(const Owner& owner) const {
  if (owner.kind != Owner::Kind::running_node) return owner.kind == Owner::Kind::scope;
  return running() != nullptr && !running()->serves_request();
}

void Context::under(Owner owner, const std::function<void()>& code) const {
  const OwnerFrame frame(*inbox_, std::move(owner));
  code();
}

/// What the copies of an Effect or a Scope share.
class Lease {
 public:
  template <class Add>
  Lease(Context in, Add call, const Owner& owner)
      : context(std::move(in)),
        registration(context.add(std::move(call), owner)),
        handle(registration),
        owned_(context.disposes(owner)) {}
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;
  ~Lease() {
    if (owned_) handle.detach();
  }

  Context context;
  Ref<Registration> registration;
  Handle handle;

 private:
  bool owned_;
};

std::shared_ptr<Lease> make_effect(Runtime& runtime, std::string name, std::function<Cleanup()> code,
                                   EffectOptions options) {
  auto body = body_of([code = std::move(code)](Transaction& transaction) {
    if (Cleanup cleanup = code()) transaction.on_cleanup(std::move(cleanup));
  });
  const Context context(runtime);
  return std::make_shared<Lease>(context, effect_call(std::move(name), std::move(body), std::move(options)),
                                 context.owner());
}

std::shared_ptr<Lease> make_scope(Runtime& runtime, bool root, const std::function<void()>& code) {
  const Context context(runtime);
  auto scope = std::make_shared<Lease>(context, AddScope{}, root ? Owner::nobody() : context.owner());
  try {
    run_in(*scope, code);
  } catch (const Abandoned&) {
    // A run that is left pending keeps what it made, which may be what will wake it (R5).
    throw;
  } catch (...) {
    dispose(*scope);
    throw;
  }
  return scope;
}

void run_in(const Lease& scope, const std::function<void()>& code) {
  scope.context.under({Owner::Kind::scope, scope.registration}, code);
}

void dispose(const Lease& lease) { lease.handle.cancel(); }
bool active(const Lease& lease) { return lease.handle.active(); }

void unown(Runtime& runtime, const std::function<void()>& code) {
  Context(runtime).under(Owner::nobody(), code);
}

void untrack(Runtime& runtime, const std::function<void()>& code) {
  std::optional<Untracked> untracked;
  if (Transaction* transaction = Context(runtime).running()) untracked.emplace(*transaction);
  code();
}

void batch(Runtime& runtime, std::function<void()> code, bool must_wait) {
  const Context context(runtime);
  // The batch may run on another thread, and the caller's owner goes with it.
  Work work = [context, owner = context.owner(), code = std::move(code)](Transaction& /*transaction*/) {
    context.under(owner, code);
  };
  if (must_wait) {
    context.transact("batch", std::move(work));
  } else {
    context.change("batch", std::move(work));
  }
}

}  // namespace weft::signals::detail

void weft::signals::on_cleanup(Runtime& runtime, Cleanup cleanup) {
  const detail::Context context(runtime);
  const detail::Owner owner = context.owner();
  if (!context.disposes(owner)) {
    throw Error(ErrorCode::bad_argument, "there is no owner for this cleanup",
                {.hint = "call on_cleanup in a Scope, or in the body of an Effect, a Memo or a Task"});
  }
  if (!cleanup) return;
  if (!owner.scope) {
    context.running()->on_cleanup(std::move(cleanup));
    return;
  }
  weft::detail::AddCleanup call{owner.scope, std::move(cleanup)};
  if (const weft::detail::Transaction* transaction = context.running()) {
    transaction->add_cleanup(call);
  } else {
    context.inbox().post(std::move(call));
  }
}

#include "actors/runner/run/invoker.hpp"

#include "messages/base/stack.hpp"

#include <utility>

namespace weft::detail {
namespace {

// These two record, in the transaction, an exception that has escaped its body.

void take_abandoned(Transaction& transaction) {
  // `Abandoned` is an error only if this transaction did not throw it, as when a body rethrows another's.
  if (!transaction.abandoned() && !transaction.left_pending())
    transaction.result().error = Error(ErrorCode::thrown, "it threw weft::Abandoned", {transaction.name()});
}

void take_thrown(Transaction& transaction) {
  if (!transaction.doomed())
    transaction.result().error = error_from(std::current_exception(), transaction.name());
}

[[gnu::always_inline]] inline std::uintptr_t stack_position() {
  return reinterpret_cast<std::uintptr_t>(__builtin_dwarf_cfa());
}

}  // namespace

bool Invoker::stack_use_below(std::size_t parts) const {
  return (stack_base_ - stack_position()) * (parts - 1) < stack_left();
}

template <class Slice>
[[gnu::always_inline]] inline Invoker::Progress Invoker::run_slice(Transaction& transaction, bool first,
                                                                   const Slice& slice) {
  Node& node = transaction.node();
  if (node.registration && !node.registration->enter()) {
    if (node.body->may_suspend()) node.body->discard();
    return Progress::cancelled;
  }
  // A body that is being started again is not abandoned for depth a second time, while there is room.
  // Otherwise a body with many deep inputs would restart once for each, at quadratic cost.
  const bool anchor = depth_ == 0 || (node.restarting && depth_ < max_nesting / 2 && stack_use_below(4));
  if (depth_ == 0) stack_base_ = stack_position();
  // An effect's time leaves out that of the computations that it brings up to date.
  const Time started = time_for(node);
  if (depth_ != 0) transactions_[depth_ - 1]->node().overtime += started - timed_since_;
  timed_since_ = started;
  if (first) node.began = started;
  node.restarting = node.must_run = true;
  if (++depth_; anchor) anchors_.emplace_back(depth_);
  inbox_.set_running(&transaction);
  try {
    awaited_ = slice();
  } catch (const Abandoned&) {
    take_abandoned(transaction);
  } catch (...) {
    take_thrown(transaction);
  }
  inbox_.set_running(nullptr);
  if (--depth_; anchor) anchors_.pop_back();
  if (node.auto_debounce || (depth_ != 0 && transactions_[depth_ - 1]->node().auto_debounce))
    charge_time(node);
  if (awaited_ != nullptr || transaction.abandoned()) return end_unfinished_slice(transaction);
  if (node.registration) node.registration->leave();
  return Progress::finished;
}

Invoker::Progress Invoker::end_unfinished_slice(Transaction& transaction) {
  Node& node = transaction.node();
  if (awaited_ != nullptr && (transaction.abandoned() || transaction.left_pending())) {
    awaited_ = nullptr;
    node.body->discard();
  }
  if (node.registration) node.registration->leave();
  if (transaction.abandoned()) return Progress::abandoned;
  return awaited_ != nullptr ? Progress::suspended : Progress::finished;
}

void Invoker::make_room(const Node& node) {
  // An anchor whose own frame is too large has to go as well.
  std::size_t kept = 0;
  for (const std::size_t anchor : anchors_) kept = anchor < depth_ ? anchor : kept;
  abandon_from(node.body->may_suspend() ? 0 : kept);
}

Invoker::Progress Invoker::run(Node& node, Request* request) {
  // Only the outermost body can suspend, so an async body is never nested in another. A nested body gets at
  // least half of the stack.
  if (depth_ != 0 && (node.body->may_suspend() || depth_ == max_nesting || !stack_use_below(2))) {
    make_room(node);
    return Progress::put_off;
  }
  if (depth_ == transactions_.size()) add_transaction();
  Transaction& transaction = current();
  if (node.details || parts_.hooks.tracing()) prepare_to_run(node, request);
  transaction.begin(node, request, ++serial_);
  return run_slice(transaction, true, [&] {
    if (node.details) {
      if (const HandlerOptions* handler = node.handler()) transaction.preflight(handler->reads);
      if (node.details->clearance) transaction.check_trigger();
    }
    return node.body->run(transaction);
  });
}

void Invoker::prepare_to_run(Node& node, const Request* request) {
  if (node.details && request == nullptr) {
    if (node.branch() != nullptr) node.branch()->before_run(node);
    node.details->ownership.body_replaced = false;
    if (node.newest_child() != nullptr) {
      disposal_.drop_children(node, nullptr, [](const Node& child) {
        return child.details->ownership.key.empty() ? Disposal::Fate::dropped : Disposal::Fate::kept;
      });
    }
    parts_.nodes.run_cleanups(node);
  }
  if (parts_.hooks.detailed()) parts_.hooks.trace(StartTrace{node.name(), node.public_kind(), clock_.now()});
}

void Invoker::add_transaction() { transactions_.push_back(std::make_unique<Transaction>(context_, parts_)); }

Transaction& Invoker::begin(Node& node, Request* request) {
  if (depth_ == transactions_.size()) add_transaction();
  current().begin(node, request, ++serial_);
  return current();
}

void Invoker::charge_time(Node& node) {
  const Time now = time_for(node);
  node.overtime += now - std::exchange(timed_since_, now);
}

bool Invoker::can_resume() const {
  const Ref<Registration>& registration = transactions_.front()->node().registration;
  return awaited_->ready() || (registration && registration->doomed());
}

Invoker::Progress Invoker::resume() {
  Node& node = current().node();
  if (node.auto_debounce) charge_time(node);
  awaited_ = nullptr;
  return run_slice(current(), false, [&] { return node.body->resume(); });
}

Invoker::Progress Invoker::fail_suspended(const Error& error) {
  Node& node = current().node();
  awaited_ = nullptr;
  return run_slice(current(), false, [&]() -> Completion* {
    node.body->discard();
    throw Error(error);
  });
}

void Invoker::discard() {
  if (std::exchange(awaited_, nullptr) != nullptr) transactions_.front()->node().body->discard();
  for (const auto& transaction : transactions_) transaction->clear();
}

void Invoker::abandon_from(std::size_t depth) {
  unwind_to_ = depth;
  for (std::size_t level = depth; level < depth_; ++level) transactions_[level]->abandon();
}

}  // namespace weft::detail

#pragma once

#include "runtime/signals/root.hpp"

#include <atomic>

namespace weft::signals::detail {

/// A root whose document is the output of a computation.
class Computed : public Root {
 public:
  using Root::Root;

  /// Registers its computation. `settings` gives it its `watched`.
  void start(std::unique_ptr<Body> body, const Owner& owner, Settings settings = {},
             ComputeOptions options = {});

  bool awaited(Transaction& transaction) override;
  [[nodiscard]] Error unset() const override;

 protected:
  [[nodiscard]] virtual bool is_task() const { return false; }
  [[nodiscard]] const Handle& node() const { return node_; }

 private:
  Handle node_;
};

/// Starts the work of one task, and knows whether any is in flight.
class Launcher : public std::enable_shared_from_this<Launcher> {
 public:
  Launcher(Address output, Rules rules) : output_(std::move(output)), rules_(std::move(rules)) {}

  LaunchPtr launch(Transaction& transaction);
  /// Launches `job` on the executor.
  void execute(Transaction& transaction, Job job);
  /// Launches nothing, and has the task unset.
  void clear(Transaction& transaction);
  /// Whether the latest launch has yet to give its result.
  [[nodiscard]] bool in_flight() const { return landed_.load() != launched_.load(); }

 private:
  friend class Launch;

  Address output_;
  Rules rules_;
  std::atomic<std::uint64_t> launched_{0};
  std::atomic<std::uint64_t> landed_{0};
};

class Asynchronous final : public Computed {
 public:
  Asynchronous(const Context& context, std::string_view kind, const Settings& settings)
      : Computed(context, kind, settings), launcher_(std::make_shared<Launcher>(address(), settings.rules)) {}

  [[nodiscard]] const std::shared_ptr<Launcher>& launcher() const { return launcher_; }
  bool pending(Transaction& transaction) override;
  void abort() override;

 private:
  [[nodiscard]] bool is_task() const override { return true; }

  std::shared_ptr<Launcher> launcher_;
};

/// A root that holds `shape(value, what it held before)` for the value of `origin`. It is unset, pending and
/// aborted as `origin` is.
std::shared_ptr<Root> reshape(const SourcePtr& origin, std::string_view kind,
                              std::function<Value(const Value&, const Value&)> shape);

}  // namespace weft::signals::detail

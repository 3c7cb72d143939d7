#include "runtime/signals/computed.hpp"

#include "messages/data/value_json.hpp"

#include <weft/tx.hpp>

namespace weft::signals::detail {
namespace {

/// The last good result of the computation that is running.
Value held_result(Transaction& transaction, const Address& output) {
  return transaction.read(output, Depth::deep, false);
}

/// `code(transaction, output)` gives the result.
template <class Code>
SourcePtr start_memo(Runtime& runtime, Code code, Settings settings, ComputeOptions options) {
  auto memo = std::make_shared<Computed>(Context(runtime), "memo", settings);
  std::unique_ptr<const Rules> rules;
  if (settings.rules.equals || settings.rules.guard) rules = std::make_unique<Rules>(settings.rules);
  auto body = body_of(
      [code = std::move(code), rules = std::move(rules), output = memo->address()](Transaction& transaction) {
        Value result = code(transaction, output);
        if (rules) {
          check_guard(*rules, output, result);
          result = coarsen(*rules, held_result(transaction, output), std::move(result));
        }
        transaction.set_result(std::move(result));
      });
  memo->start(std::move(body), memo->context().owner(), std::move(settings), std::move(options));
  return kept_by_maker(std::move(memo));
}

/// `code(transaction, launcher)` launches the work.
template <class Code>
SourcePtr start_task(Runtime& runtime, Code code, Settings settings, ComputeOptions options) {
  auto task = std::make_shared<Asynchronous>(Context(runtime), "task", settings);
  auto body = body_of([code = std::move(code), launcher = task->launcher()](Transaction& transaction) {
    code(transaction, *launcher);
  });
  task->start(std::move(body), task->context().owner(), std::move(settings), std::move(options));
  return kept_by_maker(std::move(task));
}

class Reshaped final : public Computed {
 public:
  Reshaped(SourcePtr origin, std::string_view kind)
      : Computed(origin->context(), kind, {}), origin_(std::move(origin)) {}
  bool pending(Transaction& transaction) override { return origin_->pending(transaction); }
  void abort() override { origin_->abort(); }

 private:
  SourcePtr origin_;
};

}  // namespace

void Computed::start(std::unique_ptr<Body> body, const Owner& owner, Settings settings,
                     ComputeOptions options) {
  AddComputation call = computation_call(address(), std::move(body), std::move(options));
  call.task = is_task();
  call.ephemeral = anonymous();
  Ref<Registration> registration = context().add(std::move(call), owner);
  node_ = Handle(registration);
  if (!settings.watched) return;
  watch([watched = std::move(settings.watched), registration = std::move(registration)] {
    return watched([registration] {
      if (!registration->cancelled()) registration->inbox().post(weft::detail::Invalidate{registration});
    });
  });
}

bool Computed::awaited(Transaction& transaction) { return transaction.is_pending(address()); }

Error Computed::unset() const {
  if (node_.active()) return Root::unset();
  return {ErrorCode::stopped,
          address().str() + " has been disposed of",
          {.address = address().str(), .hint = "make it in unown() if it must outlive its owner"}};
}

class Launch {
 public:
  Launch(std::shared_ptr<Launcher> launcher, Transaction& transaction)
      : launcher_(std::move(launcher)),
        previous_(held_result(transaction, launcher_->output_)),
        reply_(weft::detail::launch(TxAccess::face(transaction))),
        number_(++launcher_->launched_) {}
  Launch(const Launch&) = delete;
  Launch& operator=(const Launch&) = delete;
  ~Launch() { touch_down(); }

  [[nodiscard]] const Address& output() const { return launcher_->output_; }
  [[nodiscard]] const Value& previous() const { return previous_; }
  [[nodiscard]] std::stop_token stop_token() const { return weft::detail::stop_token(*reply_); }

  void land(const std::function<std::optional<Json>()>& produce) const {
    weft::detail::land(*reply_, [&] {
      // It touches down before the result shows, or an `abort` after that would start the work again.
      std::optional<Json> result;
      try {
        result = produce();
      } catch (...) {
        touch_down();
        throw;
      }
      touch_down();
      const Rules& rules = launcher_->rules_;
      if (!result || (!rules.guard && !rules.equals)) return result;
      Value value = to_value(*result);
      check_guard(rules, output(), value);
      return to_optional_json(coarsen(rules, previous_, std::move(value)));
    });
  }

 private:
  void touch_down() const {
    // It only moves forward, since an aborted launch may end after the one that replaced it.
    std::uint64_t landed = launcher_->landed_;
    while (landed < number_ && !launcher_->landed_.compare_exchange_weak(landed, number_)) {
    }
  }

  std::shared_ptr<Launcher> launcher_;
  Value previous_;
  std::shared_ptr<TaskReply> reply_;
  std::uint64_t number_;
};

LaunchPtr Launcher::launch(Transaction& transaction) {
  return std::make_shared<Launch>(shared_from_this(), transaction);
}

void Launcher::execute(Transaction& transaction, Job job) {
  auto work = [launched = launch(transaction), job = std::move(job)] {
    if (!launched->stop_token().stop_requested()) land(*launched, [&] { return job(*launched); });
  };
  // An executor may run the work here and now, and what that reads is no input (T1).
  const Untracked untracked(transaction);
  weft::detail::execute(TxAccess::face(transaction), std::move(work));
}

void Launcher::clear(Transaction& transaction) {
  launch(transaction)->land([] { return std::optional<Json>(); });
}

bool Asynchronous::pending(Transaction& transaction) {
  return TxAccess::face(transaction).pending(address());
}

void Asynchronous::abort() {
  if (launcher_->in_flight()) node().invalidate();
}

std::shared_ptr<Root> reshape(const SourcePtr& origin, std::string_view kind,
                              std::function<Value(const Value&, const Value&)> shape) {
  auto reshaped = std::make_shared<Reshaped>(origin, kind);
  reshaped->start(
      body_of([origin, shape = std::move(shape), output = reshaped->address()](Transaction& transaction) {
        const Value value = origin->read(transaction);
        if (!value.absent()) transaction.set_result(shape(value, held_result(transaction, output)));
      }),
      Owner::nobody());
  return reshaped;
}

SourcePtr make_memo(Runtime& runtime, std::function<Json()> code, Settings settings, ComputeOptions options) {
  return start_memo(
      runtime,
      [code = std::move(code)](Transaction& /*transaction*/, const Address& /*output*/) {
        return to_value(code());
      },
      std::move(settings), std::move(options));
}

SourcePtr make_integer_memo(Runtime& runtime, std::function<std::int64_t()> code, Settings settings,
                            ComputeOptions options) {
  return start_memo(
      runtime,
      [code = std::move(code)](Transaction& /*transaction*/, const Address& /*output*/) {
        return Value::integer(code());
      },
      std::move(settings), std::move(options));
}

SourcePtr make_fold(Runtime& runtime, const Json& initial, std::function<Json(Json)> code, Settings settings,
                    ComputeOptions options) {
  return start_memo(
      runtime,
      [code = std::move(code), first = to_value(initial)](Transaction& transaction, const Address& output) {
        const Value held = held_result(transaction, output);
        return to_value(code(to_json(held.absent() ? first : held)));
      },
      std::move(settings), std::move(options));
}

SourcePtr make_task(Runtime& runtime, std::function<Job()> prepare, Settings settings,
                    ComputeOptions options) {
  return start_task(
      runtime,
      [prepare = std::move(prepare)](Transaction& transaction, Launcher& launcher) {
        launcher.execute(transaction, prepare());
      },
      std::move(settings), std::move(options));
}

SourcePtr make_hosted_task(Runtime& runtime, std::function<void(LaunchPtr)> start, Settings settings,
                           ComputeOptions options) {
  return start_task(
      runtime,
      [start = std::move(start)](Transaction& transaction, Launcher& launcher) {
        start(launcher.launch(transaction));
      },
      std::move(settings), std::move(options));
}

const Address& address_of(const Launch& launch) { return launch.output(); }
std::stop_token stop_token(const Launch& launch) { return launch.stop_token(); }
std::optional<Json> previous(const Launch& launch) { return to_optional_json(launch.previous()); }

void land(Launch& launch, const std::function<Json()>& produce) {
  launch.land([&] { return std::optional<Json>(std::in_place, produce()); });
}

}  // namespace weft::signals::detail

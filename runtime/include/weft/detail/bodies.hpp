#pragma once

// Adapts the host's callables, plain or async, to the runner's `Body`.

#include <weft/async.hpp>
#include <weft/detail/body.hpp>
#include <weft/detail/convert.hpp>

#include <cstdint>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

namespace weft {
class Tx;
}

namespace weft::detail {

class TxAccess {
 public:
  /// The public face of a transaction. It lasts as long as the transaction.
  static Tx& face(Transaction& transaction);
  static Transaction& transaction(Tx& tx);
  /// In the acting half of a split effect: what the pure half returned.
  static Json pure_result(Tx& tx);
  static void set_result(Tx& tx, const Json& result);
  static void set_integer_result(Tx& tx, std::int64_t result);
  static std::int64_t get_integer(Tx& tx, const Address& address);
  static Json payload(Tx& tx);
  static const Address& stream(Tx& tx);
};

/// A sink takes what a body returned. This one makes it the output, or the result in the receipt.
struct ToOutput {
  template <class R>
  void operator()(Tx& tx, const R& returned) const {
    if constexpr (Integer<R>) {
      TxAccess::set_integer_result(tx, returned);
    } else {
      TxAccess::set_result(tx, as_json(returned));
    }
  }
  void operator()(Tx& tx, const Json& returned) const { TxAccess::set_result(tx, returned); }
  template <class R>
  void operator()(Tx& tx, const std::optional<R>& returned) const {
    if (returned) (*this)(tx, *returned);
  }
};

struct ToNowhere {
  template <class R>
  void operator()(Tx& /*tx*/, const R& /*returned*/) const {}
};

template <class T>
struct ToFuture {
  Ref<Result<T>> result;
  template <class R>
  void operator()(Tx& /*tx*/, R&& returned) const {
    result->value.emplace(std::forward<R>(returned));
  }
};

template <class Sink, class Produce>
void deliver(Tx& tx, const Sink& sink, const Produce& produce) {
  if constexpr (std::is_void_v<decltype(produce())>) {
    produce();
  } else {
    sink(tx, produce());
  }
}

template <class Code, class Sink>
class PlainBody final : public Body {
 public:
  PlainBody(Code code, Sink sink) : code_(std::move(code)), sink_(std::move(sink)) {}
  Completion* run(Transaction& transaction) override {
    Tx& tx = TxAccess::face(transaction);
    deliver(tx, sink_, [&] { return code_(tx); });
    return nullptr;
  }

 private:
  Code code_;
  [[no_unique_address]] Sink sink_;
};

template <class Code, class Sink>
class AsyncBody final : public Body {
 public:
  AsyncBody(Code code, Sink sink) : code_(std::move(code)), sink_(std::move(sink)) {}
  [[nodiscard]] bool may_suspend() const override { return true; }
  Completion* run(Transaction& transaction) override {
    tx_ = &TxAccess::face(transaction);
    call_.emplace(code_(*tx_)).start(suspension_, nullptr);
    return resume();
  }
  Completion* resume() override {
    suspension_.awaited = {};
    while (suspension_.innermost && !suspension_.awaited) suspension_.innermost.resume();
    if (suspension_.awaited) return suspension_.awaited.get();
    Call finished = std::move(call_).value();
    call_.reset();
    deliver(*tx_, sink_, [&] { return finished.take(); });
    return nullptr;
  }
  void discard() override {
    call_.reset();
    suspension_ = {};
  }

 private:
  using Call = std::invoke_result_t<Code&, Tx&>;

  Code code_;
  [[no_unique_address]] Sink sink_;
  Tx* tx_ = nullptr;
  Suspension suspension_;
  std::optional<Call> call_;
};

template <class R>
struct Awaited : std::false_type {
  using Type = R;
};
template <class R>
struct Awaited<Async<R>> : std::true_type {
  using Type = R;
};

template <class Code>
using AwaitedOf = Awaited<std::decay_t<std::invoke_result_t<Code&, Tx&>>>;
/// What `Code` returns or `co_return`s.
template <class Code>
using ResultOf = typename AwaitedOf<Code>::Type;
template <class Code>
using OutputOf = typename Output<ResultOf<Code>>::Type;

template <class Code, class Sink>
std::unique_ptr<Body> make_body(Code code, Sink sink) {
  using Made = std::conditional_t<AwaitedOf<Code>::value, AsyncBody<Code, Sink>, PlainBody<Code, Sink>>;
  return std::make_unique<Made>(std::move(code), std::move(sink));
}

template <class Code>
std::unique_ptr<Body> output_body(Code code) {
  return make_body(std::move(code), ToOutput{});
}

template <class Code>
std::unique_ptr<Body> effect_body(Code code) {
  return make_body(std::move(code), ToNowhere{});
}

/// Boxes what the pure half of a split effect returns.
struct ToActingHalf {
  template <class R>
  void operator()(Tx& tx, const R& returned) const {
    TxAccess::set_result(tx, Json::array({as_json(returned)}));
  }
};

template <class Track, class Act>
std::unique_ptr<Body> acting_body(Act act) {
  // The result is kept beside the code, since an async half holds a reference to it while it awaits.
  return effect_body([act = std::move(act), result = std::optional<ResultOf<Track>>()](Tx& tx) mutable {
    return act(tx, std::as_const(result.emplace(from_json<ResultOf<Track>>(TxAccess::pure_result(tx)))));
  });
}

template <class Event, class Code>
std::unique_ptr<Body> handler_body(Code code) {
  // The event is kept beside the code, since an async handler holds a reference to it while it awaits.
  return output_body([code = std::move(code), event = std::optional<Event>()](Tx& tx) mutable {
    return code(tx,
                std::as_const(event.emplace(from_json<Event>(TxAccess::payload(tx), TxAccess::stream(tx)))));
  });
}

}  // namespace weft::detail

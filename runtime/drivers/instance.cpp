#include "runtime/drivers/instance.hpp"

#include <cstdio>
#include <exception>

namespace weft::detail {
namespace {

[[noreturn]] void refuse_driver(const std::string& call) {
  throw Error(ErrorCode::bad_argument, call + " is for the manual driver", {.hint = "set Options::driver"});
}

}  // namespace

Ref<Result<void>> Instance::await(bool synced) {
  auto done = Ref<Result<void>>::make(shared_from_this());
  inbox_->post(Await{done, synced});
  return done;
}

bool Instance::shutdown(Duration timeout) {
  refuse_wait_from_inside();
  const auto synced = Ref<Result<void>>::make(shared_from_this());
  inbox_->post_even_if_full(Await{synced, true});
  if (!synced->ready()) work_until(*synced, timeout);
  const bool complete = synced->ready() && !synced->error();
  stop();
  return complete;
}

void Instance::release() noexcept {
  try {
    if (inside()) {
      stop();
    } else {
      shutdown(shutdown_timeout_);
    }
  } catch (const std::exception& failure) {
    static_cast<void>(
        std::fprintf(stderr, "weft: the runtime failed while it shut down: %s\n", failure.what()));
    stop();
  }
}

void Instance::refuse_wait_from_inside() const {
  if (!inside()) return;
  throw Error(ErrorCode::would_deadlock, "a body, a hook or a callback cannot wait for its own runtime",
              {.hint = "read through the Tx, or attach a callback with then()"});
}

bool Instance::poll(Duration /*budget*/) { refuse_driver("poll"); }
int Instance::descriptor() { refuse_driver("descriptor"); }
std::optional<Duration> Instance::next_timer() { refuse_driver("next_timer"); }

}  // namespace weft::detail

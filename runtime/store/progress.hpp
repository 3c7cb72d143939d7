#pragma once

#include "runtime/store/attempt.hpp"

#include <weft/store.hpp>

#include <string_view>
#include <utility>

namespace weft::detail {

/// Counts the steps of a long call, and tells the host's hook, if there is one.
class Progress {
 public:
  explicit Progress(ProgressHook hook) : hook_(std::move(hook)) {}

  /// `stage` must be a literal.
  void begin(std::string_view stage) {
    now_ = {stage, 0};
    tell();
  }
  void step() {
    ++now_.done;
    tell();
  }

 private:
  void tell() const {
    if (hook_) call_host(hook_, now_);
  }

  ProgressHook hook_;
  StoreProgress now_;
};

}  // namespace weft::detail

#pragma once

#include <weft/store.hpp>

#include <unistd.h>

#include <chrono>
#include <iostream>
#include <string_view>

namespace weft::cli {

/// One line of standard error that shows how far a command has come, and is wiped when this is destroyed.
class ProgressLine {
 public:
  /// It shows nothing unless `wanted` is true and standard error is a terminal.
  explicit ProgressLine(bool wanted = true) : on_terminal_(wanted && ::isatty(STDERR_FILENO) != 0) {}
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() {
    if (!stage_.empty()) std::cerr << wipe << std::flush;
  }

  /// It must not outlive this.
  [[nodiscard]] ProgressHook hook() {
    if (!on_terminal_) return {};
    return [this](const StoreProgress& progress) { show(progress); };
  }

 private:
  static constexpr std::string_view wipe = "\r\x1b[K";
  static constexpr std::chrono::milliseconds interval{100};

  void show(const StoreProgress& progress) {
    const auto now = std::chrono::steady_clock::now();
    if (progress.stage == stage_ && now - shown_at_ < interval) return;
    stage_ = progress.stage;
    shown_at_ = now;
    std::cerr << std::string(wipe) + stage_ + (progress.done == 0 ? "" : ": " + std::to_string(progress.done))
              << std::flush;
  }

  bool on_terminal_;
  std::string stage_;
  std::chrono::steady_clock::time_point shown_at_;
};

}  // namespace weft::cli

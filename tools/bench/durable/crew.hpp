#pragma once

#include "tools/bench/durable/child_process.hpp"

#include <sys/mman.h>
#include <sys/prctl.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <csignal>
#include <memory>
#include <new>
#include <stdexcept>
#include <thread>
#include <utility>
#include <vector>

namespace bench {

/// A value that is one and the same in this process and in the children that it starts later.
template <class T>
std::shared_ptr<T> share_with_children() {
  void* memory = ::mmap(nullptr, sizeof(T), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  return {new (memory) T{}, [](T* value) { ::munmap(value, sizeof(T)); }};
}

/// Child processes that start work together and stop together, so that their start-up is not timed.
class Crew {
 public:
  /// A child's side.
  class Shift {
   public:
    /// Says that this child is ready, and waits for the others.
    void begin() {
      ++ready_;
      wait_until([this] { return begun_ || over_; });
    }
    [[nodiscard]] bool over() const { return over_; }
    void await_end() const {
      wait_until([this] { return over(); });
    }

   private:
    friend class Crew;
    std::atomic<std::size_t> ready_ = 0;
    std::atomic<bool> begun_ = false;
    std::atomic<bool> over_ = false;
  };

  /// Returns once each child has called `begin`, or a minute has passed. As for `start_child`, the caller
  /// must have no runtime open.
  Crew(std::size_t size, const std::function<void(std::size_t member, Shift&)>& program) {
    for (std::size_t member = 0; member < size; ++member) {
      children_.push_back(start_child([&] {
        ::prctl(PR_SET_PDEATHSIG, SIGKILL);
        program(member, *shift_);
      }));
    }
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
    wait_until([&] { return shift_->ready_ == size || std::chrono::steady_clock::now() > deadline; });
    if (shift_->ready_ != size) {
      dismiss();
      throw std::runtime_error("a child process did not get ready");
    }
    shift_->begun_ = true;
  }
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;
  ~Crew() { dismiss(); }

  /// Ends the shift and waits for the children. Throws if one failed.
  void finish() {
    if (!dismiss()) throw std::runtime_error("a child process failed");
  }

 private:
  static void wait_until(const std::function<bool()>& condition) {
    while (!condition()) std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }

  bool dismiss() {
    shift_->over_ = true;
    const std::vector<pid_t> children = std::exchange(children_, {});
    return std::ranges::count_if(children, child_succeeded) == std::ssize(children);
  }

  std::shared_ptr<Shift> shift_ = share_with_children<Shift>();
  std::vector<pid_t> children_;
};

}  // namespace bench

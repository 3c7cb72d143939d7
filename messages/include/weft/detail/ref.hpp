#pragma once

#include <atomic>
#include <cstdint>
#include <utility>

#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#endif

namespace weft::detail {

/// Whether the process has never had a second thread. Locked instructions are then left out, as they are for
/// `std::shared_ptr`.
[[gnu::always_inline]] inline bool single_threaded() noexcept {
#if __has_include(<sys/single_threaded.h>)
  return __libc_single_threaded != 0;
#else
  return false;
#endif
}

/// The base of an object that `Ref` can share between threads.
class Counted {
 public:
  Counted() = default;
  Counted(const Counted&) = delete;
  Counted& operator=(const Counted&) = delete;
  virtual ~Counted() = default;

  void retain() const noexcept {
    if (single_threaded()) {
      references_.store(references_.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
    } else {
      references_.fetch_add(1, std::memory_order_relaxed);
    }
  }
  void release() const noexcept {
    // A sole owner races with nobody, and so skips the locked instruction.
    const std::uint32_t count = references_.load(std::memory_order_acquire);
    if (count != 1 && single_threaded()) {
      references_.store(count - 1, std::memory_order_relaxed);
    } else if (count == 1 || references_.fetch_sub(1, std::memory_order_acq_rel) == 1) {
      destroy();
    }
  }
  [[nodiscard]] bool unique() const noexcept { return references_.load(std::memory_order_acquire) == 1; }

 private:
  void destroy() const noexcept;

  mutable std::atomic<std::uint32_t> references_{1};
};

/// A one-word shared pointer. It can be copied and destroyed where `T` is incomplete.
template <class T>
class Ref {
 public:
  Ref() = default;
  [[gnu::always_inline]] Ref(const Ref& other) noexcept : object_(other.object_) {
    if (object_ != nullptr) object_->retain();
  }
  Ref(Ref&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  template <class Derived>
  Ref(Ref<Derived> other) noexcept : object_(static_cast<T*>(other.get())) {
    other.object_ = nullptr;
  }
  [[gnu::always_inline]] Ref& operator=(const Ref& other) noexcept {
    if (this != &other && object_ != other.object_) *this = Ref(other);
    return *this;
  }
  Ref& operator=(Ref&& other) noexcept {
    Ref taken(std::move(other));
    std::swap(object_, taken.object_);
    return *this;
  }
  [[gnu::always_inline]] ~Ref() {
    if (object_ != nullptr) object_->release();
  }

  template <class... Args>
  static Ref make(Args&&... args) {
    Ref made;
    made.object_ = new T(std::forward<Args>(args)...);
    return made;
  }

  [[nodiscard]] T* get() const noexcept { return static_cast<T*>(const_cast<Counted*>(object_)); }
  T* operator->() const noexcept { return get(); }
  T& operator*() const noexcept { return *get(); }
  explicit operator bool() const noexcept { return object_ != nullptr; }
  bool operator==(const Ref&) const = default;

 private:
  template <class>
  friend class Ref;

  const Counted* object_ = nullptr;
};

}  // namespace weft::detail

#pragma once

#include <atomic>
#include <cstdint>
#include <utility>

namespace weft::detail {

/// The base of an object that `Ref` can share between threads.
class Counted {
 public:
  Counted() = default;
  Counted(const Counted&) = delete;
  Counted& operator=(const Counted&) = delete;
  virtual ~Counted() = default;

  void retain() const noexcept { references_.fetch_add(1, std::memory_order_relaxed); }
  void release() const noexcept {
    // A sole owner races with nobody, and so skips the locked instruction.
    if (unique() || references_.fetch_sub(1, std::memory_order_acq_rel) == 1) destroy();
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
  Ref(const Ref& other) noexcept : object_(other.object_) {
    if (object_ != nullptr) object_->retain();
  }
  Ref(Ref&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  template <class Derived>
  Ref(Ref<Derived> other) noexcept : object_(static_cast<T*>(other.get())) {
    other.object_ = nullptr;
  }
  Ref& operator=(const Ref& other) noexcept {
    if (this != &other && object_ != other.object_) *this = Ref(other);
    return *this;
  }
  Ref& operator=(Ref&& other) noexcept {
    Ref taken(std::move(other));
    std::swap(object_, taken.object_);
    return *this;
  }
  ~Ref() {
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

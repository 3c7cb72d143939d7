#pragma once

#include <weft/cell.hpp>
#include <weft/detail/ref.hpp>
#include <weft/options.hpp>

#include <utility>
#include <vector>

namespace weft {

namespace detail {
class Registration;
}

/// Keeps a node registered, and cancels it when destroyed.
///
/// A handle is move-only and may outlive its runtime. Any threads may call its const members at once.
class [[nodiscard]] Handle {
 public:
  Handle() = default;
  explicit Handle(detail::Ref<detail::Registration> registration) : registration_(std::move(registration)) {}
  Handle(Handle&&) noexcept = default;
  /// Cancels the node that it held. If the other is a computation or a handler with the same name, as in
  /// `h = rt.compute("price", ...)`, that takes its place with no gap.
  Handle& operator=(Handle&& other) noexcept;
  ~Handle() { cancel(); }

  /// Removes the node and all that it owns. No call of their bodies starts after this returns, and it waits
  /// for one that another thread is in. Their cleanups run later, on the runner. Repeating it is harmless.
  void cancel() const noexcept;
  /// False once it is cancelled, its name was found taken, or its runtime has stopped.
  [[nodiscard]] bool active() const noexcept;
  /// Replaces the gate of a computation or an effect, with effect at once. `{}` clears it.
  void set_gate(const Gate& gate) const;
  /// Counts as a change of a computation's or an effect's input. A task's work in flight is aborted.
  void invalidate() const;
  /// Lets go of the node, which then lasts as long as its runtime.
  void detach() noexcept { registration_ = {}; }

 private:
  detail::Ref<detail::Registration> registration_;
};

/// The handle of a computation, and the cell of its output.
template <class T = Json>
class [[nodiscard]] Computation : public Handle, public Cell<T> {
 public:
  Computation(Handle handle, Address output) : Handle(std::move(handle)), Cell<T>(std::move(output)) {}
  /// A copyable cell, for bodies to capture.
  [[nodiscard]] Cell<T> cell() const { return *this; }
};

/// The handle of a handler, and its stream.
template <class Event = Json>
class [[nodiscard]] Handler : public Handle, public Stream<Event> {
 public:
  Handler(Handle handle, Address name) : Handle(std::move(handle)), Stream<Event>(std::move(name)) {}
  /// A copyable stream, for bodies to capture.
  [[nodiscard]] Stream<Event> stream() const { return *this; }
};

/// Gathers handles, and cancels them together, newest first. Like a container, it is for one thread at a
/// time.
class Scope {
 public:
  Scope() = default;
  Scope(Scope&&) noexcept = default;
  Scope& operator=(Scope&& other) noexcept;
  ~Scope() { cancel(); }

  void add(Handle handle) { handles_.push_back(std::move(handle)); }
  template <class T>
  Cell<T> add(Computation<T> computation) {
    Cell<T> output = computation.cell();
    handles_.push_back(std::move(computation));
    return output;
  }
  template <class Event>
  Stream<Event> add(Handler<Event> handler) {
    Stream<Event> stream = handler.stream();
    handles_.push_back(std::move(handler));
    return stream;
  }

  /// Leaves the scope empty, and ready for more.
  void cancel() noexcept;

 private:
  std::vector<Handle> handles_;
};

}  // namespace weft

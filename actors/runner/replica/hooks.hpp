#pragma once

#include <weft/detail/completion.hpp>
#include <weft/options.hpp>

#include <exception>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace weft::detail {

/// Converts an exception to an `Error` that names the node where it began: `node`, unless the error names one
/// already.
Error error_from(const std::exception_ptr& thrown, const std::string& node);
Error began_at(const Error& error, const std::string& node);

/// Calls the host's hooks and callbacks. Nothing that they throw gets past here.
class Hooks {
 public:
  explicit Hooks(const Options& options) : options_(options) {}

  void report(const Error& error) const noexcept;
  void report_non_settling(const std::vector<std::string>& nodes) const;
  void report(const StoreStatus& status) const;
  void log(const std::string& node, const std::string& text) const;
  [[nodiscard]] bool tracing() const { return static_cast<bool>(options_.on_trace); }
  [[nodiscard]] bool detailed() const { return options_.trace_detail && tracing(); }
  void trace(const Trace& trace) const;
  void finish(Completion& completion, std::optional<Error> error = std::nullopt) const;

  /// Runs a callback that belongs to `node`, and reports what it throws.
  template <class Callback>
  void call(std::string_view node, const Callback& callback) const {
    try {
      callback();
    } catch (...) {
      report(error_from(std::current_exception(), std::string(node)));
    }
  }

 private:
  const Options& options_;
};

}  // namespace weft::detail

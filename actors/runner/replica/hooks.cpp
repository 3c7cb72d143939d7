#include "actors/runner/replica/hooks.hpp"

#include "messages/data/value_json.hpp"

#include <weft/terminal_text.hpp>

#include <cstdio>

namespace weft::detail {
namespace {

void print(const std::string& line) {
  const std::string whole = "weft: " + escape_controls(printable(line)) + "\n";
  static_cast<void>(std::fwrite(whole.data(), 1, whole.size(), stderr));
}

std::string describe(const StoreStatus& status) {
  if (status.kind == StoreStatus::Kind::away) return "the store is out of reach: " + status.reason;
  if (status.kind == StoreStatus::Kind::back) return "the store is back";
  constexpr std::size_t most_named = 10;
  std::string line =
      "the store has lost confirmed commits of the space " + status.space + ": " + status.reason;
  for (std::size_t i = 0; i < std::min(status.changed.size(), most_named); ++i)
    line += (i == 0 ? "; changed: " : ", ") + status.changed[i].str();
  if (status.changed.size() > most_named)
    line += " and " + std::to_string(status.changed.size() - most_named) + " more";
  return line;
}

}  // namespace

Error began_at(const Error& error, const std::string& node) {
  if (!error.node().empty()) return error;
  return {error.code(), error.message(), {node, error.address(), error.hint()}};
}

Error error_from(const std::exception_ptr& thrown, const std::string& node) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Error& error) {
    return began_at(error, node);
  } catch (const std::exception& exception) {
    return {ErrorCode::thrown, exception.what(), {.node = node}};
  } catch (...) {
    return {ErrorCode::thrown, "it threw something that is not a std::exception", {.node = node}};
  }
}

void Hooks::report(const Error& error) const noexcept {
  try {
    if (options_.on_error) {
      options_.on_error(error);
    } else {
      print(error.what());
    }
  } catch (...) {
    print(error.what());
    print(error_from(std::current_exception(), "on_error").what());
  }
}

void Hooks::report_non_settling(const std::vector<std::string>& nodes) const {
  if (options_.on_non_settling) {
    call("on_non_settling", [&] { options_.on_non_settling(nodes); });
    return;
  }
  std::string line = "backing off nodes that do not settle:";
  for (const std::string& node : nodes) line += " " + node;
  print(line);
}

void Hooks::report(const StoreStatus& status) const {
  if (options_.on_store) {
    call("on_store", [&] { options_.on_store(status); });
  } else {
    print(describe(status));
  }
}

void Hooks::log(const std::string& node, const std::string& text) const {
  if (options_.on_console) {
    call("on_console", [&] { options_.on_console(node, text); });
  } else {
    print(node + ": " + text);
  }
}

void Hooks::trace(const Trace& trace) const {
  call("on_trace", [&] { options_.on_trace(trace); });
}

void Hooks::finish(Completion& completion, std::optional<Error> error) const {
  call("callback", [&] { completion.finish(std::move(error)); });
}

}  // namespace weft::detail

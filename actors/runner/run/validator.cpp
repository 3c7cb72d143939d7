#include "actors/runner/run/validator.hpp"

#include "messages/data/json_text.hpp"
#include "messages/data/value_json.hpp"

#include <ranges>
#include <utility>

namespace weft::detail {
namespace {

std::string briefly(const Value& value) {
  constexpr std::size_t longest = 80;
  if (value.absent()) return "nothing";
  const std::string text = to_text(value);
  return text.size() <= longest ? text : printable(text.substr(0, longest)).append("...");
}

/// Describes what the second run would change, or returns an empty string if it would change nothing.
std::string effect_of(Transaction& second) {
  const Document& output = *second.node().output;
  if (second.result().value != output.contents.value)
    return "it returned " + briefly(output.contents.value) + " and then " + briefly(second.result().value);
  for (const auto& [document, operation] : second.result().drafts.writes()) {
    if (document == &output) continue;
    if (const auto difference = difference_at(document->contents.value,
                                              second.result().drafts.view(*document), footprint(operation))) {
      return "it left " + briefly(difference->before) + " at " + document->spell(difference->path) +
             " and then wrote " + briefly(difference->after);
    }
  }
  return {};
}

}  // namespace

void validate(Node& node, Invoker& invoker, Inbox& inbox, const Hooks& hooks) {
  if (node.kind != Node::Kind::computation || node.removed || node.failure || node.task() != nullptr ||
      node.branch() != nullptr || node.body->may_suspend() ||
      (node.registration && !node.registration->enter()))
    return;
  Transaction& second = invoker.begin(node, nullptr);
  second.validate();
  std::string difference;
  inbox.set_running(&second);
  try {
    node.body->run(second);
    difference = effect_of(second);
  } catch (...) {
    difference = "it threw the second time: " + error_from(std::current_exception(), {}).message();
  }
  inbox.set_running(nullptr);
  if (node.registration) node.registration->leave();
  const auto cleanups = std::exchange(second.validators_cleanups, {});
  for (const auto& cleanup : cleanups | std::views::reverse) hooks.call(node.name(), cleanup);
  if (!difference.empty() && !second.abandoned() && hooks.tracing())
    hooks.trace(IdempotencyTrace{node.name(), std::move(difference)});
}

}  // namespace weft::detail

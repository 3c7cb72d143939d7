// The idempotency validator: a second run of a computation, which must find nothing left to do.

#include "actors/runner/refresher.hpp"
#include "messages/value_json.hpp"

#include <ranges>

namespace weft::detail {
namespace {

std::string briefly(const Value& value) {
  constexpr std::size_t longest = 80;
  if (value.absent()) return "nothing";
  const std::string text = to_json_text(value);
  return text.size() <= longest ? text : printable(text.substr(0, longest)).append("...");
}

/// What the run would change. Writing what is there already changes nothing.
std::string effect_of(Transaction& second) {
  const Document& output = *second.node().output;
  if (second.result != output.contents.value)
    return "it returned " + briefly(output.contents.value) + " and then " + briefly(second.result);
  for (const auto& [document, operation] : second.drafts.writes()) {
    if (document == &output) continue;
    if (const auto difference =
            difference_at(document->contents.value, second.drafts.view(*document), footprint(operation))) {
      return "it left " + briefly(difference->before) + " at " + document->spell(difference->path) +
             " and then wrote " + briefly(difference->after);
    }
  }
  return {};
}

}  // namespace

void Refresher::check_nothing_due(Transaction& validator, const Document& document, Keys path) const {
  bool blocked = !document.available() || document.in_doubt();
  document.for_each_writer(path, [&](const Node& writer, bool /*envelope*/) {
    // In a cycle, the first run's own commit has changed what it reads.
    blocked = blocked || due(writer) || (&writer != &validator.node() && (writer.busy || writer.near_cycle));
  });
  if (!blocked) return;
  validator.abandon();
  throw Abandoned{};
}

void Refresher::validate(Node& node) {
  if (node.kind != NodeKind::computation || node.removed || node.failure || node.task() != nullptr ||
      node.view() != nullptr || node.body->may_suspend() ||
      (node.registration && !node.registration->enter()))
    return;
  Inbox& inbox = *workspace_.settings.inbox;
  Transaction& second = begin(node, nullptr);
  second.validating = true;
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
  const auto cleanups = std::exchange(second.cleanups, {});
  for (const auto& cleanup : cleanups | std::views::reverse) workspace_.hooks.call(node.name(), cleanup);
  if (!difference.empty() && !second.abandoned() && workspace_.hooks.tracing())
    workspace_.hooks.trace(IdempotencyTrace{node.name(), std::move(difference)});
}

}  // namespace weft::detail

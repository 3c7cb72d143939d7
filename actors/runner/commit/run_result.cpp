#include "actors/runner/commit/run_result.hpp"

#include <utility>

namespace weft::detail {

void RunResult::claim_space(const Document& document) {
  if (document.local) return;
  if (document.space->failure) throw Error(*document.space->failure);
  if (space != nullptr && space != document.space) {
    throw Error(
        ErrorCode::two_spaces,
        "it writes " + document.name.str() + ", but its transaction belongs to the space " + space->name,
        {.address = document.name.str(), .hint = "send an event to a stream of the other space"});
  }
  space = document.space;
}

void RunResult::add_write(Document& document, Operation operation) {
  Space* const before = space;
  claim_space(document);
  try {
    drafts.add(document, std::move(operation));
  } catch (const Error&) {
    space = before;
    throw;
  }
}

void RunResult::stamp() {
  for (DocumentWrite& write : drafts.writes()) {
    if (write.operation.verb != Operation::Verb::declare) write.operation.label.add(label);
  }
}

void RunResult::clear_rest() {
  if (!drafts.empty()) drafts.clear();
  untracked.clear();
  sent.clear();
  remembered.clear();
  actions.clear();
  forgotten.clear();
  removed_pieces.clear();
  label = trigger = {};
  error.reset();
}

}  // namespace weft::detail

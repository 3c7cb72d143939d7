#include "actors/runner/floors.hpp"

namespace weft::detail {

void Floors::forget(Node& node) {
  if (views.any()) views.forget(node);
  trials.forget(node);
  if (node.branch() == nullptr) {
    if (node.output != nullptr) replica.uncover(*node.output);
    if (node.ephemeral) replica.apply({node.output, {Operation::Verb::erase}});
    if (node.details) boundaries.forget(node);
  }
  if (node.task() != nullptr) tasks.forget(node);
}

/// What a view has worked out with the old body is of no more use than if the node had gone.
void Floors::note_new_body(Node& node) {
  if (views.any()) views.forget(node);
}

void Floors::note_handler(const DocumentName& stream, bool handled) {
  if (stream.local()) return;
  if (handled) {
    streams.handler_added(stream);
    intake.note_handler();
  } else {
    streams.handler_removed(stream);
  }
}

}  // namespace weft::detail

#include "actors/runner/commit/disposal.hpp"

#include "actors/runner/nodes/ownership.hpp"

#include <utility>

namespace weft::detail {

void Disposal::drop_children(Node& owner, Space* space, const std::function<Fate(const Node&)>& fate_of) {
  std::vector<Document*> outputs;
  const auto note_leftovers = [&](const Node& node) {
    if (node.output == nullptr || node.details->ownership.key.empty() || !node.output->available()) return;
    if (!node.output->contents.value.absent()) outputs.push_back(node.output);
    if (node.branch() != nullptr || !node.details->resumption.resumable) return;
    pending_.open(*node.output->space, {});
    pending_.extras().forgotten.push_back(node.output->name);
  };
  nodes_.remove_children(owner, [&](Node& child) {
    const Fate fate = fate_of(child);
    // What a view drops is erased when the view is published.
    if (fate == Fate::dropped && !owner.in_view()) for_each_under(child, note_leftovers);
    return fate != Fate::kept;
  });
  if (!outputs.empty()) erase(owner, space, outputs);
}

/// The erasures have a commit of their own, which reads nothing. If they went with the run's commit and that
/// conflicted, the retry would no longer know of the children.
void Disposal::erase(Node& owner, Space* space, const std::vector<Document*>& outputs) {
  if (space == nullptr && owner.output != nullptr && !owner.output->local) space = owner.output->space;
  std::vector<DocumentWrite> stored;
  std::vector<DocumentWrite> unstored;
  for (Document* output : outputs) {
    if (space == nullptr && !output->local) space = output->space;
    if (!output->local && output->space != space) continue;
    (output->local || output->copied ? unstored : stored).push_back({output, {Operation::Verb::erase}});
  }
  const Writer writer{Author::runtime, Value::string(owner.name())};
  if (!unstored.empty()) replica_.apply(unstored, writer);
  if (stored.empty()) return;
  replica_.apply(stored, writer, {space->id, pending_.open(*space, {}).id});
  for (DocumentWrite& write : stored) pending_.add_write(*write.document) = std::move(write.operation);
  if (settings_.names_commits) pending_.name_author(Value::string("drop"));
  pending_.on_verdict().bookkeeping = true;
}

}  // namespace weft::detail

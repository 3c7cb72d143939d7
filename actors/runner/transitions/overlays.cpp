#include "actors/runner/transitions/overlays.hpp"

#include <algorithm>

namespace weft::detail {
namespace {

void fall_behind(Overlay& overlay, const Path& path) {
  // A view may wait long for its turn, so past this many paths the whole document is compared instead. That
  // is cheap, since a comparison skips what two versions share.
  constexpr std::size_t most_paths = 64;
  std::vector<Path>& behind = overlay.behind;
  if (behind.empty()) {
    overlay.view->behind.push_back(&overlay);
  } else if (starts_with(path, behind.back())) {
    return;
  }
  if (behind.size() < most_paths) {
    behind.push_back(path);
  } else {
    behind.assign(1, Path());
  }
}

}  // namespace

Overlay& Overlays::over(View& view, Document& base) {
  if (Overlay* found = find(view, base.id)) return *found;
  Overlay& made = view.overlays.emplace_back(Overlay{&view, Pin(base), &documents_.copy(base)});
  by_base_[base.id].push_back(&made);
  by_document_.emplace(made.document->id, &made);
  return made;
}

std::span<Overlay* const> Overlays::over(DocumentId base) const {
  const auto found = by_base_.find(base);
  if (found == by_base_.end()) return {};
  return {found->second.data(), found->second.size()};
}

Overlay* Overlays::find(DocumentId document) const {
  const auto found = by_document_.find(document);
  return found == by_document_.end() ? nullptr : found->second;
}

Overlay* Overlays::find(const View& view, DocumentId base) const {
  const auto all = over(base);
  const auto found = std::ranges::find(all, &view, &Overlay::view);
  return found == all.end() ? nullptr : *found;
}

void Overlays::base_changed(const Document& base, const Path& path) const {
  for (Overlay* overlay : over(base.id)) {
    if (!overlay->detached) fall_behind(*overlay, path);
  }
}

void Overlays::set_edits(View& view, std::span<const DocumentWrite> writes) {
  for (Overlay* overlay : std::exchange(view.edited, {})) {
    for (const Operation& operation : std::exchange(overlay->edits, {}))
      fall_behind(*overlay, footprint(operation));
  }
  for (const auto& [base, operation] : writes) {
    Overlay& overlay = over(view, *base);
    if (overlay.edits.empty()) view.edited.push_back(&overlay);
    overlay.edits.push_back(operation);
    fall_behind(overlay, footprint(operation));
  }
}

void Overlays::add_side_writes(Node& author, std::span<const DocumentWrite> writes) const {
  for (const DocumentWrite& write : writes) {
    if (write.document == author.output) continue;
    of(*write.document).side_writes.emplace_back(&author, write.operation);
    shadow_of(author)->writes.push_back(write);
  }
}

void Overlays::retract(Node& author) const {
  const Document* previous = nullptr;
  for (const auto& [document, operation] : std::exchange(shadow_of(author)->writes, {})) {
    Overlay& overlay = of(*document);
    if (std::exchange(previous, document) != document)
      std::erase_if(overlay.side_writes, [&](const auto& write) { return write.first == &author; });
    fall_behind(overlay, footprint(operation));
  }
}

void Overlays::detach(const Node& node, bool detached) const {
  for (const Document* document : {node.output, node.task() != nullptr ? node.task()->status : nullptr}) {
    if (document == nullptr) continue;
    Overlay& overlay = of(*document);
    overlay.detached = detached;
    if (!detached) fall_behind(overlay, {});
  }
}

void Overlays::catch_up(View& view) {
  for (Overlay* overlay : std::exchange(view.behind, {})) {
    const std::vector<Path> paths = std::exchange(overlay->behind, {});
    if (overlay->detached) continue;
    Contents contents = overlay->base->contents;
    const DocumentName& name = overlay->base->name;
    for (const Operation& operation : overlay->edits) replay(contents, operation, name);
    for (const auto& [author, operation] : overlay->side_writes) replay(contents, operation, name);
    replica_.show(*overlay->document, std::move(contents), paths);
  }
}

void Overlays::release(View& view, std::size_t most) {
  for (; most != 0 && !view.overlays.empty(); --most, view.overlays.pop_back()) {
    const Overlay& overlay = view.overlays.back();
    const auto all = by_base_.find(overlay.base->id);
    all->second.erase(std::ranges::find(all->second, &overlay));
    if (all->second.empty()) by_base_.erase(all);
    by_document_.erase(overlay.document->id);
    documents_.retire(*overlay.document);
  }
  if (!by_document_.empty()) return;
  by_base_ = decltype(by_base_)();
  by_document_ = decltype(by_document_)();
}

}  // namespace weft::detail

#include "actors/persistence/losses.hpp"

namespace weft::detail {
namespace {

std::string_view lane_of(const Commit& commit) {
  return commit.kind == Commit::Kind::event ? commit.extras->lane.as_string() : std::string_view();
}

}  // namespace

std::optional<Losses::Loss> Losses::taking(const Commit& commit) {
  if (losses_.empty() || commit.kind < Commit::Kind::write) return std::nullopt;
  const auto unheard = [&](auto entry) {
    return entry != losses_.end() && entry->second.revision > commit.basis;
  };
  // The runner hears of them all at once, so any one stands for the rest.
  if (!unheard(losses_.begin())) {
    losses_.clear();
    return std::nullopt;
  }
  auto loss = losses_.begin();
  if (commit.kind == Commit::Kind::event && !loss->first.empty()) loss = losses_.find(lane_of(commit));
  return unheard(loss) ? std::optional(loss->second) : std::nullopt;
}

void Losses::add(const Commit& commit, Loss loss) { losses_.try_emplace(std::string(lane_of(commit)), loss); }

void Losses::undo_after(Revision published) {
  std::erase_if(losses_, [published](const auto& entry) { return entry.second.revision > published; });
}

}  // namespace weft::detail

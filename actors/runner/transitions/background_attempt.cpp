#include "actors/runner/transitions/background_attempt.hpp"

#include "actors/runner/transitions/standing_writes.hpp"

#include <utility>

namespace weft::detail {

void BackgroundAttempt::before_attempt(RunResult& result) {
  std::erase_if(beneath, [&](const DocumentWrite& write) {
    if (refusal(result.drafts.view(*write.document), write.operation, write.document->name)) return true;
    result.drafts.add(*write.document, write.operation);
    return false;
  });
}

void BackgroundAttempt::after_attempt(std::vector<Read> made, RunResult* result) {
  reads = std::move(made);
  if (result == nullptr) return;
  const std::vector<DocumentWrite>& all = result->drafts.writes();
  writes.assign(all.begin() + std::ssize(beneath), all.end());
  kept = take_outgoing(*result);
}

void Superseded::before_commit(const std::vector<Read>& tracked, RunResult& result) {
  Drafts made = std::exchange(result.drafts, {});
  std::vector<Read> reads = tracked;
  reads.insert(reads.end(), result.untracked.begin(), result.untracked.end());
  PathSet standing;
  standing.add(by_later);
  add_unread(by_urgent, places_of(made.writes()), reads, standing);
  result.error = write_around(standing, made.writes(), result.drafts);
}

}  // namespace weft::detail

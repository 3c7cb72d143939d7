#include "actors/runner/trials/trials.hpp"

#include "messages/base/limits.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {

std::vector<Document*> Trials::makers_of(const Document& output) {
  if (current_ && output.computation == nullptr && current_->computes(output)) {
    for (const auto& [child, owner] : current_->take_made_children()) makers_[child] = owner;
  }
  std::vector<Document*> makers;
  for (auto found = makers_.find(&output); found != makers_.end() && makers.size() < makers_.size();
       found = makers_.find(found->second))
    makers.push_back(found->second);
  std::ranges::reverse(makers);
  return makers;
}

Trials::Version Trials::version(RunResult& writer, const std::string& name, Document& document, Keys path) {
  catch_up(writer);
  if (reach_.overwritten(document, path)) return {.own_write = true};
  bool differs = current_ && current_->computes(document);
  document.for_each_writer(path, [&](Node& input, bool /*envelope*/) {
    differs = differs || (input.kind == Node::Kind::computation && reach_.includes(input));
  });
  if (!differs) return {};
  if (!current_) begin_trial(writer.drafts, name);
  return {.copy = &current_->copy_for_reading(document, path)};
}

void Trials::catch_up(const RunResult& writer) {
  if (serial_ != writer.serial || truncations_ != writer.drafts.truncations()) {
    end_trial();
    reach_ = Reach(dependents_);
    serial_ = writer.serial;
    truncations_ = writer.drafts.truncations();
    writes_seen_ = 0;
  }
  const std::span all(writer.drafts.writes());
  const std::span added = all.subspan(std::exchange(writes_seen_, all.size()));
  const bool reaches_more = reach_.add(added);
  const auto spoils = [this](const DocumentWrite& write) { return current_->spoilt_by(write); };
  // A trial that was kept for a restart may be the one for these writes.
  const bool may_resume = !kept_.empty() && !added.empty();
  if (current_ && (reaches_more || may_resume || std::ranges::any_of(added, spoils))) end_trial();
}

void Trials::begin_trial(Drafts& drafts, const std::string& name) {
  used = true;
  const auto found = std::ranges::find_if(kept_, [&](const auto& trial) { return trial->has_kept(drafts); });
  if (found != kept_.end()) {
    current_ = std::move(*found);
    kept_.erase(found);
    return current_->resume();
  }
  if (kept_.size() >= max_restarted_trials) {
    throw Error(ErrorCode::limit,
                "it has started again for " + std::to_string(max_restarted_trials) +
                    " reads of async computations that depend on its own writes",
                {.hint = "write the same each time that it runs, and read after the last write"});
  }
  current_ = std::make_unique<Trial>(parts_, drafts, reach_);
  current_->name = std::string(RunTrace::trial_prefix) + name;
}

void Trials::end_trial() {
  if (!current_) return;
  for (const auto& [child, owner] : current_->take_made_children()) makers_[child] = owner;
  if (current_->kept()) kept_.push_back(std::move(current_));
  current_.reset();
}

void Trials::end_attempt() {
  current_.reset();
  kept_.clear();
  makers_.clear();
  reach_ = Reach(dependents_);
  serial_ = 0;
  used = false;
}

}  // namespace weft::detail

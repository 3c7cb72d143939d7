#include "audit/attempt.hpp"

#include "replay/expectations.hpp"

#include <algorithm>

namespace weft::cli {

Attempt::Attempt(const Participant& who, const View& view, RunLog log)
    : log_(std::move(log)), user_(who.user), open_(view.removed) {
  for (const auto* names : {&view.gated, &view.refused}) open_.insert(names->begin(), names->end());
  for (const auto& [name, last] : view.last_runs) {
    if (!is_modelled(last)) open_.insert(name);
  }
  for (auto& definition : who.roster.definitions()) {
    if (definition->kind != NodeKind::computation) continue;
    if (view.arriving.contains(definition->name)) open_.insert(definition->name);
    computations_.push_back(std::move(definition));
  }
}

bool Attempt::stores_nothing() const {
  return log_.sends.empty() && std::ranges::all_of(log_.writes, is_local, &step::Write::address);
}

bool Attempt::may_have_made(const CommitRecord& commit) const {
  const auto asked_for = [this](const CommitRecord::Write& stored) {
    return std::ranges::any_of(log_.writes, [&stored](const step::Write& write) {
      // Several writes to one container may reach the store as one.
      return write.address.document() == stored.address.document() &&
             (same(write.value, stored.value) || (stored.value && stored.value->is_structured()));
    });
  };
  return !log_.error && user_ == commit.user && log_.sends.size() == commit.sent.size() &&
         std::ranges::all_of(commit.writes, asked_for);
}

Attempt::Rerun Attempt::rerun(const Timeline& timeline, std::size_t state) const {
  std::set<std::string> spaces;
  const auto stored = [&](const Address& document, model::Maybe& value) {
    if (is_local(document) || open_.contains(document.str())) return false;
    spaces.insert(document.space());
    value = timeline.document(document, user_, state);
    return true;
  };
  model::Evaluation evaluation(stored, model::Evaluation::Peeks::current);
  for (const auto& computation : computations_) evaluation.define(*computation);
  for (const std::string& name : open_) evaluation.obscure(name);
  bool beyond_the_model = false;
  std::map<std::string, const RunLog::Read*> assumed;
  for (const RunLog::Read& read : log_.reads) {
    beyond_the_model = beyond_the_model || read.access == RunLog::Access::status;
    if (read.access > RunLog::Access::peek || read.after_write || read.address != read.address.document())
      continue;
    // A peek gives an output as it is, and leads to none of its inputs (H1).
    const bool peeked = read.access == RunLog::Access::peek && evaluation.computes(read.address.str());
    if (!peeked && !assumed.contains(read.address.str()) && evaluation.read(read.address).known) continue;
    evaluation.assume(read.address.str(), {.failed = read.error.has_value(), .result = read.value});
    // What it has read twice, with a write in between, cannot be assumed to have one value.
    const RunLog::Read* first = assumed.try_emplace(read.address.str(), &read).first->second;
    beyond_the_model = beyond_the_model || first->value != read.value || first->error != read.error;
  }
  model::Evaluation::Run run = evaluation.transact(log_.script, log_.event ? &*log_.event : nullptr);
  run.known = run.known && !beyond_the_model;
  std::erase_if(run.written, [](const auto& entry) { return is_local(entry.first); });
  return {std::move(run), std::move(spaces)};
}

}  // namespace weft::cli

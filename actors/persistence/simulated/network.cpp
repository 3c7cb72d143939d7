#include "actors/persistence/simulated/network.hpp"

#include "messages/base/invariant.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

void extend(std::vector<Slice>& slices, const Ref<const Batch>& batch, std::size_t position) {
  if (slices.empty() || slices.back().batch != batch || slices.back().end != position) {
    slices.push_back({batch, position, position});
  }
  ++slices.back().end;
}

}  // namespace

void Network::send(StoreRequest request, Job& job) {
  if (!request.releases.empty()) release(std::move(request.releases), job);
  for (auto& load : request.loads) {
    slot(space_names_, load.first) = load.second;
    job.loads.push_back(std::move(load));
  }
  job.streams.insert(job.streams.end(), request.streams.begin(), request.streams.end());
  job.questions.insert(job.questions.end(), request.questions.begin(), request.questions.end());
  job.look = job.look || request.look;
  job.probes.insert(job.probes.end(), request.probes.begin(), request.probes.end());
  if (!request.batch) return;
  const Batch& batch = *request.batch;
  for (const auto& [space, name] : batch.spaces) slot(space_names_, space) = name;
  if (!batch.spaces.empty() || !batch.documents.empty()) job.define({request.batch});
  Slice whole{std::move(request.batch), 0, batch.commits.size()};
  if (transit_) {
    transit_->send(whole, space_names_);
  } else if (everywhere_.outgoing || !by_space_.empty()) {
    pass_or_keep(whole, job);
  } else {
    job.commits.push_back(std::move(whole));
  }
}

void Network::release(std::vector<SpaceId> spaces, Job& job) {
  std::ranges::sort(spaces);
  Definition definition{{}, std::move(spaces)};
  std::erase_if(kept_updates_, [&](const Update& update) { return definition.frees(update.space); });
  if (transit_) transit_->drop_updates(definition);
  job.define(std::move(definition));
}

void Network::pass_or_keep(const Slice& slice, Job& job) {
  const auto kept = [this](const SpaceCommit& earlier) {
    const auto first = first_kept_.find(earlier.space);
    return first != first_kept_.end() && first->second <= earlier.commit;
  };
  for (std::size_t position = slice.begin; position < slice.end; ++position) {
    const Commit& commit = slice.batch->commits[position];
    const bool keep = hold_of(commit.space).outgoing || kept({commit.space, commit.id}) ||
                      (commit.extras && std::ranges::any_of(commit.extras->after, kept));
    if (keep) first_kept_.try_emplace(commit.space, commit.id);
    extend(keep ? kept_commits_ : job.commits, slice.batch, position);
  }
}

void Network::pass_or_keep(std::vector<Update> updates, StoreNews& news) {
  for (Update& update : updates) {
    const bool keep = !update.loaded && hold_of(update.space).incoming;
    (keep ? kept_updates_ : news.updates).push_back(std::move(update));
  }
}

void Network::receive(StoreNews& news) {
  if (transit_) {
    for (Update& update : std::exchange(news.updates, {})) {
      if (update.loaded) {
        news.updates.push_back(std::move(update));
      } else {
        const std::string& space = space_names_.at(number(update.space));
        transit_->send(std::move(update), space);
      }
    }
    transit_->answered();
  } else if (everywhere_.incoming || !by_space_.empty()) {
    pass_or_keep(std::exchange(news.updates, {}), news);
  }
}

void Network::arrive(Job& job, StoreNews& news) {
  if (!transit_) return;
  for (const Slice& slice : transit_->arrived_commits()) pass_or_keep(slice, job);
  pass_or_keep(transit_->arrived_updates(), news);
}

void Network::obey(const NetworkOrder& order, Job& job, StoreNews& news) {
  const Hold hold{order.hold_outgoing, order.hold_incoming};
  if (order.space) {
    by_space_[*order.space] = hold;
  } else {
    everywhere_ = hold;
    by_space_.clear();
  }
  first_kept_.clear();
  for (const Slice& slice : std::exchange(kept_commits_, {})) pass_or_keep(slice, job);
  pass_or_keep(std::exchange(kept_updates_, {}), news);
}

Network::Hold Network::hold_of(SpaceId space) const {
  const auto found = by_space_.find(space_names_.at(number(space)));
  return found == by_space_.end() ? everywhere_ : found->second;
}

void Network::check_invariants() const {
  require(kept_commits_.empty() == first_kept_.empty(), "kept commits are accounted for");
  for (const Update& update : kept_updates_)
    require(hold_of(update.space).incoming, "only held updates are kept");
}

}  // namespace weft::detail

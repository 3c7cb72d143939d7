#include "actors/runner/requests/streams.hpp"

#include "messages/base/limits.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

bool awaits_news(const StreamState& stream) { return stream.backlog == Backlog::unknown && !stream.paused; }

}  // namespace

// With a key function a stream has many lanes, and one that is full must not keep events from the others.
Streams::Streams(DocumentTable& documents, Journal& journal, const Options& options)
    : documents_(documents),
      journal_(journal),
      room_(std::max(options.limits.lane_capacity,
                     options.lane_key || options.lane_keys ? keyed_stream_room : 0)) {}

StreamState* Streams::find(const DocumentName& name) const {
  const auto found = streams_.find(name);
  return found == streams_.end() ? nullptr : found->second.get();
}

const StreamState* Streams::named(const std::string& text) const {
  const auto found = std::ranges::find(streams_, text, [](const auto& entry) { return entry.first.str(); });
  return found == streams_.end() ? nullptr : found->second.get();
}

StreamState& Streams::operator[](const DocumentName& name) {
  std::unique_ptr<StreamState>& stream = streams_[name];
  if (!stream) stream = std::make_unique<StreamState>(StreamState{name, &documents_.space(name.space())});
  return *stream;
}

void Streams::handler_added(const DocumentName& name) {
  StreamState& stream = (*this)[name];
  stream.has_handler = true;
  // The last handler's events are all still here, and this one carries on with them.
  if (!stream.taken.empty() && !stream.giving_back) return;
  stream.fetch = {stream.last_fetch = ++fetches_made_};
  fetches_.emplace(fetches_made_, &stream);
  rest(stream);
}

void Streams::handler_removed(const DocumentName& name) {
  StreamState& stream = (*this)[name];
  stream.has_handler = false;
  if (stream.fetch) {
    fetches_.erase(std::exchange(stream.fetch, std::nullopt)->number);
    stream.giving_back = true;
  }
  // A body may be running, so no request can be ended now.
  if (!stream.taken.empty()) unwanted_.emplace_back(name, stream.giving_back);
  rest(stream);
}

void Streams::rest(StreamState& stream) {
  if (!stream.taken.empty()) return;
  if (!stream.has_handler) {
    close(stream);
  } else if (stream.giving_back || stream.opening == Opening::none) {
    open(stream);
  }
}

void Streams::open(StreamState& stream) {
  close(stream);
  stream.opening = last_opening_ = next(last_opening_);
  set_backlog(stream, Backlog::unknown, !stream.fetch);
  if (stream.fetch) {
    stream.fetch->left = stream.left;
    stream.fetch->kept = false;
  }
  journal_.request.streams.push_back({stream.name, stream.opening, room_, stream.fetch.has_value()});
}

void Streams::close(StreamState& stream) {
  stream.giving_back = stream.reserved = false;
  stream.next_due = never;
  stream.recovered = {};
  stream.counted = 0;
  if (stream.opening == Opening::none) return;
  set_backlog(stream, Backlog::unknown, true);
  stream.opening = Opening::none;
  journal_.request.streams.push_back({stream.name});
}

void Streams::set_backlog(StreamState& stream, Backlog backlog, bool paused) {
  unknown_ -= awaits_news(stream) ? 1 : 0;
  stream.backlog = backlog;
  stream.paused = paused;
  unknown_ += awaits_news(stream) ? 1 : 0;
}

bool Streams::keeps(StreamState& stream) {
  if (!stream.has_handler || stream.giving_back) return false;
  const bool room = stream.taken.size() < room_;
  if (!stream.fetch) return room && stream.backlog == Backlog::none && decided(stream.left);
  // The event will wait outside its lane until those that are being fetched have gone ahead.
  stream.fetch->crowded = stream.fetch->crowded || !room;
  if (stream.fetch->crowded) return false;
  return stream.fetch->kept = true;
}

void Streams::note_left(StreamState& stream, SpaceCommit commit) {
  const auto earlier = std::ranges::find(stream.left, commit.space, &SpaceCommit::space);
  if (earlier == stream.left.end()) {
    stream.left.push_back(commit);
  } else {
    earlier->commit = std::max(earlier->commit, commit.commit);
  }
}

bool Streams::decided(const StreamState::Commits& commits) const {
  return std::ranges::all_of(
      commits, [this](SpaceCommit left) { return left.commit <= documents_.space(left.space).decided; });
}

void Streams::release(StreamState& stream, Ticket ticket) {
  stream.taken.erase(ticket);
  rest(stream);
}

StreamState* Streams::hear(const StreamNews& news, Time now) {
  StreamState* stream = find(news.stream);
  if (stream == nullptr || stream->opening != news.opening || stream->giving_back) return nullptr;
  if (stream->fetch && news.backlog == Backlog::no_room) stream->fetch->crowded = true;
  // An event that was kept during a fetch would overtake the older ones that there is no room for.
  if (!stream->has_handler || (stream->fetch && stream->fetch->crowded && stream->fetch->kept)) {
    stream->giving_back = true;
    refetch(*stream);
    return nullptr;
  }
  set_backlog(*stream, news.backlog, stream->paused && news.backlog == Backlog::unknown);
  stream->next_due = later(now, news.next_due);
  stream->reserved = news.reserved;
  return stream;
}

std::vector<StreamState*> Streams::take_unwanted() {
  std::vector<StreamState*> streams;
  for (const auto& [name, regardless] : std::exchange(unwanted_, {})) {
    StreamState* stream = find(name);
    if (stream != nullptr && (regardless || !stream->has_handler)) streams.push_back(stream);
  }
  return streams;
}

void Streams::finish_fetches() {
  while (!fetches_.empty()) {
    StreamState& stream = *fetches_.begin()->second;
    if (stream.giving_back || stream.backlog == Backlog::unknown || !decided(stream.fetch->left)) return;
    stream.fetch.reset();
    fetches_.erase(fetches_.begin());
  }
}

void Streams::sweep() {
  // Sweeping only after the table has doubled keeps the cost for each stream constant.
  constexpr std::size_t slack = 256;
  if (streams_.size() < 2 * size_after_sweep_ + slack) return;
  erase_if(streams_, [this](const auto& entry) {
    const StreamState& stream = *entry.second;
    return !stream.has_handler && stream.taken.empty() && decided(stream.left);
  });
  size_after_sweep_ = streams_.size();
}

}  // namespace weft::detail

#pragma once

#include "actors/runner/replica/document_table.hpp"
#include "actors/runner/replica/journal.hpp"

#include <boost/container/small_vector.hpp>
#include <boost/unordered/unordered_flat_map.hpp>
#include <boost/unordered/unordered_flat_set.hpp>

#include <map>
#include <memory>
#include <optional>
#include <vector>

namespace weft::detail {

/// What the runner knows of a stream that is not `@local`.
struct StreamState {
  /// The latest commit of each space among some commits.
  using Commits = boost::container::small_vector<SpaceCommit, 1>;

  /// While a new handler's stored events are being fetched.
  struct Fetch {
    /// Its place in the order of registration.
    std::uint64_t number;
    /// The events that these commits left in the store are among those fetched.
    Commits left{};
    /// This runtime has kept an event that it sent meanwhile, or has had no room to.
    bool kept = false;
    bool crowded = false;
  };

  DocumentName name;
  Space* space;
  bool has_handler = false;
  /// None, unless persistence follows the stream.
  Opening opening = Opening::none;
  std::optional<Fetch> fetch{};
  /// The number of the latest fetch, even if that has finished.
  std::uint64_t last_fetch = 0;
  /// The requests that stand for its stored events.
  boost::unordered_flat_set<Ticket> taken{};
  /// One of those has been given back. To keep their order the rest must be too, before any is taken again.
  bool giving_back = false;
  /// No news is expected soon: it is not followed, or persistence waits a moment before it offers again the
  /// events that were given back.
  bool paused = true;
  /// The commits by which this runtime has left events in the store for anyone.
  Commits left{};

  // As in `StreamNews`.
  Backlog backlog = Backlog::unknown;
  Time next_due = never;
  bool reserved = false;
  /// The failure of the store that has been reported, until one of its events is handled.
  std::optional<Error> failure{};

  /// Its recovered events in order, how many of them have been counted in the store, and by which commit.
  std::vector<CrashNote> recovered{};
  std::size_t counted = 0;
  CommitId counted_by = CommitId::none;
};

/// Decides which stored events this runtime takes, and has persistence follow the streams that it handles
/// (Q1, Q2).
///
/// For example, a handler sends an event. If its stream's handler is here, and no earlier event of the stream
/// waits in the store, the runtime *keeps* the event: it joins a lane at once. Otherwise the runtime *leaves*
/// it in the store, where any runtime with the handler finds it, this one included.
class Streams {
 public:
  Streams(DocumentTable& documents, Journal& journal, const Options& options);

  /// Null if this runtime neither handles the stream nor has lately sent to it.
  [[nodiscard]] StreamState* find(const DocumentName& name) const;
  /// The same, for any text that a host may give as a name.
  [[nodiscard]] const StreamState* named(const std::string& text) const;
  /// It lasts until `sweep`, or while it has a handler or holds an event.
  StreamState& operator[](const DocumentName& name);

  void handler_added(const DocumentName& name);
  void handler_removed(const DocumentName& name);

  /// Whether the runtime keeps an event that it sends now.
  bool keeps(StreamState& stream);
  /// An event of that commit waits in the store.
  static void note_left(StreamState& stream, SpaceCommit commit);
  /// The request has ended.
  void release(StreamState& stream, Ticket ticket);

  /// Returns the stream, if the runtime is to take the events in the news.
  StreamState* hear(const StreamNews& news, Time now);
  /// The streams whose waiting events the caller must give back.
  std::vector<StreamState*> take_unwanted();
  /// Has the stream's events taken afresh from the store.
  void refetch(StreamState& stream) { unwanted_.push_back({stream.name, true}); }
  /// Follows the stream anew, or no more, if it is due to and holds no event.
  void rest(StreamState& stream);

  /// The number of the latest fetch, and that of the oldest that is unfinished, or 0 if there is none.
  [[nodiscard]] std::uint64_t latest_fetch() const { return fetches_made_; }
  [[nodiscard]] std::uint64_t oldest_fetch() const { return fetches_.empty() ? 0 : fetches_.begin()->first; }
  void finish_fetches();
  /// Whether the store has yet to say if it has events for some handler here.
  [[nodiscard]] bool any_unknown() const { return unknown_ != 0; }

  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const auto& [name, stream] : streams_) visit(*stream);
  }
  /// Now and then, forgets the streams that nothing refers to.
  void sweep();
  [[nodiscard]] bool busy() const { return !unwanted_.empty() || !fetches_.empty(); }

 private:
  void open(StreamState& stream);
  void close(StreamState& stream);
  void set_backlog(StreamState& stream, Backlog backlog, bool paused);
  [[nodiscard]] bool decided(const StreamState::Commits& commits) const;

  DocumentTable& documents_;
  Journal& journal_;
  /// How many stored events of one stream the runtime holds at most.
  std::size_t room_;
  boost::unordered_flat_map<DocumentName, std::unique_ptr<StreamState>, DocumentName::Hash> streams_;
  std::size_t size_after_sweep_ = 0;
  Opening last_opening_ = Opening::none;
  std::map<std::uint64_t, StreamState*> fetches_;
  std::uint64_t fetches_made_ = 0;
  std::size_t unknown_ = 0;
  /// Each with whether it is unwanted even if it has a handler.
  std::vector<std::pair<DocumentName, bool>> unwanted_;
};

}  // namespace weft::detail

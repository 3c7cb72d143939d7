#pragma once

// What the runner and persistence say to each other. Every name here is the runtime's: `@user` is its user.

#include "messages/base/ids.hpp"
#include "messages/base/list.hpp"
#include "messages/data/document_name.hpp"
#include "messages/data/operation.hpp"
#include "messages/event_messages.hpp"
#include "messages/stored/observation.hpp"

#include <weft/error.hpp>
#include <weft/store_status.hpp>
#include <weft/trace.hpp>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

struct SpaceCommit {
  SpaceId space{};
  CommitId commit = CommitId::none;
};

struct SpaceRevision {
  SpaceId space;
  Revision revision;
};

/// What a host's write assumes of the arrays on its path, though it reads nothing (H7). For `rows/1/done`,
/// that is that the second row is still the one that the host saw.
struct Aim {
  /// How many steps of the path it takes to get into its innermost array. 0 if it enters none.
  std::uint8_t array_depth = 0;
  /// That step is one past the array's end.
  bool appends = false;
};

/// The aim of a host's write that is being made again, and the update as of which it was taken.
struct FirstAim {
  Aim aim;
  Revision basis;
};

/// The parts that most commits lack.
struct CommitExtras {
  /// The commit is a duplicate if this event has a receipt.
  std::optional<EventId> event;
  /// The digest of that event's payload, for its receipt (Q6).
  std::string payload;
  /// It creates the receipt of this event, holding `result`.
  std::optional<EventId> handles;
  Value result;
  std::optional<Delivery> delivery;
  std::vector<CrashNote> crash_notes;
  std::vector<Amendment> amendments;
  /// It fails if this earlier commit of its space did.
  CommitId origin = CommitId::none;
  /// Commits of other spaces that must be decided first.
  std::vector<SpaceCommit> after;
  /// It conflicts if one of these failed: it read what they wrote to `@local` documents, or they made its
  /// node or a child that it keeps.
  std::vector<SpaceCommit> read_from;
  /// It rests on more reads than it lists, so it conflicts if anything unexpected has happened in one of
  /// these spaces since that update (H1).
  std::vector<SpaceRevision> whole_spaces;
  /// For `Commit::Kind::event`: the key of its lane, a string.
  Value lane;
  /// How many earlier attempts at its event or edit have lost to other runtimes (H5).
  unsigned lost_races = 0;
  /// For `Commit::Kind::write`, if this is not its first commit.
  std::optional<Revision> aimed_at;
  std::vector<SentEvent> sent;
  /// Whether a later commit may name it as its origin, or as one that it read from.
  bool is_origin = false;
  std::optional<std::pair<DocumentName, Observation>> observation;
  /// Outputs whose observations the store is to erase.
  std::vector<DocumentName> forgotten;
};

struct Commit {
  /// From `write` on, commits keep their order through a conflict (H3).
  enum class Kind : std::uint8_t {
    derived,  ///< A computation's run, or the runtime's own bookkeeping.
    effect,
    write,  ///< A host's `set`, `erase` or `declare_label`.
    edit,
    event,
  };
  struct Read {
    DocumentId document;
    /// The last update about the document's space that the replica had.
    Revision basis;
    Path path;
    Sighting seen;
  };
  struct Write {
    DocumentId document;
    Operation operation{};
  };

  CommitId id{};
  SpaceId space{};
  bool reads_other_spaces = false;
  Kind kind = Kind::derived;
  Aim aim;
  /// The last update about its space that the replica had.
  Revision basis{};
  NodeRef author;
  Range reads;
  Range writes;
  std::unique_ptr<CommitExtras> extras;
};

/// Commits in the order in which they were made. Once sent, it is not changed while anyone else holds it.
struct Batch final : Counted {
  /// What the ids mean from here on, for those that are new or given out again.
  std::vector<std::pair<SpaceId, std::string>> spaces;
  std::vector<std::pair<DocumentId, DocumentName>> documents;

  List<Commit> commits;
  /// Under a simulation, the name of each commit's author. Mere bookkeeping has none, and may be past the
  /// end.
  std::vector<Value> authors;
  List<Commit::Read> reads;
  List<Commit::Write> writes;
  /// No commit in it has an origin before this.
  CommitId oldest_origin{};

  /// Empty if the commit, which must be one of this batch's, has no name.
  [[nodiscard]] std::string_view author_of(const Commit& commit) const {
    const auto position = static_cast<std::size_t>(&commit - commits.data());
    return position < authors.size() ? authors[position].as_string() : std::string_view();
  }
};

/// Asks for an update about a space that holds all that anyone has committed there so far (H6).
struct Probe {
  SpaceId space;
  std::uint64_t number;
};

/// The runner to persistence.
struct StoreRequest {
  Ref<const Batch> batch;
  std::vector<std::pair<SpaceId, std::string>> loads;
  std::vector<StreamOrder> streams;
  std::vector<EventQuestion> questions;
  /// The time that `StoreNews::look_in` gave has come.
  bool look = false;
  std::vector<Probe> probes;
  /// Spaces that the runner has dropped, with their documents. A request that has these has nothing else.
  std::vector<SpaceId> releases;

  [[nodiscard]] bool asks_anything() const { return urgent() || !probes.empty(); }
  /// Whether it should not wait for the commits of a pass. A probe does, which saves the store a flush.
  [[nodiscard]] bool urgent() const {
    return !loads.empty() || !streams.empty() || !questions.empty() || look || !releases.empty();
  }
};

struct Rejection {
  enum class Reason : std::uint8_t {
    conflict,
    refused,
    duplicate,
    origin_failed,
    withdrawn,  ///< Its stored event has been discarded or set aside.
  };

  CommitId commit{};
  NodeRef author;
  Reason reason = Reason::conflict;
  /// Of a conflict: the update that brings what beat it, which a retry must wait for.
  std::optional<SpaceRevision> catch_up;
  /// Of a conflict: another runtime's commit beat it, or beat the commit that took it along (H5).
  bool raced = false;
  /// Of a host's write that was only taken along by an earlier conflict: what is to be made again (H3).
  std::optional<std::pair<Commit::Write, FirstAim>> redo;
  /// Of a refusal: why, and what it wrote.
  std::optional<Error> error;
  std::vector<DocumentId> written;
  /// Of a duplicate: what the receipt holds.
  Value result;
  std::string payload;
};

/// The next thing that happened in one space: it was loaded, others wrote, or commits were decided.
struct Update {
  struct Document {
    DocumentName name;
    Contents confirmed;
    /// Outside these, and the runtime's pending writes, it is as the replica had it.
    std::vector<Path> touched;
    /// Where other runtimes have set or erased. These have no values.
    std::vector<Operation> foreign{};
  };

  SpaceId space{};
  Revision revision{};
  std::vector<Document> documents;

  /// Every commit of this space up to here now has its verdict; `count` of them are new.
  CommitId decided = CommitId::none;
  std::size_t count = 0;
  /// In order. All the others were accepted.
  std::vector<Rejection> rejections;
  /// For each accepted commit that has amendments, in order, how many events those picked.
  std::vector<std::pair<CommitId, std::size_t>> amended;

  /// The number of the probe that it answers, or 0.
  std::uint64_t probe = 0;
  /// It answers a load: with these observations, or with a failure.
  bool loaded = false;
  std::vector<std::pair<DocumentName, Value>> observations;
  std::optional<Error> failure;
};

/// Persistence to the runner.
struct StoreNews {
  std::vector<Update> updates;
  std::vector<StreamNews> streams;
  std::vector<EventAnswer> answers;
  /// If set, how long until a stored event may be ready though nobody commits. It may be `never`.
  std::optional<Duration> look_in;
  /// Commits wait for another runtime's turn, which runs out in this long. The runner is to ask for a look
  /// then.
  std::optional<Duration> turn_ends_in;
  /// Failures that belong to no commit or load.
  std::vector<Error> errors;
  /// The store's thread has failed to reach it, and will try again.
  bool away = false;
  /// What the host is to be told.
  std::vector<StoreStatus> statuses;
  /// The runtime has taken a new session, since the store may not remember the old one.
  std::optional<SessionId> session;

  [[nodiscard]] bool empty() const {
    return updates.empty() && streams.empty() && answers.empty() && !look_in && !turn_ends_in &&
           errors.empty() && !away && statuses.empty() && !session;
  }
};

/// To persistence: the store, or its thread, may have something new.
struct Doorbell {};

/// A simulation to persistence: hold or release traffic in one space, or in all.
struct NetworkOrder {
  std::optional<std::string> space;
  bool hold_outgoing = false;
  bool hold_incoming = false;
};

/// A simulation to persistence: reject the next commits of an author.
struct RejectOrder {
  std::string node;
  Rejection::Reason reason = Rejection::Reason::conflict;
  std::uint64_t times = 0;
};

}  // namespace weft::detail

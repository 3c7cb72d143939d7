#pragma once

#include "actors/runner/commit/run_result.hpp"
#include "actors/runner/nodes/node_table.hpp"
#include "actors/runner/replica/document_table.hpp"
#include "actors/runner/replica/settings.hpp"
#include "actors/runner/run/run_context.hpp"
#include "actors/runner/run/trial_host.hpp"

#include <optional>
#include <span>
#include <string>
#include <vector>

namespace weft::detail {

/// The reading half of a transaction, and whether the attempt that it belongs to is still open. Each call
/// that a body makes throws `Abandoned` once the attempt is abandoned.
///
/// Tracked reads are recorded in the node, overwriting those of its last run. Most runs repeat the last run's
/// reads in order, and then each record is reused and only its value is looked up again.
class ReadTransaction {
 public:
  ReadTransaction(RunContext& context, TrialHost& trials, DocumentTable& documents, const Journal& journal,
                  ShortWays short_ways)
      : context_(context),
        trials_(trials),
        documents_(documents),
        journal_(journal),
        reuses_reads_(short_ways == ShortWays::all) {}

  /// Returns the value at `address`, following links. The reference is valid until the next call.
  const Value& read(const Address& address, Depth depth, bool tracked);
  /// Like `read`, but stops at the first link. The result is valid until the next call.
  Found look(const Address& address, Depth depth, bool tracked);
  /// Reads a field of a task's or a boundary's hidden status. `spelled` is what a cause will name.
  const Value& read_status(const Address& spelled, const Address& field);
  /// For the acting half of a split effect: what the pure half returned.
  const Value& read_pure_half();
  /// Brings the computation of that output up to date, and says whether it has no result yet. Unlike a read,
  /// this does not take on its failure.
  bool is_pending(const Address& output);

  /// Call this when a read that must have a value has found none. It throws `cycle` if that is because the
  /// place belongs to a member of the reader's cycle that is not worked out yet (W1).
  void check_worked_out();
  /// What a read would give, for a caller that only compares it. It brings nothing up to date, and is not
  /// recorded.
  Value glance(const Address& address);
  /// Whether the run has made a deep read of that address, or of one above it.
  [[nodiscard]] bool has_read(const Address& address) const;

  [[nodiscard]] bool abandoned() const { return abandoned_; }
  /// The run has read something pending. Every later call throws `Abandoned`, but the run counts as finished
  /// and the node keeps its reads (T2).
  [[nodiscard]] bool left_pending() const { return result_.left_pending; }
  /// The run has broken a rule, and fails whatever the body catches.
  [[nodiscard]] bool doomed() const { return doomed_; }
  /// Whether this is the second run that `check_idempotency` makes (see validator.hpp). Such a run brings
  /// nothing up to date and leaves nothing behind.
  [[nodiscard]] bool validating() const { return validating_; }

  /// While this is set, no read is tracked.
  bool untracking = false;

  // The rest is for the runner, and not for bodies.

  /// `request` is null unless the node serves requests.
  [[gnu::always_inline]] void begin(Node& node, Request* request, std::uint32_t serial) {
    node_ = &node;
    request_ = request;
    cursor_ = children_ = 0;
    abandoned_ = doomed_ = in_preflight_ = validating_ = untracking = false;
    upstream = {};
    began = journal_.now();
    result_.space = nullptr;
    result_.left_pending = false;
    result_.serial = serial;
    if (request != nullptr || node.details) take_on();
  }
  /// Makes this a `validating` run. Call it after `begin`.
  void validate() { validating_ = true; }
  /// Brings a handler's declared reads up to date, leaving no read and no label behind (E3).
  void preflight(const std::vector<Address>& addresses);
  /// Fails a run that was woken by something beyond its clearance, keeping the reads that the node had (L3).
  void check_trigger();
  /// From here on every call throws, and the run commits nothing.
  void abandon() { abandoned_ = true; }

  /// Call this when the body has ended. It drops the last run's reads that this run has not repeated.
  [[gnu::always_inline]] void end_reads() {
    if (cursor_ != node_->reads.size()) drop_unmade_reads();
  }
  /// Call this when the body was abandoned. The node keeps its last run's reads, this run's and the read in
  /// progress until it runs again. Otherwise the tasks behind them would be aborted and restarted (T4, X3).
  void keep_demand();
  /// Takes all that an event or an edit has read, tracked or not.
  std::vector<Read> take_reads();
  /// Empties the transaction for reuse.
  [[gnu::always_inline]] void clear() {
    result_.clear();
    if (request_ != nullptr || !spare_reads_.empty()) clear_reads();
  }

  /// Whether the read in progress wants a current value, as opposed to the latest one, as a `peek` does (W4).
  [[nodiscard]] bool needs_current(bool tracked) const {
    return tracked || (request_ != nullptr && !peeking_);
  }
  [[nodiscard]] Node& node() const { return *node_; }
  [[nodiscard]] Request* request() const { return request_; }
  [[nodiscard]] RunResult& result() { return result_; }

  Upstream upstream;
  Tick began{};

 protected:
  /// Where a read ended, with no link left.
  struct Arrival {
    Document* document;
    Address place;
    const Value* value;
  };

  void check_open() const {
    if (abandoned_ || result_.left_pending || doomed_) throw_closed();
  }
  [[noreturn]] void doom(const Error& failure);
  /// Fails the run with `limit` if `size`, its count of reads, writes, sends or children, is at the maximum.
  void check_size(std::size_t size, const char* what);
  /// The document at `address` in the node's branch, or else in the mainline.
  Document& document(const Address& address) const {
    Branch* branch = node_->branch();
    return branch != nullptr ? branch->document(address) : documents_.document(address);
  }
  /// Makes one hop of a read, at `target`.
  Read& sight(const Address& spelled, const Address& target, Depth depth, bool tracked, bool first_hop);
  /// Follows links from the first hop of a read, and returns where the read ends.
  Arrival land(Read& first, const Address& address, Depth depth, bool tracked);
  [[noreturn]] void throw_failure(const Read& read, bool tracked);
  [[noreturn]] void wait_for_store(Space& space);
  /// Abandons the validator's run if a read there would have to wait, or to run something.
  void check_nothing_due(const Document& document, Keys path);
  [[gnu::always_inline]] void bring_up_writers(Document& document, Keys path, bool tracked) {
    Node* writer = document.computation;
    if (document.side_writers || (writer != nullptr && (writer->busy || context_.due(*writer)))) {
      context_.bring_up_writers(*this, document, path, tracked);
      if (abandoned_) throw_closed();
    } else if (writer != nullptr && needs_current(tracked)) {
      upstream.note(*writer);
    }
  }

  /// The tracked reads that the run has made so far.
  [[nodiscard]] std::span<const Read> tracked_reads() const { return std::span(node_->reads).first(cursor_); }
  [[noreturn]] void park();

  RunContext& context_;
  /// The untracked read in progress is the body's own, and not one that a write or the preflight makes.
  bool peeking_ = false;
  Node* node_ = nullptr;
  Request* request_ = nullptr;
  RunResult result_;
  /// How many children the run has registered.
  std::size_t children_ = 0;

 private:
  /// Starts the result with the request's space and label, and the node's trigger label.
  void take_on();
  void drop_unmade_reads();
  void clear_reads();
  [[noreturn]] void throw_closed() const;
  Read& sight_past_moves(const Address& spelled, const Address& target, Depth depth, bool tracked,
                         bool first_hop);
  /// Makes the hop in a trial, if what it finds depends on the transaction's writes (W3). Otherwise it gives
  /// null.
  Read* sight_in_trial(const Address& spelled, const Address& target, Depth depth, bool tracked);
  /// Returns the trial's copy of the document, with its writers up to date, or null if it needs none.
  Document* try_out(Document& document, Keys path, bool tracked);
  Read& sight_in_replica(const Address& spelled, const Address& target, Depth depth, bool tracked,
                         bool first_hop);
  /// The short way of `sight_in_replica`, for a tracked read that repeats the last run's read at this point.
  inline void sight_again(Read& read);
  inline void conclude_sighting(Read& read);
  Read& record(Read read, bool tracked);
  /// Fails a computation that reads a scope narrower than its output's (V2). The runtime's hidden documents
  /// are exempt.
  void check_scope(const DocumentName& name);
  void make_readable(Document& document);
  void take_label(const Read& read);
  void check_clearance(const LabelSet& met, const std::string& how, const std::string& address);

  TrialHost& trials_;
  DocumentTable& documents_;
  const Journal& journal_;
  /// How many of the node's reads this attempt has made.
  std::size_t cursor_ = 0;
  /// The last run's reads that new ones have displaced, followed by the read in progress if it is new. See
  /// `keep_demand`.
  std::vector<Read> spare_reads_;
  /// What the preflight read. A parked event keeps these live, but they are no part of its commit.
  std::vector<Read> declared_reads_;
  /// The latest hop that was made in a trial. The commit rests on what the trial read instead.
  std::optional<Read> trial_read_;
  /// The hop in progress is of a place that the transaction has written.
  bool own_write_ = false;
  bool abandoned_ = false;
  bool doomed_ = false;
  bool in_preflight_ = false;
  bool validating_ = false;
  bool reuses_reads_;
};

}  // namespace weft::detail

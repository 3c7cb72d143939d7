#pragma once

#include "actors/runner/drafts.hpp"
#include "actors/runner/request.hpp"
#include "actors/runner/workspace.hpp"

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

namespace weft::detail {

class Refresher;

/// What a node learns of its inputs while they are brought up to date.
struct Upstream {
  bool behind_gate = false;
  bool near_cycle = false;
  bool awaits_task = false;
  /// One of them was busy, and gave its held value.
  bool in_cycle = false;

  [[gnu::always_inline]] void note(Node& writer) {
    if (writer.busy) {
      writer.read_while_busy = in_cycle = near_cycle = true;
    } else if (writer.behind_gate || writer.near_cycle || writer.awaits_task) {
      behind_gate = behind_gate || writer.behind_gate;
      near_cycle = near_cycle || writer.near_cycle;
      awaits_task = awaits_task || writer.awaits_task;
    }
  }
};

/// One attempt at a run. It gathers the run as data: reads, writes, sends and a label. Applying that is the
/// `Committer`'s job.
class Transaction {
 public:
  Transaction(Workspace& workspace, Refresher& refresher) : workspace_(workspace), refresher_(refresher) {}

  /// `request` is null unless the node is a handler or runs an edit.
  [[gnu::always_inline]] void begin(Node& node, Request* request, std::uint32_t serial) {
    node_ = &node;
    request_ = request;
    serial_ = serial;
    cursor_ = children_ = 0;
    abandoned_ = left_pending_ = doomed_ = in_preflight_ = untracking = validating = false;
    upstream = {};
    began = workspace_.journal.now();
    space = nullptr;
    if (request != nullptr || node.details) take_on();
  }
  /// The body is over, so the node's reads are those that it has made.
  [[gnu::always_inline]] void end_reads() {
    if (cursor_ != node_->reads.size()) drop_unmade_reads();
  }
  /// The body was abandoned. Until it has run again the node demands what it last read, what it has read now
  /// and what it was about to, or the tasks behind those would be aborted and started anew (T4, X3).
  void keep_demand();
  /// Lets go of all that it holds.
  [[gnu::always_inline]] void clear() {
    result = {};
    if (!plain() || !untracked.empty() || !preflown.empty() || !spare_reads_.empty() || !label.empty() ||
        !trigger.empty())
      clear_rest();
  }
  /// Whether it has not failed, and has given out nothing but its result.
  [[nodiscard, gnu::always_inline]] bool plain() const {
    return !error && drafts.empty() && sent.empty() && actions.empty();
  }

  // What a body can do. Each throws `Abandoned` once the attempt is abandoned.

  /// Returns what is there, which lasts until the next call.
  const Value& read(const Address& address, Depth depth, bool tracked);
  /// One hop of a read: it stops at the first link. What it finds lasts until the next call.
  Found look(const Address& address, Depth depth, bool tracked);
  void write(const Address& address, Operation::Verb verb, Value value, LabelSet declared = {});
  /// Sets a place that is not past a link. It replaces even a redirect.
  void replace(const Address& address, Value value);
  void push(const Address& address, Value item);
  void send(const Address& stream, Value payload, Duration after = {});
  void after_commit(std::function<void()> action);
  void add_child(AddComputation call);
  void add_child(AddEffect call);
  void add_child(AddBoundary call);
  void add_child(AddHandler call);
  /// Keeps the child that the node has under that key. Returns false if there is none.
  bool claim_child(const std::string& key);
  /// Registers a node that has a handle, at once. Its owner is the scope that it names; or else the running
  /// node, whose next run removes it; or with `unowned`, nobody.
  template <class Add>
  void add_held(Add call, bool unowned) {
    check_open();
    if (validating) {
      call.holder.registration->cancel();
      return;
    }
    check_size(children_++, "children");
    if (Node* child = workspace_.add(call, unowned ? nullptr : &parent(), parent().view());
        child != nullptr && child->owner() == &parent())
      adopt(*child);
  }
  void on_cleanup(std::function<void()> cleanup);
  /// Reads a field of a task's or a boundary's status. `spelled` is what a cause will name.
  const Value& read_status(const Address& spelled, const Address& field);
  /// For the acting half of a split effect: what the pure half returned.
  const Value& read_pure_half();
  Ref<Flight> launch();

  /// How much it has written and sent so far.
  struct Savepoint {
    std::size_t writes;
    std::size_t sent;
    std::size_t actions;
    Space* space;
  };
  [[nodiscard]] Savepoint save() { return {drafts.writes().size(), sent.size(), actions.size(), space}; }
  /// Takes back what came after. The reads stay.
  void roll_back(const Savepoint& savepoint);

  /// Brings a handler's declared reads up to date, leaving no read and no label behind (E3).
  void preflight(const std::vector<Address>& addresses);
  /// Fails a run whose trigger is beyond its clearance, keeping the reads that the node had (L3).
  void check_trigger();

  /// From here on every call throws, and the run commits nothing.
  void abandon() { abandoned_ = true; }
  [[nodiscard]] bool abandoned() const { return abandoned_; }
  /// It has read something pending. It is as good as abandoned, but the node keeps its reads (T2).
  [[nodiscard]] bool left_pending() const { return left_pending_; }
  /// It fails with `error`, whatever the body catches.
  [[nodiscard]] bool doomed() const { return doomed_; }
  [[nodiscard]] Node& node() const { return *node_; }
  [[nodiscard]] Request* request() const { return request_; }
  [[nodiscard]] Workspace& workspace() const { return workspace_; }
  [[nodiscard]] std::uint32_t serial() const { return serial_; }
  /// In the version of the graph that its node is in.
  Document& document(const Address& address) const {
    View* view = node_->view();
    return view != nullptr ? workspace_.views.document(*view, address)
                           : workspace_.documents.document(address);
  }
  /// Adds a write that was made earlier, in the background. Throws as `write` does.
  void add_write(Document& document, Operation operation);
  /// Claims the transaction's one space for a stored document, or throws `two_spaces`.
  void claim_space(const Document& document);

  // The run, as data.
  Drafts drafts;
  std::vector<Read> untracked;
  /// What the preflight read. It gives a parked event its demand, and is no part of the commit.
  std::vector<Read> preflown;
  std::vector<Sent> sent;
  std::vector<std::function<void()>> actions;
  /// Documents that it erases for good, with what is stored of the runs that wrote them.
  std::vector<DocumentName> forgotten;
  /// Pieces whose stored events go with them.
  std::vector<DocumentName> removed_pieces;
  Value result;
  LabelSet label;
  LabelSet trigger;
  Space* space = nullptr;
  std::optional<Error> error;
  Upstream upstream;
  Tick began{};

  /// While this is set, no read is tracked.
  bool untracking = false;

  /// It is the validator's second run. It brings nothing up to date, and leaves nothing behind.
  bool validating = false;
  /// Those of such a run.
  std::vector<std::function<void()>> cleanups;

  /// Its public face, which the API makes on first use.
  std::shared_ptr<void> face;

 private:
  /// Where a read ended, with no link left.
  struct Arrival {
    Document* document;
    Address place;
    const Value* value;
  };

  /// Takes what its request and its node carry.
  void take_on();
  void drop_unmade_reads();
  void clear_rest();
  void check_open() const {
    if (abandoned_ || left_pending_ || doomed_) throw_closed();
  }
  [[noreturn]] void throw_closed() const;
  [[noreturn]] void doom(const Error& failure);
  void check_size(std::size_t size, const char* what);

  /// Goes on from the first hop of a read to where no link is left.
  Arrival land(Read& first, const Address& address, Depth depth, bool tracked);
  Read& sight(const Address& spelled, const Address& target, Depth depth, bool tracked, bool first_hop);
  Read& sight_in_replica(const Address& spelled, const Address& target, Depth depth, bool tracked,
                         bool first_hop);
  /// The same, for a tracked read that is the one which the last run made at this point.
  inline void sight_again(Read& read);
  inline void conclude_sighting(Read& read);
  Read& record(Read read, bool tracked);
  /// The runtime's own documents, whose names carry a user, are open to all (V2).
  void check_scope(const DocumentName& name);
  void make_readable(Document& document);
  [[noreturn]] void throw_failure(const Read& read, bool tracked);
  void take_label(const Read& read);
  void check_clearance(const LabelSet& met, const std::string& how, const std::string& address);
  /// The owner of the children that it makes.
  [[nodiscard]] Node& parent() const {
    return request_ != nullptr && request_->rehearsal ? *request_->rehearsal->nursery : *node_;
  }
  void begin_rehearsal();
  template <class Add>
  void add_keyed(Add& call);
  void adopt(Node& child);

  Workspace& workspace_;
  Refresher& refresher_;
  Node* node_ = nullptr;
  Request* request_ = nullptr;
  std::uint32_t serial_ = 0;
  /// How many of the node's reads this attempt has made. It reuses the last run's while they are the same.
  std::size_t cursor_ = 0;
  /// Those of the last run's that new ones have displaced, and then the one in progress, if that is new.
  std::vector<Read> spare_reads_;
  std::size_t children_ = 0;
  bool abandoned_ = false;
  bool left_pending_ = false;
  bool doomed_ = false;
  bool in_preflight_ = false;
};

}  // namespace weft::detail

#pragma once

#include "actors/runner/nodes/child_bodies.hpp"
#include "actors/runner/nodes/registrar.hpp"
#include "actors/runner/nodes/tasks.hpp"
#include "actors/runner/replica/replica.hpp"
#include "actors/runner/run/captures.hpp"
#include "actors/runner/run/read_transaction.hpp"

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace weft::detail {

/// One attempt at a run, as its body sees it. It gathers the writes and the sends in a `RunResult`, and
/// changes nothing itself, except that it registers children at once.
///
/// `Tx`, signals and patterns are built on these calls, and need nothing else of the runner.
class Transaction final : public ReadTransaction {
 public:
  struct Parts {
    const RunnerSettings& settings;
    const Hooks& hooks;
    const Journal& journal;
    DocumentTable& documents;
    Replica& replica;
    NodeTable& nodes;
    Registrar& registrar;
    ChildBodies& child_bodies;
    Tasks& tasks;
    TrialHost& trials;
  };

  Transaction(RunContext& context, const Parts& parts)
      : ReadTransaction(context, parts.trials, parts.documents, parts.journal, parts.settings.short_ways),
        parts_(parts) {}

  // What a body gives out.

  void set_result(Value value) { result_.value = std::move(value); }
  void write(const Address& address, Operation::Verb verb, Value value, LabelSet declared = {});
  /// Sets the value at `address` without following links, so it overwrites even a redirect. Throws `bad_path`
  /// if the address lies past a link.
  void replace(const Address& address, Value value);
  void push(const Address& address, Value item);
  void send(const Address& stream, Value payload, Duration after = {});
  void after_commit(std::function<void()> action);
  /// Has the commit erase the stored observation of the computation with this output.
  void forget_runs(const Address& output) { result_.forgotten.push_back(AddressParts::document(output)); }
  /// Has the commit discard the stored events of all the streams of a piece.
  void discard_events_of(const Address& piece);
  /// Starts a task's work.
  Ref<Flight> launch();

  /// How much the transaction had written and sent when `save` was called.
  struct Savepoint {
    std::size_t writes;
    std::size_t sent;
    std::size_t actions;
    std::size_t forgotten;
    std::size_t removed_pieces;
    Space* space;
  };
  [[nodiscard]] Savepoint save();
  /// Takes back the writes, sends and actions made since the savepoint. The reads stay.
  void roll_back(const Savepoint& savepoint);

  // Children. A child that is added without a handle is kept under its name (R5), and takes the new body
  // unless that is known to be the same (W6).

  /// Whose code a child's body is. That of weft itself captures nothing that could differ under one name.
  enum class Code : std::uint8_t { hosts, own };
  void add_child(AddComputation call, Code code = Code::hosts);
  void add_child(AddEffect call);
  void add_child(AddBoundary call);
  void add_child(AddHandler call, Code code = Code::hosts);
  /// Keeps the child computation with that output. Returns false if the node has none.
  bool keep_child(const Address& output);
  void on_cleanup(std::function<void()> cleanup);

  /// Registers a node that has a handle. Its owner is the scope that the call names, if any. Otherwise it is
  /// the running node, whose next run removes the child, or nobody if `unowned` is set.
  template <class Add>
  void add_with_handle(Add call, bool unowned) {
    check_open();
    if (validating()) {
      call.holder.registration->cancel();
      return;
    }
    check_size(children_++, "children");
    if (Node* child = parts_.registrar.add(call, unowned ? nullptr : &parent(), parent().branch());
        child != nullptr && child->owner() == &parent())
      claim(*child);
  }
  /// Registers a node in the mainline, with no owner, whatever becomes of this run.
  template <class Add>
  void add_unowned(Add& call) {
    parts_.registrar.add(call, nullptr);
  }
  /// Gives a scope a cleanup, whatever becomes of this run.
  void add_cleanup(AddCleanup& call) const { parts_.registrar.add(call); }
  /// In an event or an edit, ties an existing node to this attempt. The node is removed if every attempt that
  /// adopted it fails (E6).
  void adopt(const Registration& registration);

  /// A node that has a handle.
  struct Owned {
    Ref<Registration> registration;
    std::string name;
  };
  /// The newest node in a scope, if the scope is there and has any.
  [[nodiscard]] std::optional<Owned> newest_owned(const Registration& scope) const;
  void remove_owned(const Registration& registration);
  /// Gives a new `@local` document its first value, whatever becomes of this run.
  void seed_local(const Address& address, Value value);

  /// Removes the node, unless something needs it. Returns whether it is gone.
  bool remove_if_dormant(const Registration& registration);

  // What the node's latest successful run saw and gave, for a body that works by differences.

  /// The value of a tracked, deep read there: as that run found it, if it asked, and as it is now.
  std::pair<Value, Value> then_and_now(const Address& address);
  /// Absent if there has been no such run, or it asked for no changes.
  [[nodiscard]] Value previous_result() const;

  // The state of tasks and boundaries, as in `Tx`.

  bool pending(const Address& task);
  bool has_result(const Address& task);
  bool suspended(const std::string& boundary);
  std::vector<Error> caught(const std::string& boundary);

  // What is running.

  [[nodiscard]] std::string name() const { return node_->name(); }
  [[nodiscard]] std::vector<Address> causes() const;
  [[nodiscard]] bool computes(const Address& output) const {
    return node_->output != nullptr && node_->output->name == AddressParts::document(output);
  }
  /// Whether this is an attempt at an event or an edit.
  [[nodiscard]] bool serves_request() const { return request_ != nullptr; }
  [[nodiscard]] bool in_mainline() const { return node_->branch() == nullptr; }
  /// A number that no other node has.
  [[nodiscard]] std::uint64_t node_number() const { return node_->registered; }
  [[nodiscard]] bool has_written() const { return !result_.drafts.empty(); }
  /// A number that distinguishes this attempt from all others.
  [[nodiscard]] std::uint32_t serial() const { return result_.serial; }
  /// The id of the event being handled, or nothing outside a handler. Only a handler may call the next two.
  [[nodiscard]] std::optional<EventId> event_id() const;
  [[nodiscard]] const Address& stream() const { return *request_->stream; }
  [[nodiscard]] const Value& payload() const { return request_->payload; }

  // The runtime's services.

  [[nodiscard]] Time now() const { return parts_.settings.clock->now(); }
  void log(const std::string& text) const;
  [[nodiscard]] const Executor& executor() const { return parts_.settings.options.executor; }
  [[nodiscard]] const std::shared_ptr<Inbox>& inbox() const { return parts_.settings.inbox; }

  /// The public `Tx` that wraps this transaction. The API makes it on first use.
  std::shared_ptr<void> face;
  /// The cleanups of the validator's run, which the validator calls as soon as that is over.
  std::vector<std::function<void()>> validators_cleanups;

 private:
  void add_write(Document& document, Operation operation);
  /// The owner of the children that this run registers.
  [[nodiscard]] Node& parent() const {
    return request_ != nullptr && request_->in_background() ? *request_->hooks->background_owner() : *node_;
  }
  /// The child that is kept under this key, or null.
  Node* named_child(const std::string& key);
  bool keep_keyed(const std::string& key);
  template <class Add>
  Node* add_keyed(Add& call);
  template <class Add>
  void add_named(Add& call, Code code);
  EventId body_digest(const std::string& fingerprint, Code code);
  void give_body(Node& child, ChildCode code);
  /// Brings up to date the parent of another child with that output, which may be about to drop it.
  void ask_rival(const Address& output);
  [[nodiscard]] const RunMemory* memory() const;
  void claim(Node& child);
  void sponsor(Node& node);

  Parts parts_;
  Captures captures_;
  /// The latest run whose body has asked for the id of its event.
  mutable std::uint32_t asked_for_id_ = 0;
};

}  // namespace weft::detail

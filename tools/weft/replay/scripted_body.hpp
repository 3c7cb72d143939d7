#pragma once

#include "replay/participant.hpp"

#include <functional>

namespace weft::cli {

/// All that one run of a script asked of its transaction.
struct RunLog {
  enum class Access : std::uint8_t { find, peek, keys, size, status };
  struct Read {
    Address address;
    Access access;
    /// Whether the run had written to the document by then.
    bool after_write;
    std::optional<Json> value{};
    std::optional<Error> error{};
    /// Whether the run had written anything by then.
    bool after_any_write = false;
  };
  struct Send {
    Address stream;
    Json payload;
    Duration after{};
  };

  std::string node;
  NodeKind kind;
  Script script;
  std::vector<Address> causes{};
  std::optional<EventId> event_id{};
  std::optional<Json> event{};
  std::vector<Read> reads{};
  std::vector<step::Write> writes{};
  std::vector<Send> sends{};
  bool abandoned = false;
  std::optional<Json> result{};
  std::optional<Error> error{};
  /// The transition in whose private version it ran, if it finished there.
  std::string transition{};
  /// A trace has told of it. None tells of the turns of a cycle, which may be in a private version too.
  bool traced = false;
  /// The audit's number for the edit that it is an attempt of.
  std::optional<std::size_t> call{};
};

/// What a run that returned has done, in brief.
struct RunSummary {
  static constexpr std::size_t most_deeds = 5;
  struct Deed {
    enum class Verb : std::uint8_t { wrote, pushed, deleted, sent };
    Verb verb;
    Address address;
    Json value{};
  };

  std::string node{};
  std::optional<EventId> event_id{};
  std::optional<Json> result{};
  /// The first few of its writes and sends, and how many there were.
  std::vector<Deed> deeds{};
  std::size_t all_deeds = 0;
};

/// Where the bodies of one runtime report.
struct BodyHooks {
  std::function<void(const std::string& effect, Json value)> on_seen;
  std::function<void(Duration cost)> on_cost;
  /// Has a task's result land that much later.
  std::function<void(Duration delay, std::function<void()> action)> on_delay;
  /// Logs are kept only if this is set.
  std::function<void(RunLog)> on_log{};
  /// So are summaries.
  std::function<void(RunSummary)> on_return{};
  /// For the outcome of an event that a step has sent.
  std::function<void(const std::string& stream, const Outcome&)> on_outcome{};

  /// Passes the outcome to `on_outcome` when there is one.
  void follow(const Address& stream, const Future<Outcome>& outcome) const;
};

/// A script as a scenario runs it: an effect's result is seen, and a finished run takes time.
struct ScriptedBody {
  Script script;
  NodeKind kind;
  Duration cost;
  std::shared_ptr<const BodyHooks> hooks;
  /// A pure half's result is seen only when the effect acts.
  bool pure_half = false;
  /// For its logs.
  std::optional<std::size_t> call{};

  std::optional<Json> operator()(Tx& tx) const { return run(tx, nullptr); }
  std::optional<Json> operator()(Tx& tx, const Json& event) const { return run(tx, &event); }
  std::optional<Json> run(Tx& tx, const Json* event) const;
};

/// Registers a node, a handler or a boundary.
Handle install(const Definition& definition, Runtime& runtime, std::shared_ptr<const BodyHooks> hooks);

}  // namespace weft::cli

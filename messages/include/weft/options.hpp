#pragma once

#include <weft/address.hpp>
#include <weft/error.hpp>
#include <weft/store_status.hpp>
#include <weft/trace.hpp>

#include <nlohmann/json_fwd.hpp>

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace weft {

using Json = nlohmann::json;

/// A label: a set of names that follows data from reads to writes and events.
using Label = std::set<std::string>;

/// Queues a job for a thread of the host's, such as that of a GUI. Any thread may call it, and it must not
/// block.
using Executor = std::function<void(std::function<void()> job)>;

/// Delays the runs of a node, other than its first. Zero means no delay.
struct Gate {
  Duration debounce{};  ///< Run this long after the latest invalidation,
  Duration max_wait{};  ///< but no later than this long after the first.
  Duration throttle{};  ///< Run no sooner than this long after the last run began.
  bool operator==(const Gate&) const = default;
};

struct ComputeOptions {
  /// Addresses that it may write besides its output. Their readers demand it.
  std::vector<Address> writes{};
  /// Addresses under which it may write anywhere. This makes it a materializer: it is always live, and
  /// runs after the effects unless one of them reads there.
  std::vector<Address> envelope{};
  Gate gate{};
  /// The version of the body. With one, a restart runs it only if this, an input or its output changed. A
  /// named child with an equal one keeps its old body, so a child's must cover what it captures.
  std::string fingerprint{};
};

struct FamilyOptions {
  /// With more members than this, those that nothing needs are evicted, least lately read first.
  std::size_t capacity = 100'000;
};

/// Render effects run before user effects.
enum class Phase : std::uint8_t { render, user };

struct EffectOptions {
  Phase phase = Phase::user;
  Gate gate{};
  /// Give it a 100 ms debounce once it averages 50 ms over at least 3 runs. It then waits for at most four
  /// times that average.
  bool auto_debounce = true;
  /// Edits of this change group do not wake it.
  std::string group{};
  /// If set, it fails rather than read, or be woken by, data with any other name in its label.
  std::optional<Label> clearance{};
  /// The boundary whose queue it joins, and with which it is removed. By default, that of its owner.
  std::string in{};
  /// The version of the body. An effect always runs after a restart; with this, its children can resume.
  /// A named child with an equal one keeps its old body.
  std::string fingerprint{};
};

enum class BoundaryKind : std::uint8_t {
  suspense,   ///< Holds its effects while the pure half of a split effect under it is pending.
  offscreen,  ///< While it is hidden, runs nothing and demands nothing.
  manual,     ///< Runs and demands nothing until it is flushed.
  interval,   ///< A manual one that is flushed on a period.
  idle,       ///< Runs when nothing else can.
  error,      ///< Takes the errors that escape the effects under it, in place of `Options::on_error`.
  custom,     ///< Runs the phases that the host says.
};

/// The phases that a queue runs. One that declines the pure phase runs nothing and demands nothing.
struct Phases {
  bool pure = true;
  bool render = true;
  bool user = true;
  bool operator==(const Phases&) const = default;
};

struct BoundaryOptions {
  /// The boundary above it. By default, that of its owner.
  std::string in{};
  bool hidden = false;  ///< For `offscreen`: how it starts.
  Duration every{};     ///< For `interval`: its period.
  Phases phases{};      ///< For `custom`: how it starts.
};

struct HandlerOptions {
  /// Brought up to date before the handler starts. Other reads are too, but may restart it.
  std::vector<Address> reads{};
  /// Start only on confirmed state, and hold the lane until the store has answered.
  bool confirmed = false;
};

struct EditOptions {
  /// Names the edit in errors and traces.
  std::string name = "edit";
  /// Effects of this change group are not woken by it.
  std::string group{};
};

struct TransitionOptions {
  /// Lower is better. Between equals, the earlier start is.
  int priority = 0;
  /// After this long, it no longer yields to urgent work.
  Duration deadline = std::chrono::seconds(5);
};

struct SendOptions {
  /// Sends of one id to one stream are one event, on every runtime and after every restart. An empty id fails
  /// the event.
  std::optional<std::string> id{};
};

/// For an event that a transaction sends.
struct FollowUpOptions {
  /// It joins its lane this long after the commit, on any runtime with its handler, even after a restart.
  Duration after{};
};

/// Who runs the actors and the bodies. For the third driver, see `Simulation`.
enum class Driver : std::uint8_t {
  own_thread,  ///< A thread of the runtime's, which sleeps when idle.
  manual,      ///< The host's thread, inside `Runtime::poll`.
};

/// Which events keep their order relative to each other: all, those of a space, or those of a stream.
enum class Lanes : std::uint8_t { global, space, stream };

/// Whether a computation with a fingerprint carries on from its last stored run.
enum class Start : std::uint8_t { resume, fresh };

struct Limits {
  /// Calls that wait for the runner. One more throws `limit`.
  std::size_t waiting_calls = 4'000'000;
  /// Events that wait in one lane. One more from the host fails with `lane_full`; a stored event waits in the
  /// store.
  std::size_t lane_capacity = 1'000'000;
  /// Commits with no answer from the store. At this many, new writes and events wait.
  std::size_t pending_commits = 100'000;
  /// Transitions that are pending. One more fails with `limit`.
  std::size_t transitions = 1000;
};

/// Hooks run on the thread that runs bodies, unless they say otherwise, and may call the runtime as a body
/// may.
struct Options {
  /// "memory", "memory:NAME" (shared in this process while a runtime has it open), the path of a SQLite
  /// file, or a "postgresql://" URL.
  std::string store = "memory";
  Driver driver = Driver::own_thread;
  /// Whose instances of `@user` documents this runtime sees.
  std::string user = "default";
  Start start = Start::resume;

  Lanes lanes = Lanes::global;
  /// If set, replaces `lanes`: events with the same key share a lane.
  std::function<std::string(const Address& stream, const Json& payload)> lane_key{};

  /// If set, replaces both: an event has any number of keys, and waits only for earlier events that share
  /// one. For example, a transfer has the keys of its two accounts.
  std::function<std::vector<std::string>(const Address& stream, const Json& payload)> lane_keys{};
  /// If set, runs the work of tasks, in place of the runtime's own workers.
  Executor executor{};

  Limits limits{};
  /// How long the store remembers that an event was handled.
  std::chrono::seconds receipt_lifetime = std::chrono::hours(24 * 30);
  /// How long the destructor lets work and commits finish.
  Duration shutdown_timeout = std::chrono::seconds(5);

  /// An error escaped an effect, materializer, handler, edit, pull or callback. Default: standard error.
  std::function<void(const Error&)> on_error{};
  /// These nodes keep invalidating each other and are backed off. Default: standard error.
  std::function<void(const std::vector<std::string>& nodes)> on_non_settling{};
  /// The store has gone out of reach, is back, or has lost confirmed commits. Default: standard error.
  std::function<void(const StoreStatus&)> on_store{};
  /// A body called `Tx::log`. Default: standard error.
  std::function<void(const std::string& node, const std::string& text)> on_console{};
  /// Each finished run, and each change in the state of an event or a transition.
  std::function<void(const Trace&)> on_trace{};
  /// `on_trace` also sees each start of a body, each change, each send and each message between actors.
  bool trace_detail = false;
  /// Calls each computation a second time after each run, and tells `on_trace` if that would change anything.
  /// Nothing that the second call writes, sends or registers takes effect. Tasks and async bodies are left
  /// out.
  bool check_idempotency = false;
  /// Manual driver: `poll` has work to do. Any thread may call this; it should only wake the host's loop.
  std::function<void()> on_wake{};
};

}  // namespace weft

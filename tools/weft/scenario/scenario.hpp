#pragma once

#include "scenario/piece_step.hpp"

#include <weft/script.hpp>
#include <weft/simulation.hpp>
#include <weft/source.hpp>

#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace weft::cli {

struct Body {
  std::string text;
  Script script;
};

/// A top-level computation, effect, handler or boundary. Only the options of its kind are used.
struct Definition {
  NodeKind kind;
  std::string name;
  std::shared_ptr<const Body> body{};
  /// Makes a computation a task.
  std::optional<Duration> takes{};
  /// Makes the body the pure half of a split effect.
  bool split = false;
  /// The boundary that an effect or a boundary is in, if any.
  std::string in{};
  Duration cost{};
  Gate gate{};
  ComputeOptions compute{};
  EffectOptions effect{};
  HandlerOptions handler{};
  BoundaryKind boundary_kind{};
  BoundaryOptions boundary{};
};

/// Bounds on a count.
struct Range {
  std::uint64_t min = 0;
  std::uint64_t max = std::numeric_limits<std::uint64_t>::max();
};

/// How far a number may be from the one that is expected. It is enough to be within either bound.
struct Tolerance {
  double absolute = 0;
  double relative = 0;

  [[nodiscard]] bool any() const { return absolute > 0 || relative > 0; }
};

/// What an error must be like. A part that is left out may be anything.
struct ErrorClaim {
  std::optional<std::string> node{};
  std::optional<ErrorCode> code{};
  /// A part of its message.
  std::optional<std::string> text{};
};

/// One claim of an `expect` step.
struct Check {
  /// The word of the file, such as "values".
  std::string key;
  int line = 0;
  /// The address or the name that it is about, if it is about one.
  std::string subject{};
  Json value{};
  std::vector<std::string> names{};
  Range range{};
  EventState state{};
  std::vector<ErrorClaim> errors{};
  Tolerance tolerance{};
};

namespace step {

struct Write {
  Address address;
  std::optional<Json> value;  ///< Nothing, for a deletion.
};
struct Edit {
  std::shared_ptr<const Body> body;
};
struct Transition {
  std::string name;
  std::shared_ptr<const Body> body;
  TransitionOptions options;
};
struct Cancel {
  std::string name;
};
struct Pull {
  Address address;
};
struct Define {
  std::shared_ptr<const Definition> definition;
};
struct Send {
  Address stream;
  Json event;
  std::optional<std::string> id;
};
/// Retries or discards the events of a stream that are set aside.
struct Amend {
  enum class Verb : std::uint8_t { retry, discard };
  std::string stream;
  Verb verb;
};
struct Remove {
  std::string name;
};
struct SetGate {
  std::string name;
  std::optional<Duration> debounce, max_wait, throttle;
};
struct Drive {
  enum class Order : std::uint8_t { hide, show, flush, queue };
  std::string boundary;
  Order order;
  Phases phases{};
};
struct Advance {
  Duration duration;
};
struct Network {
  bool hold;
  std::optional<std::string> space;
  Simulation::Traffic traffic;
};
struct Reject {
  std::string name;
  Simulation::Rejection rejection;
  std::uint64_t times;
};
struct Disconnect {
  Simulation::Moment moment;
  std::optional<std::uint64_t> call;
};
struct Standby {
  /// The store goes back to where the standby last caught up.
  bool takes_over;
};
struct Stop {
  bool clean;
};
struct Restart {
  Start mode;
  std::vector<std::pair<std::string, std::shared_ptr<const Body>>> changed;
};
struct DeclareLabel {
  Address address;
  Label label;
};
struct Expect {
  std::vector<Check> checks;
};

}  // namespace step

using Action = std::variant<step::Write, step::Edit, step::Transition, step::Cancel, step::Pull, step::Define,
                            step::Send, step::Amend, step::Remove, step::SetGate, step::Drive, step::Advance,
                            step::Network, step::Reject, step::Disconnect, step::Standby, step::Stop,
                            step::Restart, step::DeclareLabel, step::Expect, step::OnPieces>;

struct Step {
  Action action;
  int line = 0;
  std::string on{};
  /// How many actor messages may follow it. Without a number, it runs to rest.
  std::optional<std::uint64_t> turns{};
  std::optional<Duration> after{};

  template <class Kind>
  [[nodiscard]] const Kind* as() const {
    return std::get_if<Kind>(&action);
  }
};

/// Where the nodes that a scenario names may come from.
enum class Nodes : std::uint8_t { file, file_and_host };

/// A scenario file, with its repeats unrolled, its bodies compiled and its names in their shortest spelling.
struct Scenario {
  std::string title;
  Lanes lanes = Lanes::global;
  std::map<std::string, std::string> users;
  std::uint64_t seed = 1;
  bool audit = false;
  std::vector<Step> steps;
  /// How the file spells a name, where that is not the shortest way.
  std::map<std::string, std::string> spellings;
  Nodes nodes = Nodes::file;
  /// The names that only a host's graph could bear, each with the first line that uses it.
  std::map<std::string, int> host_names;

  [[nodiscard]] const std::string& user_of(const std::string& runtime) const {
    const auto found = users.find(runtime);
    return found == users.end() ? runtime : found->second;
  }
};

/// Reads and checks a whole file before any of it runs. Throws `BadFile`.
Scenario parse_scenario(std::string_view text, Nodes nodes = Nodes::file, const Folder& folder = {});
Scenario read_scenario(const Source& root, Nodes nodes = Nodes::file, const Folder& folder = {});
Scenario load_scenario(const std::string& path, Nodes nodes = Nodes::file);

}  // namespace weft::cli

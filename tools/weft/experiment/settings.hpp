#pragma once

#include "experiment/distribution.hpp"
#include "experiment/faults.hpp"
#include "experiment/flow.hpp"

namespace weft::cli {

/// How events are put in lanes. A file gives it by one setting, which replaces any earlier choice.
struct LanePolicy {
  Lanes lanes = Lanes::global;
  /// The event of these bodies is an object of `stream` and `payload`.
  std::shared_ptr<const Body> key{};
  std::shared_ptr<const Body> keys{};
};

/// All that a variant or a sweep can change.
struct Settings {
  LanePolicy lane_policy;
  /// If set, these handlers are confirmed and no others.
  std::optional<std::set<std::string>> confirmed;
  bool heavy_is_urgent = false;
  std::uint64_t runtimes = 1;
  /// Round trips by space. "*" stands for the rest.
  std::map<std::string, Distribution> latency;
  /// Multiplies every rate.
  double load = 1;
  /// If set, it replaces the skew of every flow's keys.
  std::optional<double> zipf;
  /// By the name of a node, a stream or a flow. A name that ends in `*` stands for all that begin so.
  std::map<std::string, Distribution> costs;
  std::vector<Fault> faults;
  /// An object with every setting as the file spells it, or its default. Each row of the results carries it.
  Json written;

  /// Gives every setting its default.
  Settings();
};

/// One for each setting, in the order of the CSV's columns.
const Fields& setting_fields();
/// Whether two settings are the same one, or two ways to choose the lanes.
bool replace_each_other(std::string_view one, std::string_view other);
/// Throws `BadFile` if two members of an object replace each other.
void refuse_rival_settings(const Source& object);
/// Takes in one setting, which the key of `source` names. Throws `BadFile`.
void read_setting(const Source& source, const std::vector<Flow>& flows, Reading& reading, Settings& settings);
/// Takes in those members of an object that are settings. Throws `BadFile`.
void read_settings(const Source& object, const std::vector<Flow>& flows, Reading& reading,
                   Settings& settings);

}  // namespace weft::cli

#pragma once

#include "simulate/program.hpp"

#include <map>
#include <set>

namespace weft::cli {

/// The part of a generated scenario that uses stored events as a queue of work. Unlike the other handlers,
/// those of these streams differ between runtimes, come and go, and may be nowhere at all.
class Jobs {
 public:
  Jobs(Dice& dice, Program& program);

  /// What a runtime defines at its start.
  std::vector<Json> definitions_for(const std::string& runtime);
  /// One or more steps, each with its `on`. `running` names all the runtimes that can take a step.
  std::vector<Json> steps_for(const std::string& runtime, const Names& running);

 private:
  Json handler(const std::string& stream);
  Json toggle_handler(const std::string& runtime);
  Json enqueue();
  Json step_for(const std::string& runtime);
  std::vector<Json> race(const std::string& sender, const Names& running);

  Dice& dice_;
  Program& program_;
  Names streams_{"job"};
  /// The percentages of handlers that a runtime starts with, of handlers that may throw, and of delayed
  /// sends.
  std::size_t presence_, throwing_, delaying_;
  /// The streams that each runtime handles now.
  std::map<std::string, std::set<std::string>> handled_;
  /// The streams that some step has handled or sent to.
  std::set<std::string> named_;
  /// Each event has a payload of its own, by which the audit tells who sent it.
  std::size_t last_payload_ = 100;
};

}  // namespace weft::cli

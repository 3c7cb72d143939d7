#pragma once

#include "messages/base/clock.hpp"
#include "messages/host/inbox.hpp"

#include <weft/options.hpp>
#include <weft/short_ways.hpp>

#include <memory>

namespace weft::detail {

/// What a runner is given when it starts. None of it changes afterwards.
struct RunnerSettings {
  Options options;
  std::shared_ptr<Inbox> inbox;
  const Clock* clock = nullptr;
  SessionId session{};
  /// Commits carry their authors' names, so that a simulation can record them and order their rejection.
  bool names_commits = false;
  ShortWays short_ways = ShortWays::all;
};

}  // namespace weft::detail

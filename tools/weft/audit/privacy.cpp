#include "audit/privacy.hpp"

#include "audit/history.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

/// A body throws this to say that it has seen what cannot be.
constexpr std::string_view alarm = "impossible: ";
/// The same, for a state that no whole transactions lead to.
constexpr std::string_view torn_alarm = "torn: ";

void collect(const Json& value, std::set<std::string>& scalars) {
  if (value.is_structured()) {
    for (const Json& item : value) collect(item, scalars);
  } else if (value.is_number() || value.is_string()) {
    // 1 and 1.0 are one value.
    scalars.insert(value.is_number() ? Json(value.get<double>()).dump() : value.dump());
  }
}

void collect(const std::vector<step::Write>& writes, std::set<std::string>& scalars) {
  for (const step::Write& write : writes) {
    if (write.value) collect(*write.value, scalars);
  }
}

/// Such a run gets no verdict, so its writes stand at once.
bool never_reaches_store(const RunLog& log) {
  const auto local = [](const step::Write& write) { return write.address.scope() == Address::Scope::local; };
  return (log.kind == NodeKind::edit || log.kind == NodeKind::effect) && log.sends.empty() &&
         std::ranges::all_of(log.writes, local);
}

}  // namespace

void Privacy::on_step(const Step& step) {
  if (const auto* write = step.as<step::Write>()) {
    if (write->value) collect(*write->value, public_);
    if (write->value) displaced_.erase({write->address.str(), *write->value});
    writers_[write->address.document().str()].insert("set");
  }
  if (step.as<step::Restart>() != nullptr) workshops_.erase(step.on);
}

void Privacy::on_start(const Participant& who, const std::string& name, const Transition& transition) {
  started_.push_back({.subject = fmt::format("the transition {} on {}", name, who.name),
                      .name = name,
                      .outcome = transition});
}

void Privacy::on_error(const Participant& who, const std::string& node, const Error& error) {
  const bool torn = error.message().find(torn_alarm) != std::string::npos;
  if (!torn && error.message().find(alarm) == std::string::npos) return;
  finding_.report(torn ? "H4" : "X2", fmt::format("what {} on {} saw", node, who.name), "a state that can be",
                  error.message());
}

void Privacy::on_log(const Participant& who, const RunLog& log) {
  const std::string subject = fmt::format("{} on {}", log.node, who.name);
  // A private run may see a task's old result. If its error is published, that is reported.
  if (log.error && log.transition.empty()) on_error(who, log.node, *log.error);
  for (const step::Write& write : log.writes) writers_[write.address.document().str()].insert(log.node);
  if (log.kind == NodeKind::edit) last_edits_[log.node] = log.writes;

  Values made;
  collect(log.writes, made);
  if (log.result) collect(*log.result, made);
  // There is no telling who may come to see its values.
  if (tentative(log)) return public_.merge(made);
  if (log.transition.empty()) {
    for (const RunLog::Read& read : log.reads) {
      if (read.value && read.access <= RunLog::Access::peek && !read.after_write)
        check_public(read.address, *read.value,
                     fmt::format("what {} read at {}", subject, read.address.str()));
    }
    if (!log.error) note_overwrites(who, log);
    public_.merge(made);
    return;
  }
  const Definition* definition = who.roster.node(log.node);
  const bool plain_effect = log.kind == NodeKind::effect && definition != nullptr && !definition->split;
  if (plain_effect || log.kind == NodeKind::handler)
    finding_.report("X1", "a run of " + subject, "it is urgent", "it is in " + log.transition);
  for (const auto& [address, value] : log.writes) {
    // It may be another transition, which is later still.
    if (value) displaced_.erase({address.str(), *value});
  }
  made_in_private_.insert(made.begin(), made.end());
  // The writes of an edit that throws are never shown.
  if (log.error) return;
  Workshop& workshop = workshops_[who.name];
  (log.kind == NodeKind::edit ? workshop.written[log.node] : workshop.derived).merge(made);
  if (log.kind == NodeKind::edit && log.reads.empty()) workshop.blind[log.node] = log.writes;
}

void Privacy::note_overwrites(const Participant& who, const RunLog& log) {
  for (const step::Write& urgent : log.writes) {
    for (const auto& [name, writes] : workshops_[who.name].blind) {
      for (const auto& [address, value] : writes) {
        if (address != urgent.address || !value || !secret(*value)) continue;
        if (never_reaches_store(log)) {
          displaced_.emplace(address.str(), *value);
        } else {
          contested_.push_back({.node = log.node, .urgent = urgent, .displaced = *value});
        }
      }
    }
    if (urgent.value) displaced_.erase({urgent.address.str(), *urgent.value});
  }
}

void Privacy::on_transition(const Participant& who, const TransitionTrace& transition) {
  Workshop& workshop = workshops_[who.name];
  TransitionState& state =
      workshop.states.try_emplace(transition.number, TransitionState::pending).first->second;
  // The store may still refuse what has been published.
  const bool refused = state == TransitionState::published && transition.state == TransitionState::failed;
  if (state != TransitionState::pending && !refused) {
    finding_.report("X6", fmt::format("the transition {} on {}", transition.name, who.name), "one outcome",
                    fmt::format("{}, then {}", to_string(state), to_string(transition.state)));
  }
  state = transition.state;
  if (state == TransitionState::published) {
    const Values& written = workshop.written[transition.name];
    public_.insert(written.begin(), written.end());
    // Merged transitions share their nodes' runs, and a trace names only one of them.
    public_.insert(workshop.derived.begin(), workshop.derived.end());
  }
  workshop.blind.erase(transition.name);
  if (!who.record.pending_transitions.contains(transition.name)) workshop.written.erase(transition.name);
  if (who.record.pending_transitions.empty()) workshop.derived.clear();
}

void Privacy::on_commit(const CommitRecord& commit) {
  for (const CommitRecord::Write& write : commit.writes) {
    std::erase_if(contested_, [&](const Contest& contest) {
      const auto& [node, urgent, displaced] = contest;
      if (node != commit.node || urgent.address != write.address || urgent.value != write.value) return false;
      if (secret(displaced)) displaced_.emplace(write.address.str(), displaced);
      return true;
    });
    if (!write.value) continue;
    check_public(write.address, *write.value,
                 fmt::format("what a commit of {} wrote to {}", commit.node, write.address.str()));
    collect(*write.value, committed_);
  }
}

bool Privacy::secret(const Json& value) const {
  Values found;
  if (!made_in_private_.empty()) collect(value, found);
  return std::ranges::any_of(found, [this](const std::string& scalar) {
    return made_in_private_.contains(scalar) && !public_.contains(scalar);
  });
}

void Privacy::check_public(const Address& address, const Json& value, const std::string& subject) {
  if (secret(value))
    finding_.report("X1", subject, "nothing that only an unpublished transition has made", show(value));
  if (!displaced_.empty() && displaced_.contains({address.str(), value}))
    finding_.report("X3", subject, "the later urgent write stands", "the transition's " + show(value));
}

void Privacy::check_the_end() {
  for (const Started& started : started_) {
    if (!started.outcome.ready()) {
      finding_.report("X2", started.subject, "it ends", "its starter still waits");
    } else if (started.outcome.get().state == TransitionState::published &&
               std::ranges::count(started_, started.name, &Started::name) == 1) {
      check_edit_stored(started);
    }
  }
}

/// A write may give way to another's (X3, X4), so only a document that nothing else writes can tell.
void Privacy::check_edit_stored(const Started& started) {
  std::map<std::string, step::Write> last;
  for (const step::Write& write : last_edits_[started.name])
    last.insert_or_assign(write.address.document().str(), write);
  for (const auto& [document, write] : last) {
    if (write.address.scope() == Address::Scope::local || !write.value || writers_[document].size() != 1)
      continue;
    Values written;
    collect(*write.value, written);
    if (std::ranges::includes(committed_, written)) continue;
    finding_.report("S4", started.subject, "the store has what it wrote to " + write.address.str(),
                    "its starter was told so, and no commit wrote that");
  }
}

}  // namespace weft::cli

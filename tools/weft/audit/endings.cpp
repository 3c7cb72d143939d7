#include "audit/endings.hpp"

#include "replay/expectations.hpp"

#include <algorithm>
#include <ranges>

namespace weft::cli {

void Endings::on_attempt(const Participant& who, std::shared_ptr<const Attempt> attempt) {
  if (const std::optional<EventId> id = attempt->log().event_id)
    lives_[who.name].latest[*id] = {.attempt = std::move(attempt), .errors = who.record.errors.size()};
}

void Endings::on_event(const Participant& who, const EventTrace& event) {
  Life& life = lives_[who.name];
  const std::size_t began = life.began.try_emplace(event.delivery, timeline_.now()).first->second;
  if (!is_outcome(event.state)) return;
  const auto latest = life.latest.extract(event.id);
  if (!latest || event.state != EventState::failed) return;
  const auto& [attempt, errors] = latest.mapped();
  if (!attempt->threw()) return;
  // A trace does not say why it failed. Its id may have been taken, whatever its handler did.
  const auto reported = [since = who.record.errors | std::views::drop(errors)](ErrorCode code) {
    return std::ranges::any_of(since, [code](const auto& entry) { return entry.error.code() == code; });
  };
  if (reported(ErrorCode::thrown) && !reported(ErrorCode::id_reused))
    check_throw(name_of_delivery(who, event.stream, event.delivery), *attempt, began);
}

void Endings::on_edit_ended(const std::string& subject, const Attempt& last, std::size_t called,
                            const std::optional<Error>& error) {
  if (error && error->code() == ErrorCode::thrown && last.threw()) check_throw(subject, last, called);
  if (!error && last.stores_nothing()) check_idle_edit(subject, last);
}

void Endings::check_throw(const std::string& subject, const Attempt& attempt, std::size_t from) {
  for (std::size_t state = from; state <= timeline_.now(); ++state) {
    const Attempt::Rerun run = attempt.rerun(timeline_, state);
    if (!run.known || run.failed) return;
  }
  finding_.report("H2", "the failure of " + subject,
                  "it throws on a state that the store had between its sending and its outcome",
                  "it throws on none");
}

/// An edit that read only confirmed values ends without the store, so its state may be older than its call,
/// and each space may be of another age.
void Endings::check_idle_edit(const std::string& subject, const Attempt& attempt) {
  for (std::size_t age = 0; age <= timeline_.now(); ++age) {
    const Attempt::Rerun run = attempt.rerun(timeline_, timeline_.now() - age);
    if (!run.known || run.spaces.size() > 1) return;
    if (!run.failed && run.written.empty() && run.sent == 0 && same(run.result, attempt.log().result)) return;
  }
  finding_.report("H2", "the ending of " + subject, "one that a state of the store has given",
                  "it stored nothing, and gave " + show_found(attempt.log().result));
}

}  // namespace weft::cli

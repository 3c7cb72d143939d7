#include "audit/call_book.hpp"

#include "replay/expectations.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace weft::cli {
namespace {

template <class T>
std::optional<Error> error_of(const Future<T>& ready) {
  try {
    ready.get();
    return std::nullopt;
  } catch (const Error& error) {
    return error;
  }
}

/// An address, cut at its first index.
struct ThroughArray {
  Address array;
  /// It begins with the index.
  model::Path rest;
};

std::optional<ThroughArray> through_array(const Address& address) {
  const model::Path path = address.path();
  Address array = address.document();
  for (auto key = path.begin(); key != path.end(); array = array.key(*key++)) {
    if (!key->empty() && key->find_first_not_of("0123456789") == std::string::npos)
      return ThroughArray{.array = array, .rest = {key, path.end()}};
  }
  return std::nullopt;
}

/// Elements are told apart by their member `id`.
model::Maybe id_in(const model::Maybe& array, const ThroughArray& place) {
  return array && array->is_array() ? model::at(array, {place.rest.front(), "id"}) : std::nullopt;
}

}  // namespace

CallBook::Call& CallBook::open(const Participant& who) {
  return calls_.emplace_back(Call{
      .runtime = who.name, .user = who.user, .life = lives_[who.name].number, .called = timeline_.now()});
}

void CallBook::end(Call& call, bool succeeded) {
  call.ended = true;
  if (succeeded) call.succeeded = timeline_.now();
}

std::size_t CallBook::before_call(Participant& who, const step::Write* write) {
  Call& call = open(who);
  if (write != nullptr) call.write = *write;
  look_at_array(who, calls_.size() - 1, &Call::array_before);
  return calls_.size() - 1;
}

void CallBook::look_at_array(Participant& who, std::size_t number, model::Maybe Call::* array) {
  const std::optional<step::Write>& write = calls_[number].write;
  const auto place = write ? through_array(write->address) : std::nullopt;
  if (!place) return;
  who.running().held(place->array).then([this, number, array](const Future<model::Maybe>& held) {
    if (!error_of(held)) calls_[number].*array = held.get();
  });
}

void CallBook::after_write(Participant& who, std::size_t number, const Future<>& outcome) {
  look_at_array(who, number, &Call::array_after);
  outcome.then([this, number](const Future<>& ended) { end(calls_[number], !error_of(ended)); });
}

void CallBook::after_edit(std::size_t number, const Future<model::Maybe>& outcome) {
  outcome.then([this, number](const Future<model::Maybe>& ended) {
    Call& call = calls_[number];
    const std::optional<Error> error = error_of(ended);
    end(call, !error);
    if (call.last_attempt)
      endings_.on_edit_ended("an edit on " + call.runtime, *call.last_attempt, call.called, error);
  });
}

void CallBook::on_send(const Participant& who, const step::Send& send, const Future<Outcome>& outcome) {
  // It may wait outside its lane, for an earlier delivery of its id (Q6).
  const bool repeated = send.id && std::ranges::any_of(calls_, [&](const Call& call) {
                          return call.runtime == who.name && call.send && call.send->id == send.id;
                        });
  Call& call = open(who);
  call.send = send;
  const Life& life = lives_[who.name];
  call.parked = repeated || !life.parked.empty() || life.may_be_offline;
  outcome.then([this, number = calls_.size() - 1](const Future<Outcome>& ended) {
    const bool handled = !error_of(ended) && ended.get().state == EventState::handled;
    end(calls_[number], handled);
    if (handled) calls_[number].event = ended.get().id;
  });
}

void CallBook::on_attempt(const View& view, std::shared_ptr<const Attempt> attempt) {
  const RunLog& log = attempt->log();
  if (!log.call) return;
  Call& call = calls_[*log.call];
  // No trace tells of an edit's waiting, but only an attempt that is left unfinished can lead to it.
  call.parked = call.parked || (!view.gated.empty() && (log.abandoned || !is_modelled(log)));
  call.last_attempt = std::move(attempt);
}

void CallBook::on_restart(const Participant& who) {
  Life& life = lives_[who.name];
  life = {.number = life.number + 1};
}

void CallBook::on_wait(const Participant& who, const View& view, const WaitTrace& wait) {
  constexpr std::array parking{Wait::origin, Wait::gate, Wait::task, Wait::cycle};
  // What it reads may have lost to a change in a space that is held back, and have to wait for that (S3).
  const bool for_news = wait.wait == Wait::store && view.spaces_differ;
  if (!for_news && std::ranges::find(parking, wait.wait) == parking.end()) return;
  // It holds up the events behind it too.
  lives_[who.name].parked.insert(wait.delivery);
  park_events(who);
}

void CallBook::on_event(const Participant& who, const EventTrace& event) {
  if (event.state != EventState::waiting) lives_[who.name].parked.erase(event.delivery);
}

void CallBook::on_disconnect(const Participant& who) {
  lives_[who.name].may_be_offline = true;
  park_events(who);
}

void CallBook::park_events(const Participant& who) {
  for (Call& call : calls_) {
    if (call.send && !call.ended && call.runtime == who.name) call.parked = true;
  }
}

void CallBook::on_commit(const CommitRecord& commit) {
  std::string space = commit.handled ? Address(commit.node).space() : "";
  for (const CommitRecord::Write& write : commit.writes) {
    space = write.address.space();
    const auto place = write.value ? through_array(write.address) : std::nullopt;
    if (!place || place->rest.size() > 1) continue;
    const model::Maybe before = timeline_.document(write.address, commit.user, timeline_.now());
    if (const auto id = id_in(model::at(before, place->array.path()), *place)) overwritten_.insert(*id);
  }
  landed_.push_back({.commit = commit, .space = std::move(space)});
}

std::string CallBook::describe(const Call& call) {
  if (call.send) return fmt::format("the event {} {}", call.send->stream.str(), show(call.send->event));
  if (!call.write) return "an edit";
  return fmt::format("the {} of {}", call.write->value ? "set" : "delete", call.write->address.str());
}

bool CallBook::may_have_made(const Call& call, const CommitRecord& commit) {
  if (call.send) return commit.handled == call.event;
  if (call.write) {
    return commit.node == (call.write->value ? "set" : "delete") && commit.user == call.user &&
           commit.writes.size() == 1 && commit.writes[0].address == call.write->address &&
           same(commit.writes[0].value, call.write->value);
  }
  return commit.node == "edit" && call.last_attempt && !call.last_attempt->stores_nothing() &&
         call.last_attempt->may_have_made(commit);
}

std::vector<std::size_t> CallBook::commits_of(const Call& call) const {
  std::vector<std::size_t> commits;
  for (std::size_t i = call.called; i < call.succeeded.value_or(0); ++i) {
    if (may_have_made(call, landed_[i].commit)) commits.push_back(i);
  }
  return commits;
}

bool CallBook::must_precede(const Call& earlier, const Call& later) const {
  if (earlier.runtime != later.runtime || earlier.life != later.life) return false;
  if (!earlier.send || !later.send) return !earlier.parked;
  // Both are in one space.
  return !earlier.send->id && (lanes_ != Lanes::stream || earlier.send->stream == later.send->stream);
}

void CallBook::check_aim(const Call& call, const step::Write& write,
                         const std::vector<std::size_t>& commits) {
  const auto place = through_array(write.address);
  if (!place || !call.array_before || !call.array_before->is_array()) return;
  // If anything else came between the two looks, there is no telling what the write saw.
  model::Maybe expected = call.array_before;
  if (!model::write(expected, place->rest, write.value) || !same(expected, call.array_after) ||
      same(expected, call.array_before))
    return;
  const model::Maybe seen = id_in(call.array_before, *place);
  if (seen ? overwritten_.contains(*seen) : model::at(call.array_before, {place->rest.front()}).has_value())
    return;
  model::Maybe hit;
  for (const std::size_t commit : commits) {
    hit = id_in(model::at(timeline_.document(write.address, call.user, commit), place->array.path()), *place);
    if (same(hit, seen) || (!hit && !write.value)) return;
  }
  finding_.report("H7", fmt::format("the id of the element that {} on {} hit", describe(call), call.runtime),
                  show_found(seen), show_found(hit));
}

void CallBook::check_the_end() {
  std::vector<std::pair<const Call*, std::size_t>> earliest;
  for (const Call& call : calls_) {
    const std::vector<std::size_t> commits = commits_of(call);
    if (commits.empty()) continue;
    if (call.write) check_aim(call, *call.write, commits);
    const std::string& space = landed_[commits.front()].space;
    const auto in_space = [&](std::size_t commit) { return landed_[commit].space == space; };
    if (space.empty() || !std::ranges::all_of(commits, in_space)) continue;
    for (const auto& [earlier, commit] : earliest) {
      if (commit <= commits.back() || !in_space(commit) || !must_precede(*earlier, call)) continue;
      finding_.report("H3", fmt::format("{} on {}", describe(call), call.runtime),
                      "it lands after the host's earlier calls", "it passed " + describe(*earlier));
    }
    earliest.emplace_back(&call, commits.front());
  }
}

}  // namespace weft::cli

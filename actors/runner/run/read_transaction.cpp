#include "actors/runner/run/read_transaction.hpp"

#include "actors/runner/nodes/reads.hpp"
#include "actors/runner/nodes/upstream.hpp"
#include "actors/runner/replica/status.hpp"
#include "actors/runner/run/cycle_turns.hpp"
#include "messages/base/limits.hpp"

#include <algorithm>
#include <ranges>
#include <utility>

namespace weft::detail {

void ReadTransaction::take_on() {
  if (request_ != nullptr) {
    result_.space = request_->space;
    result_.label = request_->label;
  }
  if (node_->details) result_.label.add(result_.trigger = node_->details->trigger);
  // Each of a member's reads must be shown its cycle's latest turn, so none may take the short way.
  if (node_->cycle() != nullptr) spare_reads_ = std::exchange(node_->reads, {});
  if (request_ != nullptr && request_->hooks) request_->hooks->before_attempt(result_);
}

void ReadTransaction::drop_unmade_reads() {
  std::vector<Read>& reads = node_->reads;
  reads.erase(reads.begin() + static_cast<std::ptrdiff_t>(cursor_), reads.end());
  node_->reads_changed = true;
}

void ReadTransaction::keep_demand() {
  std::ranges::move(spare_reads_, std::back_inserter(node_->reads));
  node_->reads_changed = node_->reads_changed || !spare_reads_.empty();
}

std::vector<Read> ReadTransaction::take_reads() {
  std::vector<Read> reads = std::move(node_->reads);
  std::ranges::move(std::exchange(result_.untracked, {}), std::back_inserter(reads));
  std::ranges::move(std::exchange(declared_reads_, {}), std::back_inserter(reads));
  return reads;
}

void ReadTransaction::clear_reads() {
  declared_reads_.clear();
  trial_read_.reset();
  spare_reads_.clear();
}

void ReadTransaction::wait_for_store(Space& space) {
  context_.wait_for_store(space);
  throw Abandoned{};
}

void ReadTransaction::park() {
  context_.park();
  throw Abandoned{};
}

void ReadTransaction::check_nothing_due(const Document& document, Keys path) {
  bool blocked = !document.available() || document.in_doubt();
  document.for_each_writer(path, [&](const Node& writer, bool /*envelope*/) {
    // A writer in a cycle blocks too: the first run's commit has changed what the second run would read.
    blocked = blocked || context_.due(writer) || (&writer != node_ && (writer.busy || writer.near_cycle));
  });
  if (!blocked) return;
  abandon();
  throw Abandoned{};
}

void ReadTransaction::throw_closed() const {
  if (abandoned_ || result_.left_pending) throw Abandoned{};
  throw Error(*result_.error);
}

void ReadTransaction::doom(const Error& failure) {
  doomed_ = true;
  result_.error = began_at(failure, node_->name());
  throw Error(*result_.error);
}

void ReadTransaction::check_size(std::size_t size, const char* what) {
  if (size >= max_run_size)
    doom({ErrorCode::limit, "a run makes at most " + std::to_string(max_run_size) + " " + what});
}

[[gnu::always_inline]] inline void ReadTransaction::conclude_sighting(Read& read) {
  look_again(read, journal_.now());
  if (request_ != nullptr && !in_preflight_) {
    context_.check_event_may_go_on(*this);
    if (abandoned_) throw_closed();
  }
  if (!read.document->contents.labels.empty() || read.failure) take_label(read);
}

[[gnu::always_inline]] inline void ReadTransaction::sight_again(Read& read) {
  Document& document = *read.document;
  if (!document.available()) make_readable(document);
  if (document.in_doubt()) wait_for_store(*document.space);
  bring_up_writers(document, read.path, true);
  if (document.side_writers) read.spared_by_envelopes = envelopes_need(*node_, document, read.path);
  document.last_read_run = result_.serial;
  document.last_read = static_cast<std::uint32_t>(cursor_++);
  conclude_sighting(read);
}

const Value& ReadTransaction::read(const Address& address, Depth depth, bool tracked) {
  check_open();
  tracked = tracked && !untracking;
  std::vector<Read>& reads = node_->reads;
  Read* read = reads.data() + cursor_;
  if (tracked && !validating_ && reuses_reads_ && cursor_ < reads.size() && read->depth == depth &&
      read->first_hop && AddressParts::same(read->spelled, address) && !result_.drafts.may_have_moved()) {
    sight_again(*read);
  } else {
    peeking_ = !tracked && !in_preflight_;
    read = &sight(address, address, depth, tracked, true);
  }
  // The sighting of a deep read holds the value itself, so return that, unless this transaction has written
  // the document.
  if (depth == Depth::deep && !read->failure && !result_.drafts.wrote(*read->document) &&
      !is_link(read->seen.value()))
    return read->seen.value();
  return *land(*read, address, depth, tracked).value;
}

Found ReadTransaction::look(const Address& address, Depth depth, bool tracked) {
  check_open();
  tracked = tracked && !untracking;
  peeking_ = !tracked;
  const Read& read = sight(address, address, depth, tracked, true);
  if (read.failure) throw_failure(read, tracked);
  return walk(result_.drafts.view(*read.document), AddressParts::keys(address));
}

const Value& ReadTransaction::read_status(const Address& spelled, const Address& field) {
  check_open();
  check_scope(AddressParts::document(spelled));
  return sight(spelled, field, Depth::deep, !untracking, false).seen.value();
}

const Value& ReadTransaction::read_pure_half() {
  const Value& boxed = read(AddressParts::join(node_->pure_half()->output->name), Depth::deep, true);
  // The pure half wraps its result in an array, so that a result which is a link is not followed.
  return boxed.size() == 0 ? Value::none() : boxed.at(0);
}

void ReadTransaction::throw_failure(const Read& read, bool tracked) {
  if (!read.failure->pending) throw Error(read.failure->error);
  if (request_ != nullptr) park();
  tracked = tracked || validating_;
  // Only a tracked read can wake the node when the result comes.
  if (!tracked) {
    Read kept = read;
    record(std::move(kept), true);
  }
  result_.left_pending = true;
  throw Abandoned{};
}

ReadTransaction::Arrival ReadTransaction::land(Read& first, const Address& address, Depth depth,
                                               bool tracked) {
  const Read* read = &first;
  auto [place, found] = follow_links(address, [&](const Address& target, bool first_hop) -> Found {
    if (!first_hop) read = &sight(address, target, depth, tracked, false);
    if (!read->failure) return walk(result_.drafts.view(*read->document), AddressParts::keys(target));
    if (!in_preflight_) throw_failure(*read, tracked);
    return {&Value::none(), 0, false};
  });
  return {&*read->document, std::move(place), found.value};
}

bool ReadTransaction::is_pending(const Address& output) {
  check_open();
  check_scope(AddressParts::document(output));
  // An event or an edit that only asks does not wait (W4).
  const bool tracked = !untracking && request_ == nullptr;
  peeking_ = !tracked;
  return sight(output, output, Depth::deep, tracked, false).pending();
}

void ReadTransaction::check_worked_out() {
  if (node_->cycle() == nullptr || validating_) return;
  if (const CycleTurns& turns = context_.turns_of(*node_); turns.last_read_too_early())
    throw turns.no_starting_value();
}

Value ReadTransaction::glance(const Address& address) {
  const auto hop = [this](const Address& target, bool /*first_hop*/) {
    return walk(result_.drafts.view(document(target)), AddressParts::keys(target));
  };
  return *follow_links(address, hop).second.value;
}

bool ReadTransaction::has_read(const Address& address) const {
  const auto covers = [&](const Read& read) {
    return read.depth == Depth::deep &&
           DocumentName::same(AddressParts::name(read.spelled), AddressParts::name(address)) &&
           starts_with(AddressParts::keys(address), AddressParts::keys(read.spelled));
  };
  return std::ranges::any_of(tracked_reads() | std::views::reverse, covers) ||
         std::ranges::any_of(result_.untracked | std::views::reverse, covers);
}

Read& ReadTransaction::sight(const Address& spelled, const Address& target, Depth depth, bool tracked,
                             bool first_hop) {
  if (request_ != nullptr && !result_.drafts.empty()) {
    if (Read* tried = sight_in_trial(spelled, target, depth, tracked)) return *tried;
  }
  Read& read = sight_past_moves(spelled, target, depth, tracked, first_hop);
  if (node_->cycle() != nullptr) context_.turns_of(*node_).show(read, result_);
  return read;
}

Read* ReadTransaction::sight_in_trial(const Address& spelled, const Address& target, Depth depth,
                                      bool tracked) {
  Document& document = documents_.document(target);
  if (document.computation == nullptr && !document.side_writers && !trials_.used) return nullptr;
  make_readable(document);
  if (document.in_doubt()) wait_for_store(*document.space);
  for (Document* maker : trials_.makers_of(document)) try_out(*maker, {}, tracked);
  Document* copy = try_out(document, AddressParts::keys(target), tracked);
  if (copy == nullptr) return nullptr;
  Read& read =
      trial_read_.emplace(Read{Pin(*copy), AddressParts::path(target), {}, {}, {}, spelled, depth, false});
  read.spared_by_envelopes = peeking_;
  look_again(read, journal_.now());
  if (const std::string task = trials_.unstarted_task();
      !task.empty() && (upstream.awaits_task || read.pending())) {
    upstream.awaits_task = false;
    throw Error(ErrorCode::would_deadlock,
                "it reads " + spelled.str() + ", for which the task " + task +
                    " would have to start on writes that are not committed yet",
                {.address = spelled.str(), .hint = "read it in a later event, or peek at its latest result"});
  }
  conclude_sighting(read);
  return &read;
}

Document* ReadTransaction::try_out(Document& document, Keys path, bool tracked) {
  // Only the mainline's reads, once they are up to date, can tell whether the writes lie upstream. What the
  // mainline waits for may be no concern of the trial's.
  const Upstream before = upstream;
  bring_up_writers(document, path, tracked);
  upstream = before;
  const auto [copy, own_write] = trials_.version(result_, node_->name(), document, path);
  own_write_ = own_write;
  if (copy == nullptr) return nullptr;
  try {
    bring_up_writers(*copy, path, tracked);
  } catch (const Abandoned&) {
    trials_.keep_for_restart();
    throw;
  }
  for (Read& read : trials_.take_reads()) look_again(record(std::move(read), tracked), journal_.now());
  return copy;
}

/// Allows for array elements that this transaction has moved. For example, after erasing `/items/0`, a read
/// of `/items/0` is recorded at `/items/1`, where the replica has that element. A node tracks `/items/0`
/// instead, where the element will be after the commit, and keeps the other as an untracked read.
Read& ReadTransaction::sight_past_moves(const Address& spelled, const Address& target, Depth depth,
                                        bool tracked, bool first_hop) {
  if (!result_.drafts.may_have_moved()) return sight_in_replica(spelled, target, depth, tracked, first_hop);
  const Document& document = this->document(target);
  const Address unmoved =
      AddressParts::join(document.name, result_.drafts.unmoved(document, AddressParts::path(target)));
  if (unmoved == target) return sight_in_replica(spelled, target, depth, tracked, first_hop);
  if (request_ != nullptr) return sight_in_replica(spelled, unmoved, depth, tracked, false);
  if (tracked) sight_in_replica(spelled, target, depth, true, first_hop);
  return sight_in_replica(spelled, unmoved, depth, false, false);
}

/// Brings the writers there up to date, and records what the replica then shows.
Read& ReadTransaction::sight_in_replica(const Address& spelled, const Address& target, Depth depth,
                                        bool tracked, bool first_hop) {
  const bool own_write = std::exchange(own_write_, false);
  tracked = tracked && !validating_;
  if (tracked && cursor_ < node_->reads.size()) {
    Read& last = node_->reads[cursor_];
    if (last.depth == depth && last.first_hop == first_hop && AddressParts::same(last.spelled, spelled) &&
        (first_hop || AddressParts::join(last.document->name, last.path) == target)) {
      sight_again(last);
      return last;
    }
  }
  Document& document = this->document(target);
  if (validating_) check_nothing_due(document, AddressParts::keys(target));
  make_readable(document);
  if (document.in_doubt()) wait_for_store(*document.space);
  spare_reads_.push_back({Pin(document), AddressParts::path(target), {}, {}, {}, spelled, depth, first_hop});
  bring_up_writers(document, spare_reads_.back().path, tracked);
  Read made = std::move(spare_reads_.back());
  spare_reads_.pop_back();
  Read& read = record(std::move(made), tracked);
  if (document.side_writers) {
    read.spared_by_envelopes =
        (!tracked && peeking_) || own_write || envelopes_need(*node_, document, read.path);
  }
  conclude_sighting(read);
  return read;
}

Read& ReadTransaction::record(Read read, bool tracked) {
  const auto repeats = [&](const Read& earlier) {
    return &*earlier.document == &*read.document && earlier.depth == read.depth &&
           earlier.path == read.path && earlier.document->changed_at <= earlier.tick &&
           AddressParts::same(earlier.spelled, read.spelled);
  };
  if (!tracked) {
    if (!result_.untracked.empty() && repeats(result_.untracked.back())) return result_.untracked.back();
    check_size(result_.untracked.size(), "reads");
    return result_.untracked.emplace_back(std::move(read));
  }
  std::vector<Read>& reads = node_->reads;
  Document& document = *read.document;
  if (document.last_read_run == result_.serial && document.last_read < cursor_ &&
      repeats(reads[document.last_read])) {
    return reads[document.last_read];
  }
  check_size(cursor_, "reads");
  node_->reads_changed = true;
  document.last_read_run = result_.serial;
  document.last_read = static_cast<std::uint32_t>(cursor_);
  if (cursor_++ == reads.size()) return reads.emplace_back(std::move(read));
  // The new read replaces just one old read, so that the later ones can still be reused.
  spare_reads_.push_back(std::move(reads[cursor_ - 1]));
  return reads[cursor_ - 1] = std::move(read);
}

void ReadTransaction::check_scope(const DocumentName& name) {
  const Document* output = node_->output;
  if (output == nullptr || name.scope() == Address::Scope::shared || is_status(name) ||
      audience_of(name) <= audience_of(output->name))
    return;
  doom({ErrorCode::narrower_scope,
        "it reads " + name.str() + ", whose scope is narrower than that of its output " + output->name.str(),
        {.address = name.str(), .hint = "give the output that scope too"}});
}

void ReadTransaction::make_readable(Document& document) {
  check_scope(document.name);
  if (!document.available()) wait_for_store(*document.space);
  if (!document.local && document.space->failure) throw Error(*document.space->failure);
}

void ReadTransaction::take_label(const Read& read) {
  if (in_preflight_) return;
  const LabelSet met = label_of(read);
  result_.label.add(met);
  const Document& document = *read.document;
  check_clearance(met, "it reads ",
                  is_status(document.name) ? read.spelled.str() : document.spell(read.path));
}

void ReadTransaction::check_clearance(const LabelSet& met, const std::string& how,
                                      const std::string& address) {
  if (!node_->details || !node_->details->clearance) return;
  if (const std::optional<std::string> name = met.beyond(*node_->details->clearance)) {
    doom({ErrorCode::clearance,
          how + address + ", whose label '" + *name + "' is beyond its clearance",
          {.address = address}});
  }
}

void ReadTransaction::check_trigger() {
  if (!result_.trigger.beyond(*node_->details->clearance)) return;
  for (Read& read : node_->reads) {
    bring_up_writers(*read.document, read.path, true);
    look_again(read, journal_.now());
  }
  cursor_ = node_->reads.size();
  check_clearance(result_.trigger, "it was woken by ",
                  node_->causes.empty() ? "a change" : node_->causes.front().str());
}

void ReadTransaction::preflight(const std::vector<Address>& addresses) {
  in_preflight_ = true;
  for (const Address& address : addresses) read(address, Depth::deep, false);
  // Every task among them has been started by now, so they run side by side.
  if (std::ranges::any_of(result_.untracked, &Read::pending)) park();
  if (!addresses.empty()) context_.check_event_may_go_on(*this);
  check_open();
  in_preflight_ = false;
  declared_reads_.swap(result_.untracked);
}

}  // namespace weft::detail

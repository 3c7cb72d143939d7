// A transaction's life and its reads. transaction_writes.cpp has what it gives out.

#include "actors/runner/transaction.hpp"

#include "actors/runner/reads.hpp"
#include "actors/runner/refresher.hpp"
#include "actors/runner/status.hpp"
#include "messages/limits.hpp"
#include "messages/link.hpp"

#include <algorithm>
#include <iterator>

namespace weft::detail {

void Transaction::take_on() {
  if (request_ != nullptr) {
    space = request_->space;
    label = request_->label;
  }
  if (node_->details) label.add(trigger = node_->details->trigger);
  if (request_ != nullptr && request_->rehearsal) begin_rehearsal();
}

void Transaction::begin_rehearsal() {
  std::erase_if(request_->rehearsal->beneath, [this](const DocumentWrite& write) {
    if (refusal(drafts.view(*write.document), write.operation, write.document->name)) return true;
    drafts.add(*write.document, write.operation);
    return false;
  });
}

void Transaction::drop_unmade_reads() {
  std::vector<Read>& reads = node_->reads;
  reads.erase(reads.begin() + static_cast<std::ptrdiff_t>(cursor_), reads.end());
  node_->reads_changed = true;
}

void Transaction::keep_demand() {
  std::ranges::move(spare_reads_, std::back_inserter(node_->reads));
  node_->reads_changed = node_->reads_changed || !spare_reads_.empty();
}

void Transaction::clear_rest() {
  if (!drafts.empty()) drafts.clear();
  untracked.clear();
  preflown.clear();
  spare_reads_.clear();
  sent.clear();
  actions.clear();
  forgotten.clear();
  removed_pieces.clear();
  label = trigger = {};
  error.reset();
}

void Transaction::throw_closed() const {
  if (abandoned_ || left_pending_) throw Abandoned{};
  throw Error(*error);
}

void Transaction::doom(const Error& failure) {
  doomed_ = true;
  error = began_at(failure, node_->name());
  throw Error(*error);
}

void Transaction::check_size(std::size_t size, const char* what) {
  if (size >= max_run_size)
    doom({ErrorCode::limit, "a run makes at most " + std::to_string(max_run_size) + " " + what});
}

[[gnu::always_inline]] inline void Transaction::conclude_sighting(Read& read) {
  look_again(read, workspace_.journal.now());
  if (request_ != nullptr) refresher_.check_event_may_go_on(*this);
  if (!read.document->contents.labels.empty() || read.failure) take_label(read);
}

[[gnu::always_inline]] inline void Transaction::sight_again(Read& read) {
  Document& document = *read.document;
  if (!document.available()) make_readable(document);
  if (document.in_doubt()) refresher_.wait_for_store(*document.space);
  refresher_.bring_up_writers(*this, document, read.path, true);
  document.last_read_run = serial_;
  document.last_read = static_cast<std::uint32_t>(cursor_++);
  conclude_sighting(read);
}

const Value& Transaction::read(const Address& address, Depth depth, bool tracked) {
  check_open();
  tracked = tracked && !untracking;
  std::vector<Read>& reads = node_->reads;
  Read* read = reads.data() + cursor_;
  if (tracked && !validating && cursor_ < reads.size() && read->depth == depth && read->first_hop &&
      AddressParts::same(read->spelled, address) && !drafts.may_have_moved()) {
    sight_again(*read);
  } else {
    read = &sight(address, address, depth, tracked, true);
  }
  // A deep sighting is the value itself, unless this transaction has written there.
  if (depth == Depth::deep && !read->failure && !drafts.wrote(*read->document) &&
      !is_link(read->seen.value()))
    return read->seen.value();
  return *land(*read, address, depth, tracked).value;
}

Found Transaction::look(const Address& address, Depth depth, bool tracked) {
  check_open();
  tracked = tracked && !untracking;
  const Read& read = sight(address, address, depth, tracked, true);
  if (read.failure) throw_failure(read, tracked);
  return walk(drafts.view(*read.document), AddressParts::keys(address));
}

const Value& Transaction::read_status(const Address& spelled, const Address& field) {
  check_open();
  check_scope(AddressParts::document(spelled));
  return sight(spelled, field, Depth::deep, !untracking, false).seen.value();
}

const Value& Transaction::read_pure_half() {
  const Value& boxed = read(AddressParts::join(node_->pure_half()->output->name), Depth::deep, true);
  // The result is in an array, so that a link comes back as a link.
  return boxed.size() == 0 ? Value::none() : boxed.at(0);
}

void Transaction::throw_failure(const Read& read, bool tracked) {
  if (!read.failure->pending) throw Error(read.failure->error);
  if (request_ != nullptr) refresher_.park();
  tracked = tracked || validating;
  // Only a tracked read can wake the node when the result comes.
  if (!tracked) {
    Read kept = read;
    record(std::move(kept), true);
  }
  left_pending_ = true;
  throw Abandoned{};
}

Transaction::Arrival Transaction::land(Read& first, const Address& address, Depth depth, bool tracked) {
  Read* read = &first;
  Address place = address;
  for (std::size_t hops = 0;; ++hops) {
    if (read->failure) {
      if (!in_preflight_) throw_failure(*read, tracked);
      return {&*read->document, std::move(place), &Value::none()};
    }
    const Keys path = AddressParts::keys(place);
    const Found found = walk(drafts.view(*read->document), path);
    if (!found.link) return {&*read->document, std::move(place), found.value};
    if (hops == max_link_hops) throw_link_loop(address);
    place = follow(*found.value, read->document->name, path.subspan(found.reach));
    read = &sight(address, place, depth, tracked, false);
  }
}

/// Makes one hop of a read. An element that this transaction has moved is read where the replica has it, and
/// a node also watches the place that it is going to.
Read& Transaction::sight(const Address& spelled, const Address& target, Depth depth, bool tracked,
                         bool first_hop) {
  if (!drafts.may_have_moved()) return sight_in_replica(spelled, target, depth, tracked, first_hop);
  const Document& document = this->document(target);
  const Address unmoved =
      AddressParts::join(document.name, drafts.unmoved(document, AddressParts::path(target)));
  if (unmoved == target) return sight_in_replica(spelled, target, depth, tracked, first_hop);
  if (request_ != nullptr) return sight_in_replica(spelled, unmoved, depth, tracked, false);
  if (tracked) sight_in_replica(spelled, target, depth, true, first_hop);
  return sight_in_replica(spelled, unmoved, depth, false, false);
}

/// Brings the writers there up to date, and records what the replica then shows.
Read& Transaction::sight_in_replica(const Address& spelled, const Address& target, Depth depth, bool tracked,
                                    bool first_hop) {
  tracked = tracked && !validating;
  if (tracked && cursor_ < node_->reads.size()) {
    Read& last = node_->reads[cursor_];
    if (last.depth == depth && last.first_hop == first_hop && AddressParts::same(last.spelled, spelled) &&
        (first_hop || AddressParts::join(last.document->name, last.path) == target)) {
      sight_again(last);
      return last;
    }
  }
  Document& document = this->document(target);
  if (validating) refresher_.check_nothing_due(*this, document, AddressParts::keys(target));
  make_readable(document);
  if (document.in_doubt()) refresher_.wait_for_store(*document.space);
  spare_reads_.push_back({Pin(document), AddressParts::path(target), {}, {}, {}, spelled, depth, first_hop});
  refresher_.bring_up_writers(*this, document, spare_reads_.back().path, tracked);
  Read made = std::move(spare_reads_.back());
  spare_reads_.pop_back();
  Read& read = record(std::move(made), tracked);
  conclude_sighting(read);
  return read;
}

Read& Transaction::record(Read read, bool tracked) {
  const auto repeats = [&](const Read& earlier) {
    return &*earlier.document == &*read.document && earlier.depth == read.depth &&
           earlier.path == read.path && earlier.document->changed_at <= earlier.tick &&
           AddressParts::same(earlier.spelled, read.spelled);
  };
  if (!tracked) {
    if (!untracked.empty() && repeats(untracked.back())) return untracked.back();
    check_size(untracked.size(), "reads");
    return untracked.emplace_back(std::move(read));
  }
  std::vector<Read>& reads = node_->reads;
  Document& document = *read.document;
  if (document.last_read_run == serial_ && document.last_read < cursor_ &&
      repeats(reads[document.last_read])) {
    return reads[document.last_read];
  }
  check_size(cursor_, "reads");
  node_->reads_changed = true;
  document.last_read_run = serial_;
  document.last_read = static_cast<std::uint32_t>(cursor_);
  if (cursor_++ == reads.size()) return reads.emplace_back(std::move(read));
  // It takes the place of just one old read, so that those after it can still be reused.
  spare_reads_.push_back(std::move(reads[cursor_ - 1]));
  return reads[cursor_ - 1] = std::move(read);
}

void Transaction::check_scope(const DocumentName& name) {
  const Document* output = node_->output;
  if (output == nullptr || name.scope() <= output->name.scope() || !name.user().empty()) return;
  doom({ErrorCode::narrower_scope,
        "it reads " + name.str() + ", whose scope is narrower than that of its output " + output->name.str(),
        {.address = name.str(), .hint = "give the output that scope too"}});
}

void Transaction::make_readable(Document& document) {
  check_scope(document.name);
  if (!document.available()) refresher_.wait_for_store(*document.space);
  if (!document.local && document.space->failure) throw Error(*document.space->failure);
}

void Transaction::take_label(const Read& read) {
  if (in_preflight_) return;
  const LabelSet met = label_of(read);
  label.add(met);
  const Document& document = *read.document;
  check_clearance(met, "it reads ",
                  is_status(document.name) ? read.spelled.str() : document.spell(read.path));
}

void Transaction::check_clearance(const LabelSet& met, const std::string& how, const std::string& address) {
  if (!node_->details || !node_->details->clearance) return;
  if (const std::optional<std::string> name = met.beyond(*node_->details->clearance)) {
    doom({ErrorCode::clearance,
          how + address + ", whose label '" + *name + "' is beyond its clearance",
          {.address = address}});
  }
}

void Transaction::check_trigger() {
  if (!trigger.beyond(*node_->details->clearance)) return;
  for (Read& read : node_->reads) {
    refresher_.bring_up_writers(*this, *read.document, read.path, true);
    look_again(read, workspace_.journal.now());
  }
  cursor_ = node_->reads.size();
  check_clearance(trigger, "it was woken by ",
                  node_->causes.empty() ? "a change" : node_->causes.front().str());
}

void Transaction::preflight(const std::vector<Address>& addresses) {
  in_preflight_ = true;
  for (const Address& address : addresses) read(address, Depth::deep, false);
  // Every task among them has been started by now, so they run side by side.
  const auto pending = [](const Read& read) { return read.failure && read.failure->pending; };
  if (std::ranges::any_of(untracked, pending)) refresher_.park();
  in_preflight_ = false;
  preflown.swap(untracked);
}

}  // namespace weft::detail

// A transaction's life and its reads. transaction_writes.cpp has what it gives out.

#include "actors/runner/transaction.hpp"

#include "actors/runner/reads.hpp"
#include "actors/runner/refresher.hpp"
#include "messages/limits.hpp"
#include "messages/link.hpp"

namespace weft::detail {

void Transaction::begin(Node& node, Request* request, std::uint32_t serial) {
  node_ = &node;
  request_ = request;
  serial_ = serial;
  cursor_ = children_ = 0;
  abandoned_ = left_pending_ = doomed_ = in_preflight_ = untracking = validating = false;
  upstream = {};
  began = workspace_.journal.now();
  space = request != nullptr ? request->space : nullptr;
  if (request != nullptr) label = request->label;
  if (node.details) label.add(trigger = node.details->trigger);
  if (request != nullptr && request->rehearsal) begin_rehearsal();
}

void Transaction::begin_rehearsal() {
  std::erase_if(request_->rehearsal->beneath, [this](const DocumentWrite& write) {
    if (refusal(drafts.view(*write.document), write.operation, write.document->name)) return true;
    drafts.add(*write.document, write.operation);
    return false;
  });
}

void Transaction::end_reads() {
  std::vector<Read>& reads = node_->reads;
  if (cursor_ == reads.size()) return;
  reads.erase(reads.begin() + static_cast<std::ptrdiff_t>(cursor_), reads.end());
  node_->reads_changed = true;
}

void Transaction::clear() {
  if (!drafts.empty()) drafts.clear();
  untracked.clear();
  preflown.clear();
  sent.clear();
  actions.clear();
  result = {};
  label = trigger = {};
  error.reset();
}

void Transaction::check_open() const {
  if (abandoned_ || left_pending_) throw Abandoned{};
  if (doomed_) throw Error(*error);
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

const Value& Transaction::read(const Address& address, Depth depth, bool tracked) {
  return *land(address, depth, tracked && !untracking).value;
}

Found Transaction::look(const Address& address, Depth depth, bool tracked) {
  check_open();
  tracked = tracked && !untracking;
  const Read& read = sight(address, address, depth, tracked, true);
  if (read.failure) throw_failure(read, tracked);
  return walk(drafts.view(*read.document), read.path);
}

const Value& Transaction::read_status(const Address& spelled, const Address& field) {
  check_open();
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

Transaction::Arrival Transaction::land(const Address& address, Depth depth, bool tracked) {
  check_open();
  std::optional<Address> hop;
  for (std::size_t hops = 0;; ++hops) {
    Read& read = sight(address, hop ? *hop : address, depth, tracked, hops == 0);
    if (read.failure) {
      if (!in_preflight_ || read.failure->pending) throw_failure(read, tracked);
      return {&read, &Value::none()};
    }
    // A deep sighting is the value itself, unless this transaction has written there.
    if (depth == Depth::deep && !drafts.wrote(*read.document) && !is_link(read.seen.value())) {
      return {&read, &read.seen.value()};
    }
    const Found found = walk(drafts.view(*read.document), read.path);
    if (!found.link) return {&read, found.value};
    if (hops == max_link_hops) throw_link_loop(address);
    hop = follow(*found.value, read.document->name, read.path.keys().subspan(found.reach));
  }
}

/// Makes one hop of a read: brings the writers there up to date, and records what the replica then shows.
Read& Transaction::sight(const Address& spelled, const Address& target, Depth depth, bool tracked,
                         bool first_hop) {
  tracked = tracked && !validating;
  std::vector<Read>& reads = node_->reads;
  Read* read = tracked && cursor_ < reads.size() ? &reads[cursor_] : nullptr;
  const bool as_before = read != nullptr && read->depth == depth && read->first_hop == first_hop &&
                         AddressParts::same(read->spelled, spelled) &&
                         (first_hop || AddressParts::join(read->document->name, read->path) == target);
  Document& document = as_before ? *read->document : this->document(target);
  if (validating) refresher_.check_nothing_due(*this, document, AddressParts::keys(target));
  if (!as_before || !document.available()) make_readable(document);
  if (document.in_doubt()) refresher_.wait_for_store(*document.space);
  if (document.computation != nullptr || document.side_writers) {
    refresher_.bring_up_writers(*this, document, AddressParts::keys(target), tracked);
  }
  if (as_before) {
    document.last_read_run = serial_;
    document.last_read = static_cast<std::uint32_t>(cursor_++);
  } else {
    read =
        &record({Pin(document), AddressParts::path(target), {}, {}, {}, spelled, depth, first_hop}, tracked);
  }
  look_again(*read, workspace_.journal.now());
  if (request_ != nullptr) refresher_.check_event_may_go_on(*this);
  if (!document.contents.labels.empty() || read->failure) take_label(*read);
  return *read;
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
  // It takes the place of just one old read, so that those after it can still be reused.
  if (cursor_ < reads.size()) return reads[cursor_++] = std::move(read);
  ++cursor_;
  return reads.emplace_back(std::move(read));
}

void Transaction::make_readable(Document& document) {
  const Document* output = node_->output;
  const bool status = !document.name.user().empty();
  if (output != nullptr && document.name.scope() > output->name.scope() && !status) {
    doom({ErrorCode::narrower_scope,
          "it reads " + document.name.str() + ", whose scope is narrower than that of its output " +
              output->name.str(),
          {.address = document.name.str(), .hint = "give the output that scope too"}});
  }
  if (!document.available()) refresher_.wait_for_store(*document.space);
  if (!document.local && document.space->failure) throw Error(*document.space->failure);
}

void Transaction::take_label(const Read& read) {
  if (in_preflight_) return;
  const LabelSet met = label_of(read);
  label.add(met);
  check_clearance(met, "it reads ", read.document->spell(read.path));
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
  for (const Address& address : addresses) land(address, Depth::deep, false);
  in_preflight_ = false;
  preflown.swap(untracked);
}

}  // namespace weft::detail

#include "actors/runner/transaction.hpp"

#include "actors/runner/reads.hpp"
#include "actors/runner/refresher.hpp"
#include "messages/limits.hpp"
#include "messages/link.hpp"
#include "messages/value_json.hpp"

namespace weft::detail {
namespace {

using Verb = Operation::Verb;

std::string spell(const Document& document, const Path& path) { return document.name.str() + path.str(); }

}  // namespace

void Transaction::begin(Node& node, Request* request, std::uint32_t serial) {
  node_ = &node;
  request_ = request;
  serial_ = serial;
  cursor_ = children_ = 0;
  abandoned_ = doomed_ = in_preflight_ = false;
  upstream = {};
  began = workspace_.journal.now();
  space = request != nullptr ? request->space : nullptr;
  if (request != nullptr) label = request->label;
  if (node.details) label.add(trigger = node.details->trigger);
}

void Transaction::end_reads() {
  std::vector<Read>& reads = node_->reads;
  if (cursor_ == reads.size()) return;
  reads.erase(reads.begin() + static_cast<std::ptrdiff_t>(cursor_), reads.end());
  node_->reads_changed = true;
}

void Transaction::clear() {
  drafts.clear();
  untracked.clear();
  preflown.clear();
  sent.clear();
  actions.clear();
  result = {};
  label = trigger = {};
  error.reset();
}

void Transaction::check_open() const {
  if (abandoned_) throw Abandoned{};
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
  return *land(address, depth, tracked).value;
}

Transaction::Landing Transaction::land(const Address& address, Depth depth, bool tracked) {
  check_open();
  std::optional<Address> hop;
  for (std::size_t hops = 0;; ++hops) {
    Read& read = sight(address, hop ? *hop : address, depth, tracked, hops == 0);
    if (read.failure) {
      if (!in_preflight_) throw Error(read.failure->error);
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
  std::vector<Read>& reads = node_->reads;
  Read* read = tracked && cursor_ < reads.size() ? &reads[cursor_] : nullptr;
  const bool as_before = read != nullptr && read->depth == depth && read->first_hop == first_hop &&
                         AddressParts::same(read->spelled, spelled) &&
                         (first_hop || AddressParts::join(read->document->name, read->path) == target);
  Document& document = as_before ? *read->document : workspace_.documents.document(target);
  if (!as_before || !document.available()) make_readable(document);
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
  if (output != nullptr && document.name.scope() > output->name.scope()) {
    doom({ErrorCode::narrower_scope,
          "it reads " + document.name.str() + ", whose scope is narrower than that of its output " +
              output->name.str(),
          {.address = document.name.str(), .hint = "give the output that scope too"}});
  }
  if (!document.available()) refresher_.wait_for_load(*document.space);
  if (!document.local && document.space->failure) throw Error(*document.space->failure);
}

void Transaction::take_label(const Read& read) {
  if (in_preflight_) return;
  const LabelSet met = label_of(read);
  label.add(met);
  check_clearance(met, "it reads ", spell(*read.document, read.path));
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

void Transaction::write(const Address& address, Verb verb, Value value, LabelSet declared) {
  check_open();
  const bool blind = request_ != nullptr && request_->blind;
  Address target = address;
  for (std::size_t hops = 0;; ++hops) {
    Document& document = workspace_.documents.document(target);
    if (!document.available()) refresher_.wait_for_load(*document.space);
    const Keys path = AddressParts::keys(target);
    Found found = walk(drafts.view(document), path);
    const auto leads_on = [&] {
      return found.link && (found.reach < path.size() || is_redirect(*found.value));
    };
    // A link, or the absence of one, may be the output of a computation that is out of date.
    const bool unwritten = document.computation != nullptr && document.computation != node_ &&
                           !path.empty() && document.contents.value.absent();
    if (blind && leads_on()) {
      refresher_.bring_up_writers(*this, document, path, false);
    } else if (!blind && (leads_on() || unwritten)) {
      if (const Read& read = sight(address, target, Depth::deep, false, hops == 0); read.failure) {
        throw Error(read.failure->error);
      }
    }
    found = walk(drafts.view(document), path);
    if (!leads_on()) {
      add_write(document, {verb, AddressParts::path(target), std::move(value), std::move(declared)});
      return;
    }
    if (hops == max_link_hops) throw_link_loop(address);
    target = follow(*found.value, document.name, path.subspan(found.reach));
  }
}

void Transaction::push(const Address& address, Value item) {
  const auto [read, array] = land(address, Depth::shallow, true);
  if (array->absent()) {
    Value made = Value::array();
    made.push(std::move(item));
    add_write(*read->document, {Verb::set, read->path, std::move(made)});
  } else if (array->is_array()) {
    const Key end(array->size());
    add_write(*read->document, {Verb::set, Path(read->path, {&end, 1}), std::move(item)});
  } else {
    throw Error(ErrorCode::bad_path, "cannot push to " + address.str() + ": it is not an array",
                {.address = address.str()});
  }
}

void Transaction::add_write(Document& document, Operation operation) {
  const Path& path = operation.path;
  if (node_->kind == NodeKind::computation && !node_->may_write(document, path)) {
    doom({ErrorCode::write_surface,
          "it writes " + spell(document, path) + ", which is outside its write surface",
          {.address = spell(document, path), .hint = "declare it in `writes` or `envelope`"}});
  }
  if (path.size() + depth_of(operation.value) > max_depth) {
    throw Error(ErrorCode::bad_value,
                "a document cannot hold values nested more than " + std::to_string(max_depth) + " deep",
                {.address = spell(document, path)});
  }
  check_size(drafts.writes().size(), "writes");
  Space* const before = space;
  claim_space(document);
  try {
    drafts.add(document, std::move(operation));
  } catch (const Error&) {
    space = before;
    throw;
  }
}

void Transaction::claim_space(const Document& document) {
  if (document.local) return;
  if (document.space->failure) throw Error(*document.space->failure);
  if (space != nullptr && space != document.space) {
    throw Error(
        ErrorCode::two_spaces,
        "it writes " + document.name.str() + ", but its transaction belongs to the space " + space->name,
        {.address = document.name.str(), .hint = "send an event to a stream of the other space"});
  }
  space = document.space;
}

void Transaction::send(const Address& stream, Value payload) {
  check_open();
  check_whole(stream, "a stream");
  check_size(sent.size(), "sends");
  sent.push_back({stream, std::move(payload)});
}

void Transaction::after_commit(std::function<void()> action) {
  check_open();
  actions.push_back(std::move(action));
}

void Transaction::on_cleanup(std::function<void()> cleanup) {
  if (request_ != nullptr) {
    throw Error(ErrorCode::bad_argument, "only a computation or an effect can have a cleanup");
  }
  // It is kept even if the attempt is over, since what it cleans up has been made.
  node_->detail().cleanups.push_back(std::move(cleanup));
}

Node* Transaction::claim_child(const std::string& key) {
  check_open();
  const auto& children = node_->detail().keyed_children;
  const auto found = children.find(key);
  if (found == children.end()) {
    check_size(children_++, "children");
    return nullptr;
  }
  found->second->details->claimed_in = serial_;
  return found->second;
}

void Transaction::adopt(Node& child) {
  child.details->claimed_in = serial_;
  if (request_ != nullptr) request_->children.push_back(child.ref());
}

void Transaction::add_child(AddComputation call) {
  if (claim_child(NodeTable::key_of(call)) != nullptr) return;
  // Another parent may be about to let go of that name.
  if (const Node* holder = workspace_.documents.document(call.output).computation) {
    if (Node* rival = holder->owner()) refresher_.bring_up(*rival);
  }
  if (!node_->removed) adopt(workspace_.nodes.add(call, node_));
}

void Transaction::add_child(AddEffect call) {
  if (claim_child(NodeTable::key_of(call)) == nullptr && !node_->removed)
    adopt(workspace_.nodes.add(call, node_));
}

}  // namespace weft::detail

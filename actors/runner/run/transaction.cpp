#include "actors/runner/run/transaction.hpp"

#include "actors/runner/nodes/reads.hpp"
#include "actors/runner/replica/status.hpp"
#include "messages/base/limits.hpp"
#include "messages/data/value_json.hpp"
#include "messages/stored/error_value.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {

using Verb = Operation::Verb;

void Transaction::write(const Address& address, Verb verb, Value value, LabelSet declared) {
  check_open();
  peeking_ = false;
  const bool blind = request_ != nullptr && request_->blind;
  Document* document = nullptr;
  const auto hop = [&](const Address& target, bool first_hop) {
    document = &this->document(target);
    const Keys path = AddressParts::keys(target);
    if (validating()) check_nothing_due(*document, path);
    if (!document->available()) wait_for_store(*document->space);
    const auto look = [&](const Document& in) {
      Found found = walk(result_.drafts.view(in), path);
      // A link at the end is overwritten, unless it is a redirect (V6).
      found.link = found.link && (found.reach < path.size() || is_redirect(*found.value));
      return found;
    };
    const Found found = look(*document);
    // If the document is a computation's output, bring it up to date first: a link on the path may be stale,
    // or not written yet.
    const bool unwritten = document->computation != nullptr && document->computation != node_ &&
                           !path.empty() && document->contents.value.absent();
    if (!found.link && (blind || !unwritten)) return found;
    if (blind) {
      bring_up_writers(*document, path, false);
      return look(*document);
    }
    // The read is of a trial's copy if the link depends on this transaction's writes.
    const Read& read = sight(address, target, Depth::deep, false, first_hop);
    if (read.failure) throw_failure(read, false);
    return look(*read.document);
  };
  Path path = AddressParts::path(follow_links(address, hop).first);
  add_write(*document, {verb, std::move(path), std::move(value), std::move(declared)});
}

void Transaction::replace(const Address& address, Value value) {
  const Found found = look(address, Depth::link, false);
  if (found.link && found.reach < AddressParts::keys(address).size())
    throw Error(ErrorCode::bad_path, address.str() + " lies past a link",
                {.address = address.str(), .hint = "replace the link above it first"});
  add_write(document(address), {Verb::set, AddressParts::path(address), std::move(value)});
}

void Transaction::push(const Address& address, Value item) {
  check_open();
  Read& first = sight(address, address, Depth::shallow, !untracking, true);
  const auto [document, place, array] = land(first, address, Depth::shallow, !untracking);
  if (array->absent()) {
    Value made = Value::array();
    made.push(std::move(item));
    add_write(*document, {Verb::set, AddressParts::path(place), std::move(made)});
  } else if (array->is_array()) {
    const Key end(array->size());
    add_write(*document, {Verb::set, Path(AddressParts::keys(place), {&end, 1}), std::move(item)});
  } else {
    throw Error(ErrorCode::bad_path, "cannot push to " + address.str() + ": it is not an array",
                {.address = address.str()});
  }
}

void Transaction::add_write(Document& document, Operation operation) {
  const Path& path = operation.path;
  if (node_->kind == Node::Kind::computation && !node_->as_writer().may_write(document, path)) {
    doom({ErrorCode::write_surface,
          "it writes " + document.spell(path) + ", which is outside its write surface",
          {.address = document.spell(path), .hint = "declare it in `writes` or `envelope`"}});
  }
  if (path.size() + depth_of(operation.value) > max_depth) {
    throw Error(ErrorCode::bad_value,
                "a document cannot hold values nested more than " + std::to_string(max_depth) + " deep",
                {.address = document.spell(path)});
  }
  check_size(result_.drafts.writes().size(), "writes");
  result_.add_write(document, std::move(operation));
}

void Transaction::send(const Address& stream, Value payload, Duration after) {
  check_open();
  check_whole(stream, "a stream");
  check_size(result_.sent.size(), "sends");
  if (after < Duration::zero())
    throw Error(ErrorCode::bad_argument, "an event's delay cannot be negative", {.address = stream.str()});
  result_.sent.push_back({stream, std::move(payload), after});
}

void Transaction::after_commit(std::function<void()> action) {
  check_open();
  result_.actions.push_back(std::move(action));
}

void Transaction::on_cleanup(std::function<void()> cleanup) {
  if (request_ != nullptr) {
    throw Error(ErrorCode::bad_argument, "only a computation or an effect can have a cleanup");
  }
  // No `check_open` here: even an abandoned attempt has made the thing that this cleans up.
  (validating() ? validators_cleanups : node_->detail().ownership.cleanups).push_back(std::move(cleanup));
}

void Transaction::roll_back(const Savepoint& savepoint) {
  const auto truncate = [](auto& list, std::size_t size) {
    list.erase(list.begin() + static_cast<std::ptrdiff_t>(size), list.end());
  };
  result_.drafts.truncate(savepoint.writes);
  truncate(result_.sent, savepoint.sent);
  truncate(result_.actions, savepoint.actions);
  truncate(result_.forgotten, savepoint.forgotten);
  truncate(result_.removed_pieces, savepoint.removed_pieces);
  result_.space = savepoint.space;
}

Ref<Flight> Transaction::launch() {
  check_open();
  return parts_.tasks.launch(*node_, context_.serving_request());
}

Node* Transaction::named_child(const std::string& key) {
  for (Node* owner : {node_, &parent()}) {
    const auto& children = owner->detail().ownership.keyed_children;
    if (const auto found = children.find(key); found != children.end()) return found->second;
  }
  return nullptr;
}

bool Transaction::keep_keyed(const std::string& key) {
  check_open();
  if (validating()) return true;
  Node* child = named_child(key);
  if (child != nullptr) claim(*child);
  return child != nullptr;
}

bool Transaction::keep_child(const Address& output) {
  return keep_keyed(Registrar::key_of(AddComputation{{}, output, {}, {}}));
}

void Transaction::claim(Node& child) {
  child.details->ownership.claimed_in = serial();
  sponsor(child);
}

void Transaction::sponsor(Node& node) {
  if (request_ == nullptr) return;
  ++node.detail().ownership.sponsors;
  request_->children.push_back(node.ref());
}

template <class Add>
Node* Transaction::add_keyed(Add& call) {
  check_size(children_++, "children");
  Node* child = parts_.registrar.add(call, &parent(), parent().branch());
  if (child != nullptr) claim(*child);
  return child;
}

EventId Transaction::body_digest(const std::string& fingerprint, Code code) {
  if (code == Code::own) return {};
  if (!fingerprint.empty()) return Digest("fingerprint").add(fingerprint).id();
  if (!captures_.of(serial())) {
    const EventId own = node_->detail().ownership.body_digest;
    Digest start("run");
    start.add(own.high).add(own.low);
    // Each edit has a body of its own.
    if (request_ != nullptr && !request_->stream)
      start.add(number(request_->ticket)).add(parent().registered);
    if (request_ != nullptr && request_->stream) start.add(request_->payload);
    captures_.begin(serial(), start);
  }
  const EventId digest = captures_.digest(tracked_reads(), result_.untracked);
  if (asked_for_id_ != serial()) return digest;
  return Digest("event").add(digest.str()).add(request_->id.str()).id();
}

template <class Add>
void Transaction::add_named(Add& call, Code code) {
  check_open();
  if (validating()) return;
  const std::string fingerprint = ChildBodies::own_fingerprint(call);
  const EventId digest = body_digest(fingerprint, code);
  Node* child = named_child(Registrar::key_of(call));
  // A run that names a child twice keeps the first body, unless a fingerprint says that the second is newer.
  if (child != nullptr && (child->details->ownership.body_digest == digest ||
                           (child->details->ownership.claimed_in == serial() && fingerprint.empty())))
    return claim(*child);
  const EventId options = ChildBodies::options_digest(call);
  if (child != nullptr && child->branch() == nullptr && child->details->ownership.options_digest == options) {
    ChildCode given{std::move(call.body), nullptr, digest, fingerprint_under(child->owner(), fingerprint)};
    if constexpr (std::is_same_v<Add, AddEffect>) given.pure_half = std::move(call.pure_half);
    return give_body(*child, std::move(given));
  }
  if (child != nullptr) {
    // An edit in the background must leave the mainline as it is.
    if (child->branch() != parent().branch()) return claim(*child);
    parts_.nodes.remove(*child);
  }
  if constexpr (std::is_same_v<Add, AddComputation>) ask_rival(call.output);
  child = add_keyed(call);
  for (Node* half : {child, child != nullptr ? child->other_half() : nullptr}) {
    if (half == nullptr) continue;
    half->details->ownership.body_digest = digest;
    half->details->ownership.options_digest = options;
  }
}

void Transaction::give_body(Node& child, ChildCode code) {
  Ownership& ownership = child.details->ownership;
  if (request_ != nullptr && request_->in_background()) {
    after_commit([&nodes = parts_.nodes, &bodies = parts_.child_bodies, ref = child.ref(),
                  given = std::make_shared<ChildCode>(std::move(code))] {
      if (Node* found = nodes.find(ref)) bodies.replace(*found, std::move(*given), Ticket::none);
    });
    return claim(child);
  }
  if (request_ != nullptr) {
    // Otherwise two parked events could restart each other's task for ever.
    if (ownership.reserved_for != Ticket::none && ownership.reserved_for != request_->ticket) {
      ownership.contended = request_->awaits_child = true;
      park();
    }
    request_->given_bodies.push_back(child.ref());
  }
  parts_.child_bodies.replace(child, std::move(code), request_ != nullptr ? request_->ticket : Ticket::none);
  claim(child);
}

void Transaction::ask_rival(const Address& output) {
  const Node* holder = document(output).computation;
  if (holder == nullptr) return;
  if (Node* rival = holder->owner()) context_.bring_up(*rival);
  check_open();
}

void Transaction::add_child(AddComputation call, Code code) { add_named(call, code); }

void Transaction::add_child(AddHandler call, Code code) { add_named(call, code); }

void Transaction::add_child(AddEffect call) {
  if (call.name) return add_named(call, Code::hosts);
  check_open();
  if (!validating()) add_keyed(call);
}

void Transaction::add_child(AddBoundary call) {
  if (!keep_keyed(Registrar::key_of(call))) add_keyed(call);
}

void Transaction::adopt(const Registration& registration) {
  if (Node* node = parts_.nodes.find(registration.node)) sponsor(*node);
}

std::optional<Transaction::Owned> Transaction::newest_owned(const Registration& scope) const {
  const Node* owner = parts_.nodes.find(scope.node);
  const Node* newest = owner != nullptr ? owner->newest_child() : nullptr;
  return newest != nullptr ? std::optional(Owned{newest->registration, newest->name()}) : std::nullopt;
}

void Transaction::remove_owned(const Registration& registration) {
  if (Node* node = parts_.nodes.find(registration.node)) parts_.nodes.remove(*node);
}

bool Transaction::remove_if_dormant(const Registration& registration) {
  Node* node = parts_.nodes.find(registration.node);
  if (node != nullptr && !node->live && !node->busy) parts_.nodes.remove(*node);
  return node == nullptr || node->removed;
}

/// The turns of a cycle must not depend on its history (W1).
const RunMemory* Transaction::memory() const {
  return node_->details && node_->cycle() == nullptr ? node_->details->memory.get() : nullptr;
}

std::pair<Value, Value> Transaction::then_and_now(const Address& address) {
  if (request_ != nullptr || node_->task() != nullptr) {
    throw Error(ErrorCode::bad_argument,
                "only a computation or an effect can ask what has changed since its last run",
                {.address = address.str()});
  }
  Value now = read(address, Depth::deep, true);
  node_->detail();
  result_.remembered.emplace_back(address, now);
  if (const RunMemory* last = memory()) {
    const auto found = std::ranges::find(last->inputs, address, &std::pair<Address, Value>::first);
    if (found != last->inputs.end()) return {found->second, std::move(now)};
  }
  return {Value(), std::move(now)};
}

Value Transaction::previous_result() const {
  const Value result = memory() != nullptr ? memory()->result : Value();
  return node_->is_pure_half() && result.size() != 0 ? result.at(0) : result;
}

void Transaction::seed_local(const Address& address, Value value) {
  parts_.replica.apply({&parts_.documents.document(address), {Verb::set, {}, std::move(value)}});
}

void Transaction::discard_events_of(const Address& piece) {
  if (piece.scope() != Address::Scope::local) result_.removed_pieces.push_back(AddressParts::document(piece));
}

Transaction::Savepoint Transaction::save() {
  return {result_.drafts.writes().size(), result_.sent.size(),           result_.actions.size(),
          result_.forgotten.size(),       result_.removed_pieces.size(), result_.space};
}

bool Transaction::pending(const Address& task) {
  return !read_status(task, task_status(task).key(task_pending)).absent();
}

bool Transaction::has_result(const Address& task) {
  return read_status(task, task_status(task).key(task_lacks_result)).absent();
}

bool Transaction::suspended(const std::string& boundary) {
  const Address field = suspended_status(boundary);
  return !read_status(field, field).absent();
}

std::vector<Error> Transaction::caught(const std::string& boundary) {
  const Address field = caught_status(boundary);
  const Value& encoded = read_status(field, field);
  std::vector<Error> errors;
  errors.reserve(encoded.size());
  for (std::size_t i = 0; i < encoded.size(); ++i) errors.push_back(decode_error(encoded.at(i)).value());
  return errors;
}

std::vector<Address> Transaction::causes() const { return distinct_causes(*node_); }

std::optional<EventId> Transaction::event_id() const {
  if (request_ == nullptr || !request_->stream) return std::nullopt;
  asked_for_id_ = serial();
  return request_->id;
}

void Transaction::log(const std::string& text) const {
  if (!validating()) parts_.hooks.log(name(), text);
}

}  // namespace weft::detail

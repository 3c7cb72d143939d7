#include "actors/runner/run/transaction.hpp"

#include "actors/runner/nodes/reads.hpp"
#include "actors/runner/replica/status.hpp"
#include "messages/base/limits.hpp"
#include "messages/data/value_json.hpp"
#include "messages/stored/error_value.hpp"

#include <utility>

namespace weft::detail {

using Verb = Operation::Verb;

void Transaction::write(const Address& address, Verb verb, Value value, LabelSet declared) {
  check_open();
  const bool blind = request_ != nullptr && request_->blind;
  Document* document = nullptr;
  const auto hop = [&](const Address& target, bool first_hop) {
    document = &this->document(target);
    const Keys path = AddressParts::keys(target);
    if (validating()) check_nothing_due(*document, path);
    if (!document->available()) wait_for_store(*document->space);
    const auto look = [&] {
      Found found = walk(result_.drafts.view(*document), path);
      // A link at the end is overwritten, unless it is a redirect (V6).
      found.link = found.link && (found.reach < path.size() || is_redirect(*found.value));
      return found;
    };
    const Found found = look();
    // If the document is a computation's output, bring it up to date first: a link on the path may be stale,
    // or not written yet.
    const bool unwritten = document->computation != nullptr && document->computation != node_ &&
                           !path.empty() && document->contents.value.absent();
    if (!found.link && (blind || !unwritten)) return found;
    if (blind) {
      bring_up_writers(*document, path, false);
    } else if (const Read& read = sight(address, target, Depth::deep, false, first_hop); read.failure) {
      throw_failure(read, false);
    }
    return look();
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
  (validating() ? trial_cleanups : node_->detail().ownership.cleanups).push_back(std::move(cleanup));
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

bool Transaction::keep_keyed(const std::string& key) {
  check_open();
  if (validating()) return true;
  for (Node* owner : {node_, &parent()}) {
    const auto& children = owner->detail().ownership.keyed_children;
    if (const auto found = children.find(key); found != children.end()) {
      claim(*found->second);
      return true;
    }
  }
  return false;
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
void Transaction::add_keyed(Add& call) {
  check_size(children_++, "children");
  if (Node* child = parts_.registrar.add(call, &parent(), parent().branch())) claim(*child);
}

void Transaction::add_child(AddComputation call) {
  if (keep_keyed(Registrar::key_of(call))) return;
  // Another parent's child has this output. Bring that parent up to date, since it may be about to drop the
  // child.
  if (const Node* holder = document(call.output).computation) {
    if (Node* rival = holder->owner()) context_.bring_up(*rival);
    check_open();
  }
  add_keyed(call);
}

void Transaction::add_child(AddEffect call) {
  if (!keep_keyed(Registrar::key_of(call))) add_keyed(call);
}

void Transaction::add_child(AddBoundary call) {
  if (!keep_keyed(Registrar::key_of(call))) add_keyed(call);
}

void Transaction::add_child(AddHandler call) {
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
  return request_ != nullptr && request_->stream ? std::optional(request_->id) : std::nullopt;
}

void Transaction::log(const std::string& text) const {
  if (!validating()) parts_.hooks.log(name(), text);
}

}  // namespace weft::detail

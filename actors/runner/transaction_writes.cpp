// What a transaction gives out: writes, sends, children and work.

#include "actors/runner/refresher.hpp"
#include "actors/runner/transaction.hpp"
#include "messages/limits.hpp"
#include "messages/link.hpp"
#include "messages/value_json.hpp"

namespace weft::detail {

using Verb = Operation::Verb;

void Transaction::write(const Address& address, Verb verb, Value value, LabelSet declared) {
  check_open();
  const bool blind = request_ != nullptr && request_->blind;
  Address target = address;
  for (std::size_t hops = 0;; ++hops) {
    Document& document = this->document(target);
    if (validating) refresher_.check_nothing_due(*this, document, AddressParts::keys(target));
    if (!document.available()) refresher_.wait_for_store(*document.space);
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
        throw_failure(read, false);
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
  if (node_->kind == NodeKind::computation && !node_->may_write(document, path)) {
    doom({ErrorCode::write_surface,
          "it writes " + document.spell(path) + ", which is outside its write surface",
          {.address = document.spell(path), .hint = "declare it in `writes` or `envelope`"}});
  }
  if (path.size() + depth_of(operation.value) > max_depth) {
    throw Error(ErrorCode::bad_value,
                "a document cannot hold values nested more than " + std::to_string(max_depth) + " deep",
                {.address = document.spell(path)});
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

void Transaction::send(const Address& stream, Value payload, Duration after) {
  check_open();
  check_whole(stream, "a stream");
  check_size(sent.size(), "sends");
  if (after < Duration::zero())
    throw Error(ErrorCode::bad_argument, "an event's delay cannot be negative", {.address = stream.str()});
  sent.push_back({stream, std::move(payload), after});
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
  (validating ? cleanups : node_->detail().cleanups).push_back(std::move(cleanup));
}

void Transaction::roll_back(const Savepoint& savepoint) {
  drafts.truncate(savepoint.writes);
  sent.erase(sent.begin() + static_cast<std::ptrdiff_t>(savepoint.sent), sent.end());
  actions.resize(savepoint.actions);
  space = savepoint.space;
}

Ref<Flight> Transaction::launch() {
  check_open();
  return workspace_.tasks.launch(*node_, refresher_.serving_request());
}

bool Transaction::claim_child(const std::string& key) {
  check_open();
  if (validating) return true;
  for (Node* owner : {node_, &parent()}) {
    const auto& children = owner->detail().keyed_children;
    if (const auto found = children.find(key); found != children.end()) {
      adopt(*found->second);
      return true;
    }
  }
  return false;
}

void Transaction::adopt(Node& child) {
  child.details->claimed_in = serial_;
  if (request_ == nullptr) return;
  ++child.details->sponsors;
  request_->children.push_back(child.ref());
}

template <class Add>
void Transaction::add_keyed(Add& call) {
  check_size(children_++, "children");
  if (Node* child = workspace_.add(call, &parent(), parent().view())) adopt(*child);
}

void Transaction::add_child(AddComputation call) {
  if (claim_child(NodeTable::key_of(call))) return;
  // Another parent may be about to let go of that name.
  if (const Node* holder = document(call.output).computation) {
    if (Node* rival = holder->owner()) refresher_.bring_up(*this, *rival);
  }
  add_keyed(call);
}

void Transaction::add_child(AddEffect call) {
  if (!claim_child(NodeTable::key_of(call))) add_keyed(call);
}

void Transaction::add_child(AddBoundary call) {
  if (!claim_child(NodeTable::key_of(call))) add_keyed(call);
}

void Transaction::add_child(AddHandler call) {
  if (!claim_child(NodeTable::key_of(call))) add_keyed(call);
}

}  // namespace weft::detail

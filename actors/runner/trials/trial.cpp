#include "actors/runner/trials/trial.hpp"

#include "actors/runner/nodes/ownership.hpp"

#include <algorithm>
#include <ranges>
#include <utility>

namespace weft::detail {
namespace {

/// The body of a task in a trial. It starts nothing, so the task is left in progress.
class NoWork final : public Body {
 public:
  Completion* run(Transaction& /*transaction*/) override { return nullptr; }
};

}  // namespace

Trial::~Trial() {
  for (const NodeRef ref : outermost_ | std::views::reverse) {
    Node* top = parts_.nodes.find(ref);
    if (top == nullptr) continue;
    // Nothing is left to read these nodes, so their going need not be announced.
    for_each_under(*top, [](Node& node) {
      node.failure = {};
      node.behind_gate = node.awaits_task = false;
    });
    parts_.nodes.remove(*top);
  }
  for (const auto& [base, copy] : copies_) parts_.documents.retire(*copy);
}

Document& Trial::copy(Document& base) {
  Document*& found = copies_[&base];
  if (found != nullptr) return *found;
  Document& made = parts_.documents.copy(base);
  found = &made;
  bases_.emplace(&made, Pin(base));
  made.contents.value = drafts_->view(base);
  return made;
}

Document& Trial::base_of(Document& document) const {
  return document.copied ? *bases_.at(&document) : document;
}

bool Trial::may_differ(Node& writer) const {
  if (writer.kind != Node::Kind::computation) return false;
  // A trial does not wait for gates, except that of a task.
  return parts_.checker.due(writer) || (writer.behind_gate && writer.task() == nullptr) ||
         reach_.includes(writer);
}

Document& Trial::version(Document& base, Keys path) {
  bool differs = copies_.contains(&base) || reach_.overlaps_a_write(base, path);
  base.for_each_writer(path,
                       [&](Node& writer, bool /*envelope*/) { differs = differs || may_differ(writer); });
  return differs ? copy_with_writers(base, path) : base;
}

Document& Trial::copy_with_writers(Document& base, Keys path) {
  base.for_each_writer(path, [this](Node& writer, bool /*envelope*/) {
    if (writer.kind == Node::Kind::computation) double_of(writer);
  });
  return copy(base);
}

Document& Trial::copy_for_reading(Document& base, Keys path) {
  Document& found = copy_with_writers(base, path);
  fill_doubles();
  return found;
}

Document& Trial::document(const Address& address) {
  Document& found = version(parts_.documents.document(address), AddressParts::keys(address));
  fill_doubles();
  return found;
}

Document& Trial::own_document(const Address& address) {
  return copy_for_reading(parts_.documents.document(address), AddressParts::keys(address));
}

Node* Trial::double_of(Node& original) {
  // An owner that may run in the trial needs a double too, since it may drop its child or replace the body.
  std::vector<Node*> missing;
  Node* above = nullptr;
  for (Node* node = &original; node != nullptr; node = node->owner()) {
    if (const auto found = doubles_.find(node); found != doubles_.end()) {
      above = parts_.nodes.find(found->second);
      if (above == nullptr) return nullptr;
      break;
    }
    if (node != &original && (node->kind != Node::Kind::computation || !reach_.includes(*node))) break;
    missing.push_back(node);
  }
  for (Node* node : missing | std::views::reverse) above = &make_double(*node, above);
  return above;
}

Node& Trial::make_double(Node& original, Node* owner) {
  Node& made = parts_.shadows.add_copy(original, owner, std::make_unique<Double>(*this, &original),
                                       [this](Document& base) -> Document& { return copy(base); });
  doubles_.emplace(&original, made.ref());
  if (owner == nullptr) {
    outermost_.push_back(made.ref());
    unreported_.push_back(made.ref());
  }
  made.live = original.live;
  made.has_run = original.has_run;
  made.result = original.result;
  made.failure = original.failure;
  // The reads of a member of a cycle are those of all its turns, and cannot be checked one by one.
  made.must_run = original.must_run || original.cycle() != nullptr;
  made.restarting = original.restarting || original.cycle() != nullptr;
  if (const TaskState* task = original.task()) {
    made.task()->has_result = task->has_result;
    made.task()->in_progress = task->in_progress;
    made.task()->behind_task = task->behind_task;
  }
  if (!made.restarting) unfilled_.push_back(&made);
  return made;
}

void Trial::fill_doubles() {
  while (!unfilled_.empty()) {
    Node& node = *unfilled_.back();
    unfilled_.pop_back();
    node.reads = static_cast<Double&>(*node.details->membership).original->reads;
    for (Read& read : node.reads) {
      read.document = Pin(version(*read.document, read.path));
      if (read.document->copied) read.tick = {};
    }
  }
}

Node* Trial::owner_for(Node* owner) {
  if (owner != nullptr && owner->branch() == this) return owner;
  if (nursery_ == nullptr) {
    AddScope call;
    nursery_ = parts_.registrar.add(call, nullptr);
    nursery_->detail().membership = std::make_unique<Double>(*this, nullptr);
    outermost_.push_back(nursery_->ref());
  }
  return nursery_;
}

void Trial::added(Node& node) {
  node.detail().membership = std::make_unique<Double>(*this, nullptr);
  unreported_.push_back(node.ref());
  made_.push_back(node.ref());
}

void Trial::before_run(Node& node) {
  if (node.task() != nullptr) {
    node.body = std::make_unique<NoWork>();
    unstarted_task_ = node.name();
  }
  const Node* original = static_cast<Double&>(*node.details->membership).original;
  if (original == nullptr) return;
  // Each child that is a computation gets a double, which the run can then keep or drop.
  for_each_child(*original, [&](Node& child) {
    if (child.kind != Node::Kind::computation || child.is_pure_half()) return;
    Node* made = double_of(child);
    if (made != nullptr && made->owner() == nullptr) link_child(node, *made, child.details->ownership.key);
  });
  fill_doubles();
}

bool Trial::computes(const Document& base) const {
  const auto found = copies_.find(&base);
  return found != copies_.end() && (found->second->computation != nullptr || base.computation != nullptr);
}

bool Trial::spoilt_by(const DocumentWrite& write) const {
  // A double that is still to be checked has its reads already, and would look for the write in the mainline.
  return kept() || !unreported_.empty() || copies_.contains(write.document) ||
         read_places_.overlaps(*write.document, footprint(write.operation));
}

std::vector<std::pair<Document*, Document*>> Trial::take_made_children() {
  std::vector<std::pair<Document*, Document*>> found;
  for (const NodeRef ref : std::span(made_).subspan(std::exchange(made_seen_, made_.size()))) {
    const Node* child = parts_.nodes.find(ref);
    if (child == nullptr || child->output == nullptr || child->owner()->output == nullptr) continue;
    found.emplace_back(&base_of(*child->output), &base_of(*child->owner()->output));
  }
  return found;
}

std::vector<Read> Trial::take_reads() {
  std::vector<Read> reads;
  const auto add = [&](Read read) {
    Document& base = base_of(*read.document);
    read_places_.add(base, read.path);
    read.document = Pin(base);
    read.path = drafts_->unmoved(base, read.path);
    read.first_hop = false;
    reads.push_back(std::move(read));
  };
  std::erase_if(unreported_, [&](NodeRef ref) {
    const Node* node = parts_.nodes.find(ref);
    if (node == nullptr || node->kind != Node::Kind::computation) return true;
    if (node->suspect) return false;
    for (const Read& read : node->reads) {
      if (!read.document->copied || read.document->computation == nullptr) add(read);
    }
    // A transaction that has to wait for a task needs the mainline's.
    if (node->task() != nullptr)
      add({Pin(*node->output), {}, {}, {}, {}, AddressParts::join(node->output->name), Depth::deep, false});
    return true;
  });
  return reads;
}

void Trial::keep_writes() {
  if (!kept_) drafts_ = &kept_.emplace(*drafts_);
}

void Trial::resume() {
  unreported_ = outermost_;
  unreported_.insert(unreported_.end(), made_.begin(), made_.end());
}

bool Trial::has_kept(const Drafts& drafts) const { return kept_ && kept_->same_writes(drafts); }

}  // namespace weft::detail

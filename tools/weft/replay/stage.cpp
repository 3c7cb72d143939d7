#include "replay/stage.hpp"

#include "replay/scripted_body.hpp"

#include <algorithm>

namespace weft::cli {

using Verb = step::OnPieces::Verb;

Pieces& Stage::pieces(Runtime& runtime) { return pieces_ ? *pieces_ : pieces_.emplace(runtime); }

void Stage::take(const step::OnPieces& step, Runtime& runtime,
                 const std::shared_ptr<const BodyHooks>& hooks) {
  const Address& subject = step.subject;
  if (step.verb == Verb::halt || step.verb == Verb::view) {
    std::erase_if(views_, [&](const step::OnPieces* view) { return view->subject == subject; });
    effects_.erase(subject.str());
  }
  if (step.verb == Verb::piece) {
    if (step.pattern) pieces(runtime).start(subject, *step.pattern, step.value);
    if (!step.pattern) pieces(runtime).resume(subject);
    if (std::ranges::find(running_, subject) == running_.end()) running_.push_back(subject);
  } else if (step.verb == Verb::halt) {
    pieces(runtime).stop(subject);
    std::erase(running_, subject);
  } else if (step.verb == Verb::link) {
    pieces(runtime).link(subject, *step.other);
  } else if (step.verb == Verb::view) {
    show(*views_.emplace_back(&step), runtime, hooks);
  } else if (step.verb == Verb::post) {
    // A send of the edit's own could have no id, and would be tied to the edit's commit.
    const auto send = [&runtime, &step, hooks](Tx& tx) {
      const Address stream = stream_at(tx, step.subject).name();
      hooks->follow(stream, runtime.send(stream, step.value, {.id = step.id}));
    };
    runtime.edit(send, {.name = "post"});
  }
}

void Stage::show(const step::OnPieces& view, Runtime& runtime,
                 const std::shared_ptr<const BodyHooks>& hooks) {
  const std::string name = view.subject.str();
  const auto read = [name, hooks, cell = SchemaCell(*view.other, view.schema)](Tx& tx) {
    hooks->on_seen(name, cell.find(tx).value_or(nullptr));
  };
  effects_[name] = runtime.effect(name, read);
}

void Stage::reopen(Runtime& runtime, const std::shared_ptr<const BodyHooks>& hooks) {
  for (const Address& piece : running_) pieces(runtime).resume(piece);
  for (const step::OnPieces* view : views_) show(*view, runtime, hooks);
}

void Stage::close() {
  effects_.clear();
  pieces_.reset();
}

std::string Stage::full_name(const std::string& name) const {
  if (running_.empty()) return name;
  auto [node, labels] = split_labels(name);
  if (std::ranges::find(running_, node) == running_.end()) return name;
  for (const std::string& label : labels) node = Pieces::node(node, label);
  return node.str();
}

}  // namespace weft::cli

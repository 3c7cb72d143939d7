#include "actors/runner/host_nodes.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

/// Enough for a thread to get from a registration to the assignment, even on a busy machine.
constexpr Duration time_to_assign = std::chrono::milliseconds(100);

std::string name_of(const AddComputation& call) { return call.output.str(); }
std::string name_of(const AddEffect& call) { return *call.name; }
std::string name_of(const AddHandler& call) { return call.stream.str(); }
std::string name_of(const AddBoundary& call) { return call.name; }
std::string name_of(const AddScope& call) { return call.name; }
std::string name_of(const AddWatch& call) { return call.address.str(); }

bool wants_name_of(const AddComputation& call, const Node& node) {
  return node.output != nullptr && node.output->name == AddressParts::document(call.output);
}
bool wants_name_of(const AddHandler& call, const Node& node) {
  return node.kind == Node::Kind::handler && node.name() == name_of(call);
}
bool wants_name_of(const AddBoundary& call, const Node& node) {
  return node.kind == Node::Kind::boundary && node.name() == call.name;
}

template <class... Adds>
bool wants_name_of(const std::variant<Adds...>& call, const Node& node) {
  return std::visit([&](const auto& add) { return wants_name_of(add, node); }, call);
}

template <class... Adds>
const Holder& holder_of(const std::variant<Adds...>& call) {
  return std::visit([](const auto& add) -> const Holder& { return add.holder; }, call);
}

}  // namespace

template <class Add>
void HostNodes::add(Add& call) {
  if (!call.holder.registration) return;
  // It is moved out, so that the body of a node which is refused for good goes now.
  Add taken = std::move(call);
  Registration& registration = *taken.holder.registration;
  try {
    parts_.registrar.add(taken, nullptr);
  } catch (const Error& error) {
    const Error named = began_at(error, name_of(taken));
    if constexpr (std::is_constructible_v<NamedCall, Add>) {
      if (error.code() == ErrorCode::name_taken) {
        const Time due = later(parts_.clock.now(), time_to_assign);
        refused_.push_back({std::move(taken), named, due});
        if (unreported_++ == 0) parts_.journal.set_alarm(Journal::Alarm::refused_names, due);
        return;
      }
    }
    registration.cancel();
    parts_.hooks.report(named);
  }
  if (registration.succeeded()) hand_over(registration);
}

template void HostNodes::add(AddComputation& call);
template void HostNodes::add(AddEffect& call);
template void HostNodes::add(AddHandler& call);
template void HostNodes::add(AddBoundary& call);
template void HostNodes::add(AddScope& call);
template void HostNodes::add(AddWatch& call);

void HostNodes::add_again(NamedCall call) {
  holder_of(call).registration->refused = false;
  std::visit([this](auto& taken) { add(taken); }, call);
}

void HostNodes::remove(Registration& registration) {
  hand_over(registration);
  registration.take_successor();
  if (Node* node = parts_.nodes.find(registration.node)) {
    // A signal has no handle to assign over: its successor is made, and then it is destroyed.
    const auto heir = std::ranges::find_if(
        refused_, [&](const Refused& refused) { return refused.due && wants_name_of(refused.call, *node); });
    std::optional<NamedCall> call;
    if (heir != refused_.end()) call = take_call(*holder_of(heir->call).registration, *node);
    remove_node(*node);
    if (call) add_again(*std::move(call));
    return;
  }
  refused_.remove_if([&](Refused& refused) {
    if (holder_of(refused.call).registration.get() != &registration) return false;
    report(refused);
    return true;
  });
}

void HostNodes::remove_node(Node& node) {
  parts_.nodes.remove(node);
  // A scope may own handlers.
  if (!node.is_reactive()) parts_.requests.wake_parked();
}

void HostNodes::hand_over(Registration& registration) {
  Node* node = parts_.nodes.find(registration.node);
  // If it is not registered yet, `add` comes back here.
  if (node == nullptr) return;
  const Ref<Registration> successor = registration.take_successor();
  if (!successor) return;
  if (std::optional<NamedCall> call = take_call(*successor, *node)) {
    remove_node(*node);
    add_again(*std::move(call));
  }
  // Whatever has met the old node meanwhile has waited as it would for the store.
  parts_.requests.wake_stalled();
  parts_.journal.report.store_advanced = true;
}

std::optional<HostNodes::NamedCall> HostNodes::take_call(const Registration& successor, const Node& node) {
  std::optional<NamedCall> found;
  if (successor.node != NodeId::none) return found;
  const auto refused = std::ranges::find(
      refused_, &successor, [](const Refused& one) { return holder_of(one.call).registration.get(); });
  if (refused != refused_.end()) {
    if (!wants_name_of(refused->call, node)) return found;
    found = std::move(refused->call);
    if (refused->due && --unreported_ == 0) parts_.journal.set_alarm(Journal::Alarm::refused_names, never);
    refused_.erase(refused);
    return found;
  }
  const auto take = [&](auto* call) {
    if (call == nullptr || call->holder.registration.get() != &successor) return false;
    if (wants_name_of(*call, node)) found = std::move(*call);
    return true;
  };
  search_calls_([&](Call& call) {
    return take(std::get_if<AddComputation>(&call)) || take(std::get_if<AddHandler>(&call));
  });
  return found;
}

void HostNodes::report(std::thread::id thread, Time now) {
  Time next_due = never;
  refused_.remove_if([&](Refused& refused) {
    const Holder& holder = holder_of(refused.call);
    if (refused.due && (holder.thread == thread || *refused.due <= now)) report(refused);
    next_due = std::min(next_due, refused.due.value_or(never));
    // Nobody can assign a handle that has been detached.
    return !refused.due && holder.registration->unique();
  });
  parts_.journal.set_alarm(Journal::Alarm::refused_names, next_due);
}

void HostNodes::report(Refused& refused) {
  if (!std::exchange(refused.due, std::nullopt)) return;
  if (--unreported_ == 0) parts_.journal.set_alarm(Journal::Alarm::refused_names, never);
  holder_of(refused.call).registration->refused = true;
  parts_.hooks.report(refused.error);
}

void HostNodes::stop() {
  for (Refused& refused : refused_) {
    report(refused);
    holder_of(refused.call).registration->cancel();
  }
  refused_.clear();
}

}  // namespace weft::detail

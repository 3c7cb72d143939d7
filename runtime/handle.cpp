#include <weft/handle.hpp>
#include <weft/transition.hpp>

#include "messages/host/inbox.hpp"
#include "messages/host/registration.hpp"

namespace weft {

Handle& Handle::operator=(Handle&& other) noexcept {
  if (this == &other) return *this;
  const auto claims_name = [](const Handle& handle) {
    return handle.registration_ && handle.registration_->claims_name && !handle.registration_->cancelled();
  };
  if (claims_name(*this) && claims_name(other) && &registration_->inbox() == &other.registration_->inbox()) {
    registration_->name_successor(other.registration_);
    registration_->inbox().post_succession(registration_);
  }
  cancel();
  registration_ = std::move(other.registration_);
  return *this;
}

void Handle::cancel() const noexcept {
  if (!registration_) return;
  detail::Inbox& inbox = registration_->inbox();
  if (registration_->cancel()) inbox.post_even_if_full(detail::Remove{registration_});
  if (!inbox.inside_runner()) registration_->wait_for_calls();
}

bool Handle::active() const noexcept {
  return registration_ && !registration_->cancelled() && !registration_->refused;
}

void Handle::set_gate(const Gate& gate) const {
  detail::check_gate(gate);
  if (active()) registration_->inbox().post(detail::SetGate{registration_, gate});
}

void Handle::invalidate() const {
  if (active()) registration_->inbox().post(detail::Invalidate{registration_});
}

void Transition::cancel() const noexcept {
  if (registration_ && registration_->cancel())
    registration_->inbox().post_even_if_full(detail::CancelTransition{registration_});
}

Scope& Scope::operator=(Scope&& other) noexcept {
  if (this == &other) return *this;
  cancel();
  handles_ = std::move(other.handles_);
  return *this;
}

void Scope::cancel() noexcept {
  while (!handles_.empty()) handles_.pop_back();
}

}  // namespace weft

#include "audit/timeline.hpp"

namespace weft::cli {

Timeline::Key Timeline::key_of(const Address& address, const std::string& user) {
  return {address.document().str(), address.scope() == Address::Scope::user ? user : ""};
}

model::Maybe Timeline::document(const Address& address, const std::string& user, std::size_t state) const {
  const auto found = versions_.find(key_of(address, user));
  if (found == versions_.end()) return std::nullopt;
  const auto later = found->second.upper_bound(state);
  return later == found->second.begin() ? std::nullopt : std::prev(later)->second;
}

std::map<Timeline::Key, model::Maybe> Timeline::latest() const {
  std::map<Key, model::Maybe> documents;
  for (const auto& [key, versions] : versions_) documents.emplace(key, versions.rbegin()->second);
  return documents;
}

void Timeline::add(const std::string& user, std::map<std::string, model::Maybe> written) {
  ++now_;
  for (auto& [name, value] : written) versions_[key_of(name, user)][now_] = std::move(value);
}

}  // namespace weft::cli

#include "replay/authorship.hpp"

#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

constexpr std::size_t most_documents_suggested = 10'000;

std::optional<Address> as_address(const std::string& name) {
  try {
    return Address(name);
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::string author_of(const ChangeTrace& change) {
  const std::string name = without_hash(change.name);
  if (change.author == Author::handler) return "event " + name;
  if (change.author == Author::runtime) return "the runtime";
  if (change.author != Author::edit) return fmt::format("{} {}", to_string(change.author), name);
  if (name == "set" || name == "delete") return "the host's " + name;
  return name == "edit" ? "an edit" : "edit " + name;
}

std::string what_the_store_did(const ChangeTrace& change) {
  if (change.name == "load") return "was loaded from the store";
  if (change.name == "revert") return "was put back when the store rejected a commit";
  return "was changed in the store by another runtime";
}

}  // namespace

Authorship::Authorship(const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    if (std::optional<Address> address = as_address(name)) asked_.emplace(name, *std::move(address));
  }
}

bool Authorship::concerns(const std::string& name, const Address& address) const {
  const auto asked = asked_.find(name);
  if (asked == asked_.end() || asked->second.document() != Address(without_hash(address.document().str())))
    return false;
  const std::vector<std::string> left = asked->second.path();
  const std::vector<std::string> right = address.path();
  const auto parting = std::ranges::mismatch(left, right);
  return parting.in1 == left.end() || parting.in2 == right.end();
}

void Authorship::note(const std::string& runtime, const ChangeTrace& change, int line) {
  if (documents_.size() < most_documents_suggested)
    documents_.insert(without_hash(change.address.document().str()));
  for (const auto& [name, address] : asked_) {
    if (!concerns(name, change.address)) continue;
    Account& account = accounts_[{runtime, name}];
    const std::string changed = without_hash(change.address.str());
    const std::string details =
        fmt::format("{}, after line {}{}", changed == address.str() ? "" : " (" + changed + ")", line,
                    change.time == Duration{} ? "" : ", at " + show(change.time));
    if (change.author == Author::store) {
      account.from_store = what_the_store_did(change) + details;
    } else if (change.author == Author::computation && without_hash(change.name) == address.str()) {
      account = {};
    } else {
      account = {.from_store = "", .own = "was last written by " + author_of(change) + details};
    }
  }
}

std::optional<std::string> Authorship::account(const std::string& runtime, const std::string& name) const {
  const auto found = accounts_.find({runtime, name});
  if (found == accounts_.end()) return std::nullopt;
  const auto& [from_store, own] = found->second;
  if (from_store.empty() && own.empty()) return std::nullopt;
  return from_store + (from_store.empty() || own.empty() ? "" : "; before that it ") + own;
}

}  // namespace weft::cli

#pragma once

#include "replay/participant.hpp"

namespace weft::cli {

/// Remembers who last wrote to each of a few addresses, on each runtime.
class Authorship {
 public:
  /// Names that are no addresses are left out.
  explicit Authorship(const std::vector<std::string>& names);

  /// `line` is that of the step being taken.
  void note(const std::string& runtime, const ChangeTrace& change, int line);
  /// Such as "was last written by event add, after line 7". Nothing if the runtime has seen no change there,
  /// or if only the computation of that name has made it.
  [[nodiscard]] std::optional<std::string> account(const std::string& runtime, const std::string& name) const;
  /// Whether the name is an address at, above or below this one.
  [[nodiscard]] bool concerns(const std::string& name, const Address& address) const;
  /// Some of the documents that have changed, from which to suggest a name.
  [[nodiscard]] const std::set<std::string>& documents() const { return documents_; }

 private:
  struct Account {
    /// The latest change, if that came from the store, and the latest that the runtime made itself.
    std::string from_store;
    std::string own;
  };

  std::map<std::string, Address> asked_;
  /// By runtime and name.
  std::map<std::pair<std::string, std::string>, Account> accounts_;
  std::set<std::string> documents_;
};

}  // namespace weft::cli

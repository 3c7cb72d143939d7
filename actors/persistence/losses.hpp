#pragma once

#include "messages/commit_messages.hpp"

#include <map>
#include <optional>
#include <string>

namespace weft::detail {

/// The conflicts in one space that the runner had not heard of when it made its latest commits. They take
/// later commits along, so that all can be redone in order (H3). For example, "add tea" conflicts. "Clear the
/// cart", made after it, must then not be accepted, or the redone "add tea" would come last.
class Losses {
 public:
  struct Loss {
    /// The update that tells the runner.
    Revision revision;
    bool raced;
  };

  /// The loss that takes this commit along, if any. Commits must be shown in order.
  [[nodiscard]] std::optional<Loss> taking(const Commit& commit);
  void add(const Commit& commit, Loss loss);
  /// Forgets those after that update, whose group did not land.
  void undo_after(Revision published);

 private:
  /// By the key of the lane, or "" for edits and writes.
  std::map<std::string, Loss, std::less<>> losses_;
};

}  // namespace weft::detail

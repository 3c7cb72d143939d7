#pragma once

#include "messages/base/ids.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <cstdint>
#include <memory>

namespace weft::detail {

/// Remembers which roots' runs have led to each root's next run, so as to tell a loop from a relay (W2).
///
/// For example, the host's write wakes `a`, whose write wakes `b`. Then the lineage of `b` is `a`. If the
/// write of `b` wakes `a` again, `a` is in its own lineage, and so in a loop. A root has one lineage, that of
/// the change which first made it a suspect. That is enough: work that never ends must come back to some
/// root.
class Lineage {
 public:
  /// Stands for every child that is a root only because it is new. A loop may make another each time round.
  static constexpr std::uint64_t any_new_child = UINT64_MAX;

  /// The roots that `inherit` from now on have been woken by this root's run.
  void blame(NodeId root, std::uint64_t registered);
  void inherit(NodeId root);
  /// The root has been woken from outside, or is gone.
  void forget(NodeId root) { causes_.erase(root); }
  [[nodiscard]] bool in_loop(NodeId root, std::uint64_t registered) const;

 private:
  struct Link {
    Link(std::uint64_t of, std::shared_ptr<Link> before) : root(of), earlier(std::move(before)) {}
    Link(const Link&) = delete;
    Link& operator=(const Link&) = delete;
    ~Link();

    /// Its place in the order of registration.
    std::uint64_t root;
    std::shared_ptr<Link> earlier;
  };

  boost::unordered_flat_map<NodeId, std::shared_ptr<Link>> causes_;
  NodeId blamed_ = NodeId::none;
  std::uint64_t blamed_registered_ = 0;
  /// The lineage that the blamed root passes on. It is made when a root first inherits it.
  std::shared_ptr<Link> passed_on_;
};

}  // namespace weft::detail

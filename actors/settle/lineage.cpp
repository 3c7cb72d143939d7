#include "actors/settle/lineage.hpp"

#include <ranges>
#include <utility>
#include <vector>

namespace weft::detail {

Lineage::Link::~Link() {
  // A long chain would otherwise be destroyed by recursion.
  while (earlier && earlier.use_count() == 1) earlier = std::exchange(earlier->earlier, nullptr);
}

void Lineage::blame(NodeId root, std::uint64_t registered) {
  blamed_ = root;
  blamed_registered_ = registered;
  passed_on_.reset();
}

void Lineage::inherit(NodeId root) {
  if (!passed_on_) {
    const auto found = causes_.find(blamed_);
    std::shared_ptr<Link> chain = found != causes_.end() ? found->second : nullptr;
    // A chain names each root once, so that a loop does not make it ever longer.
    if (in_loop(blamed_, blamed_registered_)) {
      std::vector<std::uint64_t> later;
      for (; chain->root != blamed_registered_; chain = chain->earlier) later.push_back(chain->root);
      chain = chain->earlier;
      for (const std::uint64_t other : later | std::views::reverse)
        chain = std::make_shared<Link>(other, std::move(chain));
    }
    passed_on_ = std::make_shared<Link>(blamed_registered_, std::move(chain));
  }
  causes_[root] = passed_on_;
}

bool Lineage::in_loop(NodeId root, std::uint64_t registered) const {
  const auto found = causes_.find(root);
  const Link* link = found != causes_.end() ? found->second.get() : nullptr;
  while (link != nullptr && link->root != registered) link = link->earlier.get();
  return link != nullptr;
}

}  // namespace weft::detail

#include "actors/lane/lane_actor.hpp"

#include "actors/lane/event_queue.hpp"

namespace weft::detail {
namespace {

class LaneState {
 public:
  static constexpr std::string_view name = "lane";
  using Self = ShellOf<LaneState, LaneActor>;
  LaneState(Self& self, LaneId lane, std::size_t capacity) : self_(self), queue_(lane, capacity) {}

  void on(const LaneQuery& query);
  void check_invariants() const { queue_.check_invariants(); }

 private:
  Self& self_;
  EventQueue queue_;
};

void LaneState::on(const LaneQuery& query) {
  self_.tell(self_.actor_set().settle, queue_.answer(query, self_.actor_set().clock->now()));
}

}  // namespace

LaneActor spawn_lane(caf::actor_system& system, std::shared_ptr<const ActorSet> actor_set, LaneId lane,
                     std::size_t capacity) {
  return spawn<LaneState, LaneActor>(system, std::move(actor_set), lane, capacity);
}

}  // namespace weft::detail

#include "actors/settle/settle_actor.hpp"

#include "actors/settle/planner.hpp"

#include <vector>

namespace weft::detail {
namespace {

class SettleState {
 public:
  static constexpr std::string_view name = "settle";
  using Self = ShellOf<SettleState, SettleActor>;
  SettleState(Self& self, const Clock* clock, SpawnLane spawn_lane)
      : self_(self), spawn_lane_(std::move(spawn_lane)), planner_(*clock) {}
  ~SettleState() {
    for (const LaneActor& lane : lanes_) {
      if (lane) dismiss(lane);
    }
  }

  void on(Invalidated invalidated) {
    trip_ = std::move(invalidated.trip);
    planner_.absorb(trip_->report, trip_->findings, trip_->plan);
    proceed();
  }
  void on(const GateAnswer& answer) { hear(answer); }
  void on(const LaneAnswer& answer) { hear(answer); }
  void on(WakeTick tick);
  void check_invariants() const { planner_.check_invariants(); }

 private:
  template <class Answer>
  void hear(const Answer& answer) {
    planner_.hear(answer, trip_->plan);
    if (--unanswered_ == 0) proceed();
  }
  void proceed();
  void ask();

  Self& self_;
  SpawnLane spawn_lane_;
  Planner planner_;
  std::vector<LaneActor> lanes_;
  std::shared_ptr<Trip> trip_;
  /// Each query gets one answer, and no plan is made until all are in.
  std::size_t unanswered_ = 0;
};

void SettleState::on(WakeTick tick) {
  planner_.tick();
  self_.tell(self_.actor_set().runner, tick);
}

void SettleState::proceed() {
  do {
    ask();
    if (unanswered_ != 0) return;
  } while (!planner_.plan(trip_->plan));
  self_.tell(self_.actor_set().runner, Planned{std::move(trip_)});
}

void SettleState::ask() {
  if (std::optional<GateQuery> query = planner_.take_gate_query()) {
    ++unanswered_;
    self_.tell(self_.actor_set().gates, *std::move(query));
  }
  planner_.lanes().flush(
      [this](LaneId id, LaneQuery query) {
        LaneActor& lane = slot(lanes_, id);
        if (!lane) lane = spawn_lane_(self_.system(), self_.shared_actor_set(), id);
        ++unanswered_;
        self_.tell(lane, std::move(query));
      },
      [this](LaneId id) { dismiss(std::exchange(lanes_[number(id)], nullptr)); });
}

}  // namespace

SettleActor spawn_settle(caf::actor_system& system, std::shared_ptr<const ActorSet> actor_set,
                         SpawnLane spawn_lane) {
  const Clock* clock = actor_set->clock;
  return spawn<SettleState, SettleActor>(system, std::move(actor_set), clock, std::move(spawn_lane));
}

}  // namespace weft::detail

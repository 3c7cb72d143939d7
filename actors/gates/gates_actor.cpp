#include "actors/gates/gates_actor.hpp"

#include "actors/gates/gate_table.hpp"

namespace weft::detail {
namespace {

class GatesState {
 public:
  static constexpr std::string_view name = "gates";
  using Self = ShellOf<GatesState, GatesActor>;
  GatesState(Self& self, std::function<void(Time)> set_timer)
      : self_(self), set_timer_(std::move(set_timer)) {}

  void on(const GateQuery& query);
  void on(WakeTick tick);
  void check_invariants() const { table_.check_invariants(); }

 private:
  Self& self_;
  std::function<void(Time)> set_timer_;
  GateTable table_;
};

void GatesState::on(const GateQuery& query) {
  self_.tell(self_.actor_set().settle, table_.answer(query, self_.actor_set().clock->now()));
  set_timer_(table_.next_wake());
}

void GatesState::on(WakeTick tick) { self_.tell(self_.actor_set().settle, tick); }

}  // namespace

GatesActor spawn_gates(caf::actor_system& system, std::shared_ptr<const ActorSet> actor_set,
                       std::function<void(Time)> set_timer) {
  return spawn<GatesState, GatesActor>(system, std::move(actor_set), std::move(set_timer));
}

}  // namespace weft::detail

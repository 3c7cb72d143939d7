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
  self_.tell(self_.ensemble().settle, table_.answer(query, self_.ensemble().clock->now()));
  set_timer_(table_.next_wake());
}

void GatesState::on(WakeTick tick) { self_.tell(self_.ensemble().settle, tick); }

}  // namespace

GatesActor spawn_gates(caf::actor_system& system, std::shared_ptr<const Ensemble> ensemble,
                       std::function<void(Time)> set_timer) {
  return spawn<GatesState, GatesActor>(system, std::move(ensemble), std::move(set_timer));
}

}  // namespace weft::detail

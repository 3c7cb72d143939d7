#include "actors/runner/runner_actor.hpp"

#include "actors/runner/runner.hpp"

namespace weft::detail {
namespace {

class RunnerState final : RunnerOutlets {
 public:
  static constexpr std::string_view name = "runner";
  using Self = ShellOf<RunnerState, RunnerActor>;
  RunnerState(Self& self, RunnerSetup* setup, const Clock* clock)
      : self_(self),
        runner_({std::move(setup->options), setup->inbox, clock, setup->session, setup->simulated,
                 setup->short_ways},
                setup->waiter, *this) {}

  template <class Message>
  void on(Message message) {
    runner_.on(std::move(message));
  }
  void check_invariants() const { runner_.check_invariants(); }

 private:
  void send(Reported reported) override;
  void send(StoreRequest request) override;
  bool has_mail() override;

  Self& self_;
  Runner runner_;
};

void RunnerState::send(Reported reported) { self_.tell(self_.actor_set().invalidation, std::move(reported)); }
void RunnerState::send(StoreRequest request) {
  self_.tell(self_.actor_set().persistence, std::move(request));
}

bool RunnerState::has_mail() { return !self_.mailbox().empty(); }

}  // namespace

RunnerActor spawn_runner(caf::actor_system& system, std::shared_ptr<const ActorSet> actor_set,
                         RunnerSetup setup) {
  const Clock* clock = actor_set->clock;
  return spawn<RunnerState, RunnerActor>(system, std::move(actor_set), &setup, clock);
}

}  // namespace weft::detail

#include "actors/invalidation/invalidation_actor.hpp"

#include "actors/invalidation/reader_index.hpp"

namespace weft::detail {
namespace {

class InvalidationState {
 public:
  static constexpr std::string_view name = "invalidation";
  using Self = ShellOf<InvalidationState, InvalidationActor>;
  explicit InvalidationState(Self& self) : self_(self), index_(self.actor_set().short_ways) {}

  void on(Reported reported);
  void check_invariants() const { index_.check_invariants(); }

 private:
  Self& self_;
  ReaderIndex index_;
};

void InvalidationState::on(Reported reported) {
  index_.process(reported.trip->report, reported.trip->findings);
  self_.tell(self_.actor_set().settle, Invalidated{std::move(reported.trip)});
}

}  // namespace

InvalidationActor spawn_invalidation(caf::actor_system& system, std::shared_ptr<const ActorSet> actor_set) {
  return spawn<InvalidationState, InvalidationActor>(system, std::move(actor_set));
}

}  // namespace weft::detail

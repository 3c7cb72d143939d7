#include "actors/persistence/persistence_actor.hpp"

#include "actors/persistence/session_thread.hpp"
#include "actors/persistence/simulated/network.hpp"

namespace weft::detail {
namespace {

class PersistenceState {
 public:
  static constexpr std::string_view name = "persistence";
  using Self = ShellOf<PersistenceState, PersistenceActor>;
  PersistenceState(Self& self, PersistenceSetup* setup)
      : self_(self),
        retire_(setup->retire),
        stop_record_(setup->stop_record),
        network_(std::move(setup->latency)) {
    if (setup->threaded) {
      thread_ = std::make_unique<SessionThread>(std::move(setup->session), setup->doorbell);
    } else {
      session_ = std::move(setup->session);
      session_->store().set_doorbell(setup->doorbell);
    }
  }
  ~PersistenceState() {
    if (session_) stop_record_->add_stored_events(session_->store().events_lost_on_closing());
    if (retire_) retire_(std::move(thread_));
  }

  void on(StoreRequest request) {
    network_.send(std::move(request), job());
    work();
  }
  void on(Doorbell /*doorbell*/) {
    if (thread_) {
      deliver(thread_->collect());
    } else {
      StoreNews arrived;
      network_.arrive(job(), arrived);
      tell_runner(std::move(arrived));
      job().follow = true;
      work();
    }
  }
  void on(const NetworkOrder& order);
  void on(const RejectOrder& order) { job().reject_orders.push_back(order); }
  void check_invariants() const {
    network_.check_invariants();
    if (session_) session_->check_invariants();
  }

 private:
  Job& job() { return thread_ ? for_thread_ : session_->job(); }
  void work();
  void deliver(StoreNews news);
  void tell_runner(StoreNews news);

  Self& self_;
  std::function<void(std::shared_ptr<void>)> retire_;
  std::shared_ptr<StopRecord> stop_record_;
  Network network_;
  // The session is either here, or on its thread.
  std::unique_ptr<Session> session_;
  std::unique_ptr<SessionThread> thread_;
  Job for_thread_;
};

void PersistenceState::on(const NetworkOrder& order) {
  StoreNews released;
  network_.obey(order, job(), released);
  tell_runner(std::move(released));
  work();
}

void PersistenceState::work() {
  if (thread_) {
    thread_->submit(for_thread_);
    return;
  }
  StoreNews news;
  const bool available = session_->work(news);
  deliver(std::move(news));
  if (!available || !session_->job().empty()) self_.tell(self_.actor_set().persistence, Doorbell{});
}

void PersistenceState::deliver(StoreNews news) {
  network_.receive(news);
  tell_runner(std::move(news));
}

void PersistenceState::tell_runner(StoreNews news) {
  if (!news.empty()) self_.tell(self_.actor_set().runner, std::move(news));
}

}  // namespace

PersistenceActor spawn_persistence(caf::actor_system& system, std::shared_ptr<const ActorSet> actor_set,
                                   PersistenceSetup setup) {
  return spawn<PersistenceState, PersistenceActor>(system, std::move(actor_set), &setup);
}

}  // namespace weft::detail

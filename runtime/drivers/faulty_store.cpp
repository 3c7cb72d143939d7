#include "runtime/drivers/faulty_store.hpp"

#include <type_traits>

namespace weft::detail {
namespace {

using Moment = Simulation::Moment;

class FaultyStore final : public Store {
 public:
  FaultyStore(std::unique_ptr<Store> store, std::shared_ptr<StoreTap> tap)
      : store_(std::move(store)), tap_(std::move(tap)) {}

 private:
  template <class Call>
  auto pass_on(const Call& call, std::optional<Moment> fault = std::nullopt) {
    if (tap_->calls_until_fault != 0 && --tap_->calls_until_fault == 0) fault = tap_->call_fault;
    if (!fault) return call();
    if (fault == Moment::after) call();
    store_->rollback();
    throw StoreUnavailable("the simulation dropped the connection");
  }

 public:
  [[nodiscard]] SessionId session() const override { return store_->session(); }
  void renew_session() override {
    pass_on([&] { store_->renew_session(); });
  }
  SpaceImage load(const std::string& space, const std::string& user) override {
    return pass_on([&] { return store_->load(space, user); });
  }
  std::vector<StoredObservation> observations(const std::string& space, const std::string& user) override {
    return pass_on([&] { return store_->observations(space, user); });
  }
  std::optional<std::vector<LogEntry>> since(const std::string& space, LogPoint point) override {
    return pass_on([&] { return store_->since(space, point); });
  }
  std::vector<SpaceHead> changes() override {
    return pass_on([&] { return store_->changes(); });
  }
  std::vector<SpaceHead> heads(std::span<const std::string> spaces) override {
    return pass_on([&] { return store_->heads(spaces); });
  }
  [[nodiscard]] bool interrupted() const override { return store_->interrupted(); }
  bool resume() override {
    return pass_on([&] { return store_->resume(); });
  }
  std::vector<LogPoint> trail(const std::string& space, Sequence first, Sequence last) override {
    return pass_on([&] { return store_->trail(space, first, last); });
  }
  StoreTime now() override { return tap_->now(); }
  Place last_place(const std::string& space) override {
    return pass_on([&] { return store_->last_place(space); });
  }
  std::vector<Arrivals> arrivals(const std::string& space, Place after) override {
    return pass_on([&] { return store_->arrivals(space, after); });
  }
  std::vector<EventRow> events(const EventRange& range) override {
    return pass_on([&] { return store_->events(range); });
  }
  void begin(std::span<const std::string> spaces) override {
    tap_->records.clear();
    pass_on([&] { store_->begin(spaces); });
  }
  std::vector<std::optional<Receipt>> receipts(const std::string& space,
                                               std::span<const EventId> events) override {
    return pass_on([&] { return store_->receipts(space, events); });
  }
  std::vector<std::optional<EventStanding>> standings(const std::string& space,
                                                      std::span<const Place> places) override {
    return pass_on([&] { return store_->standings(space, places); });
  }
  Value turns(const std::string& space) override { return store_->turns(space); }
  void commit(Group& group) override {
    const auto land = [&] {
      store_->commit(group);
      tap_->on_landed();
    };
    pass_on(land, std::exchange(tap_->commit_fault, std::nullopt));
  }
  void rollback() noexcept override { store_->rollback(); }
  bool landed(GroupNumber number) override {
    return pass_on([&] { return store_->landed(number); });
  }
  [[nodiscard]] bool blocks() const override { return false; }
  void set_doorbell(const std::function<void()>& ring) override {
    tap_->doorbell = ring;
    // The world rings for its own runtimes, and a memory store for those of other simulations.
    store_->set_doorbell(ring);
  }

 private:
  std::unique_ptr<Store> store_;
  std::shared_ptr<StoreTap> tap_;
};

}  // namespace

std::unique_ptr<Store> tap_store(std::unique_ptr<Store> store, std::shared_ptr<StoreTap> tap) {
  return std::make_unique<FaultyStore>(std::move(store), std::move(tap));
}

}  // namespace weft::detail

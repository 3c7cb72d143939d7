#include "runtime/drivers/world.hpp"

#include "actors/persistence/stores/memory/memory_store.hpp"
#include "messages/base/limits.hpp"
#include "messages/data/link.hpp"
#include "messages/data/value_json.hpp"

#include <algorithm>
#include <atomic>

namespace weft::detail {
namespace {

SimulationOptions with_shared_store(SimulationOptions options) {
  static std::atomic<std::uint64_t> worlds{0};
  if (options.store == "memory") options.store = "memory:weft-simulation-" + std::to_string(++worlds);
  return options;
}

CommitRecord record_of(const Batch& batch, const Commit& commit, const SpaceCopies& copies) {
  const auto address = [&](DocumentId document, const Path& path) {
    return AddressParts::join(copies[document].document->name.for_user({}), path);
  };
  CommitRecord record{copies.user(), std::string(batch.author_of(commit)), {}, {}, {}, {}};
  for (const Commit::Read& read : commit.reads.of(batch.reads)) {
    const Sighting& seen = read.seen;
    // A record has no way to say that just the kind of a container was seen, or just that it was no link.
    if (seen.depth() == Depth::link || (seen.depth() == Depth::kind && seen.value().is_container())) continue;
    const bool shallow = seen.depth() == Depth::shallow;
    const Path path = is_link(seen.value()) ? read.path.prefix(seen.reach()) : read.path;
    record.reads.push_back({address(read.document, path), shallow, to_optional_json(seen.value())});
    if (shallow && seen.value().is_array()) record.reads.back().value = Json::array_t(seen.length());
  }
  for (const auto& [document, operation] : commit.writes.of(batch.writes)) {
    if (operation.changes_value())
      record.writes.push_back({address(document, operation.path), to_optional_json(operation.value)});
  }
  if (!commit.extras) return record;
  record.handled = commit.extras->handles;
  for (const SentEvent& event : commit.extras->sent) record.sent.push_back(event.id);
  return record;
}

}  // namespace

World::World(SimulationOptions options)
    : options_(with_shared_store(std::move(options))),
      store_(open_store_for({}, options_.store, Numbering::counted)),
      began_(std::chrono::floor<std::chrono::milliseconds>(store_->now())),
      loop_(options_.seed, nullptr) {
  if (!options_.shuffle) loop_.stop_shuffling();
}

World::~World() {
  while (!running_.empty()) std::shared_ptr(running_.back())->stop();
}

std::shared_ptr<Instance> World::start(Options options) {
  auto tap = std::make_shared<StoreTap>();
  tap->on_landed = [this, &tap = *tap] { landed(tap); };
  tap->now = [this] { return store_time(); };
  std::unique_ptr<Store> store = tap_store(open_store_for(options, options_.store, Numbering::counted), tap);
  ActorSetup setup{std::move(options),        std::move(store),   nullptr, true,
                   options_.check_invariants, options_.short_ways};
  if (options_.on_commit) {
    setup.observer = [&tap = *tap](const Batch& batch, const Commit& commit, const SpaceCopies& copies) {
      tap.records.push_back(record_of(batch, commit, copies));
    };
  }
  if (options_.latency) {
    const auto round_trip = [this](const std::string& space) {
      return std::max(options_.latency(space), Duration{});
    };
    const auto wake = [this, &tap = *tap](Time time) { loop_.once(time, tap.doorbell); };
    setup.latency = Latency{round_trip, wake, &loop_.clock()};
  }
  return running_.emplace_back(std::make_shared<Simulated>(*this, std::move(setup), std::move(tap)));
}

void World::landed(StoreTap& tap) {
  for (const CommitRecord& record : std::exchange(tap.records, {})) options_.on_commit(record);
  for (const std::shared_ptr<Simulated>& runtime : running_) {
    if (&runtime->tap() != &tap) runtime->tap().doorbell();
  }
}

Simulated* World::find(Instance* instance) const {
  auto* runtime = dynamic_cast<Simulated*>(instance);
  if (runtime != nullptr && runtime->world() == nullptr) return nullptr;
  if (runtime == nullptr || runtime->world() != this) {
    throw Error(ErrorCode::bad_argument, "the runtime was not started by this simulation");
  }
  return runtime;
}

void World::forget(const Simulated& runtime) {
  std::erase_if(running_,
                [&](const std::shared_ptr<Simulated>& running) { return running.get() == &runtime; });
}

bool World::step() {
  if (loop_.in_actor())
    throw Error(ErrorCode::would_deadlock, "a body, a hook or a callback cannot run its simulation");
  return loop_.step();
}

bool World::settle(std::uint64_t max_steps) {
  for (std::uint64_t steps = 0; steps < max_steps; ++steps) {
    if (!step()) return true;
  }
  return !loop_.has_work();
}

void World::run_until(const Completion& completion) {
  for (std::uint64_t steps = 0; !completion.ready(); ++steps) {
    if (steps == Simulation::default_max_steps || (!loop_.has_work() && loop_.next_timer() == never)) {
      throw Error(ErrorCode::would_deadlock,
                  "nothing that can move in the simulation will finish this future",
                  {.hint = "is a network held?"});
    }
    if (!step()) loop_.clock().move_to(loop_.next_timer());
  }
}

Value World::stored(const Address& address, const std::string& user) {
  const auto hop = [&](const Address& target, bool /*first*/) {
    const Keys path = AddressParts::keys(target);
    Found found = walk(stored_document(AddressParts::document(target), user), path);
    found.link = found.link && found.reach < path.size();
    return found;
  };
  return *follow_links(address, hop).second.value;
}

const std::string& World::memory_url() const {
  if (!is_memory_url(options_.store))
    throw Error(ErrorCode::bad_argument, "only a memory store can lose commits on demand");
  return options_.store;
}

void World::back_up_store() { back_up_memory(memory_url()); }

void World::lose_commits() { restore_memory(memory_url()); }

StoreTime World::store_time() {
  return began_ + std::chrono::floor<StoreTime::duration>(loop_.clock().now());
}

std::vector<StoredEvent> World::stored_events(const Address& stream, const std::string& user) {
  check_whole(stream, "a stream");
  if (stream.scope() == Address::Scope::local) return {};
  try {
    return list_chosen(*store_, store_time(), AddressParts::document(stream).for_user(user), {.all = true},
                       std::numeric_limits<std::size_t>::max());
  } catch (const StoreUnavailable& failure) {
    throw Error(ErrorCode::store, failure.what());
  }
}

const Value& World::stored_document(const DocumentName& name, const std::string& user) {
  const auto [place, added] = images_.try_emplace({name.space(), user});
  Image& image = place->second;
  try {
    const auto news = added ? std::nullopt : store_->since(name.space(), image.head);
    if (!news || !news->empty()) {
      const SpaceImage loaded = store_->load(name.space(), user);
      image = {loaded.head, {}};
      for (const auto& [document, contents] : loaded.documents)
        image.documents.emplace(document, contents.value);
    }
  } catch (const StoreUnavailable& failure) {
    throw Error(ErrorCode::store, failure.what());
  }
  const auto found = image.documents.find(name.for_user(user));
  return found == image.documents.end() ? Value::none() : found->second;
}

Simulated::Simulated(World& world, ActorSetup setup, std::shared_ptr<StoreTap> tap)
    : Instance(setup.options), world_(&world), tap_(std::move(tap)) {
  setup.waiter = this;
  actors_ = std::make_unique<LoopActors>(world.loop(), std::move(setup));
  attach(actors_->inbox(), actors_->actor_set());
}

void Simulated::wait(Completion& completion) {
  if (world_ == nullptr) throw stopped_error();
  refuse_wait_from_inside();
  world_->run_until(completion);
}

void Simulated::work_until(Completion& /*synced*/, Duration /*timeout*/) {
  if (world_ == nullptr) return;
  actors_->order(NetworkOrder{});
  world_->settle(Simulation::default_max_steps);
}

void Simulated::stop() {
  if (world_ == nullptr) return;
  const std::shared_ptr<Instance> alive = shared_from_this();
  World& world = *std::exchange(world_, nullptr);
  world.forget(*this);
  actors_.reset();
  report_stop();
}

}  // namespace weft::detail

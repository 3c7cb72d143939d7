#include "tests/runtime/random_graph.hpp"
#include "tests/runtime/rig.hpp"

#include <algorithm>

namespace weft::test {
namespace {

template <class Names>
std::string words(const Names& names) {
  std::string joined;
  for (const std::string& name : names) joined += name + " ";
  return sorted(joined);
}

std::optional<Json> json_of(const Content& content) {
  if (content.kind == Content::Kind::link) return std::optional<Json>(std::in_place, link(content.name));
  if (content.kind == Content::Kind::number) return std::optional<Json>(std::in_place, content.number);
  return std::nullopt;
}

std::string text_of(const Content& content) {
  if (content.kind == Content::Kind::error) return "error at " + content.name;
  return content.kind == Content::Kind::number ? std::to_string(content.number) : "absent";
}

using Derivation = std::function<std::optional<Json>(Tx&)>;

std::function<Async<std::optional<Json>>(Tx&)> as_coroutine(Derivation body) {
  return [body = std::move(body)](Tx& tx) -> Async<std::optional<Json>> { co_return body(tx); };
}

/// Tries a body on what a runtime at rest gives now.
class Rehearsal final : public Context {
 public:
  explicit Rehearsal(Runtime& runtime) : runtime_(runtime) {}
  std::optional<int> read(const std::string& document) override {
    return runtime_.pull(Cell<int>(document)).get();
  }
  void write(const std::string& document, int value) override { CHECK(read(document) == value); }
  void make_child(const Recipe& child) override { children.insert(child.name); }

  std::set<std::string> children;

 private:
  Runtime& runtime_;
};

/// Puts one random graph through random steps, in a runtime and in the model.
class Trial {
 public:
  Trial(std::uint64_t seed, Family family, ShortWays short_ways = ShortWays::all)
      : dice_(seed),
        family_(family),
        graph_(random_graph(dice_, family)),
        rig_(checked_simulation(seed, short_ways)) {}

  /// Every run in order, with how far the steps had got and what it read.
  [[nodiscard]] const std::string& trace() const { return trace_; }

  void compare_each_step() {
    INFO(history_);
    for (const Recipe* recipe : initial_nodes()) {
      toggle(*recipe);
      compare(std::nullopt);
    }
    for (int step = 0; step < 40; ++step) compare(act());
  }

  void compare_once_untangled() {
    INFO(history_);
    add_boundaries();
    for (const Recipe* recipe : initial_nodes()) toggle(*recipe);
    for (int step = 0; step < 40; ++step) {
      act();
      if (dice_.one_in(4)) regate();
      if (dice_.one_in(8)) set_hidden(!hidden_);
      if (dice_.one_in(6)) rig_.conflict(dice_.pick(graph_.computations).name);
      if (dice_.one_in(3)) advance(std::chrono::milliseconds(dice_.below(400)));
      // A waiting pull and the tasks that it started have a demand that no node's reads show.
      if (!any_task_unfinished() && (!pull_ || pull_->ready())) check_liveness();
    }
    set_hidden(false);
    write({{"mode", {Content::Kind::number, forward}}});
    advance(120s);
    check_liveness();
    check_values();
    resume();
    advance(120s);
    check_values();
  }

 private:
  class Transaction final : public Context {
   public:
    Transaction(Trial& trial, Tx& tx) : trial_(trial), tx_(tx), reads_(trial.last_reads_[tx.node()]) {
      reads_.clear();
      // A member of a cycle depends on what it has read in any turn.
      if (!trial_.tangled_) trial_.all_reads_[tx.node()].clear();
      trial_.trace_ += "\n" + std::to_string(trial_.history_.size()) + " " + std::string(tx.node());
    }
    std::optional<int> read(const std::string& document) override {
      reads_.push_back(document);
      trial_.all_reads_[tx_.node()].push_back(document);
      const std::optional<int> found = tx_.find(Cell<int>(document));
      trial_.trace_ += " " + document + "=" + (found ? std::to_string(*found) : "absent");
      return found;
    }
    void write(const std::string& document, int value) override { tx_.set(document, value); }
    void make_child(const Recipe& child) override {
      if (child.effect && child.split) {
        tx_.split_effect(child.name, trial_.pure_half(child), trial_.acting_half(child),
                         effect_options(child));
      } else if (child.effect) {
        add_effect(tx_, child.name, trial_.effect_body(child), effect_options(child));
      } else if (child.split) {
        tx_.task(child.name, trial_.task_body(child), compute_options(child));
      } else if (child.async) {
        tx_.compute(child.name, as_coroutine(trial_.computation_body(child)), compute_options(child));
      } else {
        tx_.compute(child.name, trial_.computation_body(child), compute_options(child));
      }
    }

   private:
    Trial& trial_;
    Tx& tx_;
    std::vector<std::string>& reads_;
  };

  static EffectOptions effect_options(const Recipe& recipe) {
    return {.phase = recipe.render ? Phase::render : Phase::user, .fingerprint = "1"};
  }

  static ComputeOptions compute_options(const Recipe& recipe) {
    ComputeOptions options{.fingerprint = "1"};
    if (!recipe.side.empty()) (recipe.materializer ? options.envelope : options.writes) = {recipe.side};
    return options;
  }

  Derivation computation_body(const Recipe& recipe) {
    return [this, &recipe](Tx& tx) {
      Transaction transaction(*this, tx);
      return json_of(cook(recipe, transaction));
    };
  }

  Action effect_body(const Recipe& recipe) {
    return [this, &recipe](Tx& tx) {
      Transaction transaction(*this, tx);
      sightings_.erase(recipe.name);
      const int seen = cook(recipe, transaction).number;
      sightings_[recipe.name] = seen;
    };
  }

  Formula pure_half(const Recipe& recipe) {
    return [this, &recipe, body = effect_body(recipe)](Tx& tx) {
      body(tx);
      return sightings_.at(recipe.name);
    };
  }

  Reaction acting_half(const Recipe& recipe) {
    return [this, &recipe](Tx&, const Json& seen) { acts_[recipe.name] = seen.get<int>(); };
  }

  std::function<void(Tx&, TaskRun<>)> task_body(const Recipe& recipe) {
    return [this, body = computation_body(recipe)](Tx& tx, const TaskRun<>& result) {
      const std::optional<Json> value = body(tx);

      rig_.simulation().after(std::chrono::milliseconds(20 + dice_.below(100)),
                              [=] { result.resolve(value); });
    };
  }

  void add_boundaries() {
    rig_.keep("tab", rig_.runtime().boundary("tab", BoundaryKind::offscreen));
    rig_.keep("panel", rig_.runtime().boundary("panel", BoundaryKind::suspense, {.in = "tab"}));
  }

  /// The effects with odd numbers are in the boundaries, with all that they own.
  [[nodiscard]] bool in_boundary(const std::string& name) const {
    return family_ == Family::wild && name[0] == 'e' && name[1] % 2 == 1;
  }

  void set_hidden(bool hidden) {
    hidden_ = hidden;
    history_ += hidden ? "hide; " : "show; ";
    hidden ? rig_.runtime().hide("tab") : rig_.runtime().show("tab");
    rig_.settle();
  }

  std::vector<const Recipe*> initial_nodes() {
    std::vector<const Recipe*> nodes;
    for (const auto* recipes : {&graph_.computations, &graph_.effects}) {
      for (const Recipe& recipe : *recipes) {
        if (dice_.one_in(6)) continue;
        nodes.insert(nodes.begin() + dice_.below(static_cast<int>(nodes.size()) + 1), &recipe);
      }
    }
    return nodes;
  }

  /// Takes one random step, and returns the document that it pulled.
  std::optional<std::string> act() {
    const int choice = dice_.below(20);
    if (choice < 9) {
      write_cells();
    } else if (choice < 12) {
      const bool acyclic = family_ == Family::predictable;
      write({{"mode", {Content::Kind::number, acyclic || dice_.one_in(3) ? dice_.below(2) : tangled}}});
    } else if (choice < 14) {
      const Recipe& recipe = dice_.pick(graph_.computations);
      toggle(recipe);
    } else if (choice < 16 && !graph_.effects.empty()) {
      toggle(dice_.pick(graph_.effects));
    } else if (choice == 16 && overwrites_ < 5) {
      // The sixth repair in a row would back off (R9).
      write({{dice_.pick(graph_.computations).name, {Content::Kind::number, 50 + ++overwrites_}}});
    } else {
      std::string document = dice_.pick(graph_.derived);
      history_ += "pull " + document + "; ";
      pull_ = rig_.runtime().pull(document);
      rig_.settle();
      return document;
    }
    return std::nullopt;
  }

  void write_cells() {
    std::map<std::string, Content> writes;
    for (int count = 1 + dice_.below(2); count > 0; --count) {
      const Content value = dice_.one_in(8) ? Content{} : Content{Content::Kind::number, dice_.below(5)};
      writes[dice_.pick(graph_.cells)] = value;
    }
    if (!graph_.pointers.empty() && dice_.one_in(3)) {
      const Content pointer{Content::Kind::link, 0, dice_.pick(graph_.targets)};
      writes[dice_.pick(graph_.pointers)] = pointer;
    }
    write(writes);
  }

  void write(const std::map<std::string, Content>& writes) {
    for (const auto& [document, content] : writes) {
      history_ += document + "=" + (content.name.empty() ? text_of(content) : content.name) + " ";
      model_.write(document, content);
      if (document == "mode") tangled_ = content.number == tangled;
    }
    history_ += "; ";
    rig_.edit([writes](Tx& tx) {
      for (const auto& [document, content] : writes) {
        const std::optional<Json> value = json_of(content);
        value ? tx.set(document, *value) : tx.erase(document);
      }
    });
  }

  void toggle(const Recipe& recipe) {
    history_ += (model_.has(recipe.name) ? "remove " : "add ") + recipe.name + "; ";
    if (model_.has(recipe.name)) {
      model_.remove(recipe.name);
      rig_.remove(recipe.name);
      return;
    }
    model_.add(recipe);
    add(recipe);
  }

  void add(const Recipe& recipe) {
    last_reads_.erase(recipe.name);
    all_reads_.erase(recipe.name);
    rig_.keep(recipe.name, recipe.effect ? register_effect(recipe) : register_computation(recipe));
  }

  Handle register_effect(const Recipe& recipe) {
    Runtime& runtime = rig_.runtime();
    EffectOptions options = effect_options(recipe);
    if (in_boundary(recipe.name)) options.in = "panel";
    if (recipe.split)
      return runtime.split_effect(recipe.name, pure_half(recipe), acting_half(recipe), options);
    return runtime.effect(recipe.name, effect_body(recipe), options);
  }

  Handle register_computation(const Recipe& recipe) {
    Runtime& runtime = rig_.runtime();
    const ComputeOptions options = compute_options(recipe);
    if (recipe.split) return runtime.task(recipe.name, task_body(recipe), options);
    if (recipe.async) return runtime.compute(recipe.name, as_coroutine(computation_body(recipe)), options);
    return runtime.compute(recipe.name, computation_body(recipe), options);
  }

  /// Starts again with the same nodes, after a change that they did not see.
  void resume() {
    history_ += "restart; ";
    rig_.restart();
    add_boundaries();
    write_cells();
    for (const auto* recipes : {&graph_.computations, &graph_.effects}) {
      for (const Recipe& recipe : *recipes) {
        if (model_.has(recipe.name)) add(recipe);
      }
    }
  }

  void regate() {
    const bool on_effect = !graph_.effects.empty() && dice_.one_in(3);
    const std::string& name = dice_.pick(on_effect ? graph_.effects : graph_.computations).name;
    const std::vector<Duration> delays{0ms, 0ms, 50ms, 300ms};
    const Gate gate{dice_.pick(delays), dice_.pick(delays), dice_.pick(delays)};
    if (!model_.has(name)) return;
    history_ += "gate " + name + "; ";
    rig_.gate(name, gate);
  }

  void advance(std::chrono::milliseconds time) {
    history_ += "advance " + std::to_string(time.count()) + "; ";
    rig_.advance(time);
  }

  std::string pulled() {
    REQUIRE((pull_ && pull_->ready()));
    try {
      const std::optional<Json> value = pull_.value().get();
      return value ? value->dump() : "absent";
    } catch (const Error& error) {
      return "error at " + error.node();
    }
  }

  std::set<std::string> live_nodes() {
    std::set<std::string> live;
    for (const NodeInfo& info : rig_.runtime().nodes().get()) {
      if (info.live && info.kind != NodeKind::boundary) live.insert(info.name);
    }
    return live;
  }

  void compare(const std::optional<std::string>& document) {
    const Model::Expectation expected = model_.step(document);
    REQUIRE(sorted(rig_.ran()) == words(expected.runs));
    REQUIRE(Json(std::exchange(sightings_, {})).dump() == Json(expected.sightings).dump());
    std::string errors;
    for (const std::string& origin : expected.errors) errors += origin + ":thrown ";
    REQUIRE(sorted(rig_.errors()) == sorted(errors));
    if (document) REQUIRE(pulled() == text_of(expected.pulled));
    REQUIRE(sorted(rig_.nodes()) == words(model_.names()));
    REQUIRE(words(live_nodes()) == words(expected.live));
    REQUIRE(rig_.unsettled() == "");
    for (const std::string& name : expected.runs) check_value(name);
    check_value(dice_.pick(graph_.derived));
  }

  void check_value(const std::string& document) {
    INFO(document);
    REQUIRE(rig_.held(document) == text_of(model_.held(document)));
  }

  /// In flight, or waiting at its gate to start again.
  bool any_task_unfinished() {
    const Json nodes = rig_.runtime().graph().get()["nodes"];
    return std::ranges::any_of(nodes, [](const Json& it) {
      return it["kind"] == "task" && it["live"] == true && it["state"] != "clean" && it["state"] != "failed";
    });
  }

  /// The two bounds are the same, unless there may be a cycle.
  void check_liveness() {
    const std::set<std::string> live = live_nodes();
    INFO(words(live));
    REQUIRE(std::ranges::includes(live, derive_liveness(last_reads_)));
    REQUIRE(std::ranges::includes(derive_liveness(all_reads_), live));
  }

  /// Derives liveness anew from what each node has read.
  std::set<std::string> derive_liveness(std::map<std::string, std::vector<std::string>>& reads) {
    std::set<std::string> registered;
    std::vector<std::string> reached;
    for (const NodeInfo& info : rig_.runtime().nodes().get()) {
      registered.insert(info.name);
      if (info.kind == NodeKind::effect && !(hidden_ && in_boundary(info.name))) reached.push_back(info.name);
    }
    std::erase_if(reads, [&](const auto& entry) { return !registered.contains(entry.first); });
    for (const Recipe& recipe : graph_.computations) {
      if (recipe.materializer) reached.push_back(recipe.name);
    }
    std::set<std::string> live;
    while (!reached.empty()) {
      const std::string name = reached.back();
      reached.pop_back();
      if (!registered.contains(name) || !live.insert(name).second) continue;
      for (const std::string& document : reads[name]) reached.push_back(writer_of(document));
    }
    return live;
  }

  /// With no cycle left, all values are right if each live node agrees with its own inputs.
  void check_values() {
    REQUIRE_FALSE(rig_.simulation().next_timer().has_value());
    for (const NodeInfo& info : rig_.runtime().nodes().get()) REQUIRE_FALSE(info.non_settling);
    const std::set<std::string> live = live_nodes();
    rig_.ran();
    for (const auto* recipes : {&graph_.computations, &graph_.effects}) {
      for (const Recipe& recipe : *recipes) rehearse(recipe, live);
    }
    REQUIRE(rig_.ran() == "");
    rig_.errors();
  }

  void rehearse(const Recipe& recipe, const std::set<std::string>& live) {
    for (const Recipe& child : recipe.children) rehearse(child, live);
    if (!live.contains(recipe.name)) return;
    INFO(recipe.name);
    Rehearsal rehearsal(rig_.runtime());
    Content result;
    try {
      result = cook(recipe, rehearsal);
    } catch (const std::exception&) {
      REQUIRE((recipe.effect ? !sightings_.contains(recipe.name)
                             : code_of([&] { rig_.pull(recipe.name); }) == "thrown"));
      return;
    }
    REQUIRE((recipe.effect ? std::to_string(sightings_.at(recipe.name)) : rig_.pull(recipe.name)) ==
            text_of(result));
    if (recipe.effect && recipe.split) REQUIRE(acts_.at(recipe.name) == result.number);
    const std::vector<std::string> registered = split(rig_.nodes());
    for (const Recipe& child : recipe.children) {
      REQUIRE(std::ranges::count(registered, child.name) == std::ssize(rehearsal.children));
    }
  }

  Dice dice_;
  Family family_;
  Graph graph_;
  Model model_;
  std::string history_;
  std::string trace_;
  int overwrites_ = 0;

  bool hidden_ = false;
  std::map<std::string, int> acts_;
  bool tangled_ = false;
  std::map<std::string, std::vector<std::string>> last_reads_, all_reads_;
  std::map<std::string, int> sightings_;
  std::optional<Future<std::optional<Json>>> pull_;
  Rig rig_;
};

TEST_CASE("a random graph runs exactly what a model that recomputes everything finds changed") {
  for_each_seed([](std::uint64_t seed) { Trial(seed, Family::predictable).compare_each_step(); });
}

TEST_CASE("a random graph with cycles, gates and tasks rests, keeps liveness exact, and ends up right") {
  for_each_seed([](std::uint64_t seed) { Trial(seed, Family::wild).compare_once_untangled(); });
}

TEST_CASE("a random graph has one trace, with the short ways on and off") {
  const auto trace = [](std::uint64_t seed, Family family, ShortWays short_ways) {
    Trial trial(seed, family, short_ways);
    family == Family::wild ? trial.compare_once_untangled() : trial.compare_each_step();
    return trial.trace();
  };
  for_each_seed([&](std::uint64_t seed) {
    CHECK(trace(seed, Family::predictable, ShortWays::all) ==
          trace(seed, Family::predictable, ShortWays::none));
    CHECK(trace(seed, Family::wild, ShortWays::all) == trace(seed, Family::wild, ShortWays::between_actors));
  });
}

}  // namespace
}  // namespace weft::test

#include "tests/runtime/random_graph.hpp"

#include <weft/error.hpp>

#include <stdexcept>

namespace weft::test {
namespace {

using Names = std::vector<std::string>;
using Step = Recipe::Step;
/// For each mode, the documents that a node may read.
using Inputs = std::array<Names, 3>;

const char* const side_suffix = ".side";

std::string numbered(const std::string& prefix, int number) { return prefix + std::to_string(number); }

void extend(Names& names, const Names& more) { names.insert(names.end(), more.begin(), more.end()); }

Names documents_of(const Recipe& recipe, Family family) {
  Names documents{recipe.name};
  if (!recipe.side.empty()) documents.push_back(recipe.side);
  for (const Recipe& child : recipe.children) {
    if (family == Family::wild && !child.effect) documents.push_back(child.name);
  }
  return documents;
}

std::vector<Step> random_steps(Dice& dice, const Names& inputs, bool has_child) {
  using enum Step::Kind;
  const std::vector<Step::Kind> kinds{read, read, read, read_and_catch, branch, branch};
  std::vector<Step> steps;
  const auto insert = [&](Step::Kind kind) {
    steps.insert(steps.begin() + 1 + dice.below(static_cast<int>(steps.size())), Step{kind});
  };
  for (int count = 1 + dice.below(3); count > 0; --count) {
    steps.push_back({dice.pick(kinds), dice.pick(inputs), dice.pick(inputs)});
  }
  if (has_child) insert(make_child);
  if (dice.one_in(6)) insert(fail);
  return steps;
}

void fill(Recipe& recipe, Dice& dice, const Inputs& inputs) {
  recipe.modulus = 2 + dice.below(8);
  recipe.render = dice.one_in(3);
  recipe.async = dice.one_in(8);
  for (Recipe& child : recipe.children) {
    child.reads_mode = recipe.reads_mode;
    fill(child, dice, inputs);
  }
  for (const Mode mode : {forward, backward, tangled}) {
    recipe.steps.at(mode) = random_steps(dice, inputs.at(mode), !recipe.children.empty());
  }
}

Recipe outline(Dice& dice, Family family, const std::string& name, bool effect) {
  Recipe recipe{
      .name = name, .effect = effect, .split = family == Family::wild && dice.one_in(effect ? 2 : 8)};
  if (dice.one_in(4)) {
    const bool child_is_effect = (effect || family == Family::wild) && dice.one_in(2);
    recipe.children.push_back(outline(dice, family, name + ".child", child_is_effect));
  }
  return recipe;
}

Recipe named_computation(Dice& dice, Family family, const std::string& name) {
  Recipe recipe = outline(dice, family, name, false);
  if (dice.one_in(5)) {
    recipe.side = name + side_suffix;
    recipe.materializer = dice.one_in(4);
  }
  return recipe;
}

/// Adds computations whose edges reverse with the mode, above the documents in `base`.
void add_reversible(Graph& graph, Dice& dice, const Names& base, Family family) {
  std::vector<Recipe> layer;
  for (int count = 2 + dice.below(10); count > 0; --count) {
    layer.push_back(named_computation(dice, family, numbered("r", count)));
  }
  for (Recipe& recipe : layer) {
    Inputs inputs;
    inputs.fill({dice.pick(base), dice.pick(base), dice.pick(graph.cells)});
    for (const Recipe& other : layer) {
      if (&other < &recipe) extend(inputs[forward], documents_of(other, family));
      if (&other > &recipe) extend(inputs[backward], documents_of(other, family));
      extend(inputs[tangled], documents_of(other, family));
    }
    recipe.reads_mode = true;
    if (family == Family::predictable && dice.one_in(5)) recipe.link = dice.pick(graph.targets);
    fill(recipe, dice, inputs);
    extend(graph.derived, documents_of(recipe, family));
    graph.computations.push_back(recipe);
  }
}

int take_step(const Step& step, const Recipe& recipe, Context& context, int state) {
  const auto mix = [&](const std::string& document) {
    return (state * 3 + context.read(document).value_or(11)) % 101;
  };
  switch (step.kind) {
    case Step::Kind::read:
      return mix(step.first);
    case Step::Kind::read_and_catch:
      try {
        return mix(step.first);
      } catch (const Error&) {
        return state + 1;
      }
    case Step::Kind::branch:
      return mix(state % 2 == 0 ? step.first : step.second);
    case Step::Kind::make_child: {
      const Recipe& child = recipe.children.front();
      if (state % 3 == 0) return state;
      context.make_child(child);
      return child.effect || state % 4 == 0 ? state : mix(child.name);
    }
    case Step::Kind::fail:
      if (state % 3 == 1) throw std::runtime_error("unlucky");
      return state;
  }
  return state;
}

}  // namespace

Graph random_graph(Dice& dice, Family family) {
  Graph graph;
  for (int count = 2 + dice.below(3); count > 0; --count) graph.cells.push_back(numbered("s", count));
  graph.targets = graph.cells;
  for (int count = 1 + dice.below(6); count > 0; --count) {
    Recipe recipe = named_computation(dice, family, numbered("c", count));
    if (family == Family::predictable && dice.one_in(5)) recipe.link = dice.pick(graph.targets);
    fill(recipe, dice, {graph.targets, graph.targets, graph.targets});
    extend(graph.targets, documents_of(recipe, family));
    extend(graph.derived, documents_of(recipe, family));
    graph.computations.push_back(std::move(recipe));
  }
  if (family == Family::predictable) graph.pointers = {"p0", "p1"};
  Names visible = graph.targets;
  extend(visible, graph.pointers);
  add_reversible(graph, dice, visible, family);

  extend(visible, graph.derived);
  for (int count = dice.pick(std::vector{0, 1, 1, 2, 3, 6}); count > 0; --count) {
    Recipe recipe = outline(dice, family, numbered("e", count), true);
    fill(recipe, dice, {visible, visible, visible});
    graph.effects.push_back(std::move(recipe));
  }
  return graph;
}

Content cook(const Recipe& recipe, Context& context) {
  const int mode = recipe.reads_mode ? context.read("mode").value_or(forward) : forward;
  int state = 0;
  for (const Step& step : recipe.steps.at(static_cast<std::size_t>(mode))) {
    state = take_step(step, recipe, context, state);
  }
  if (recipe.effect) return {Content::Kind::number, state};
  if (!recipe.side.empty()) context.write(recipe.side, state % 3);
  if (!recipe.link.empty() && state % 2 == 0) return {Content::Kind::link, 0, recipe.link};
  if (state % 13 == 0) return {};
  return {Content::Kind::number, state % recipe.modulus};
}

std::string writer_of(const std::string& document) {
  return document.ends_with(side_suffix) ? document.substr(0, document.rfind('.')) : document;
}

class Model::Run final : public Context {
 public:
  explicit Run(Model& model) : model_(model) {}

  std::optional<int> read(const std::string& document) override {
    const Content content = model_.demand(document);
    reads.emplace_back(document, content);
    if (content.kind == Content::Kind::error) throw Error(ErrorCode::thrown, "", {.node = content.name});
    if (content.kind == Content::Kind::link) return read(content.name);
    return content.kind == Content::Kind::number ? std::optional(content.number) : std::nullopt;
  }
  void write(const std::string& document, int value) override {
    writes[document] = {Content::Kind::number, value};
  }
  void make_child(const Recipe& child) override {
    made_child = true;
    if (model_.has(child.name)) return;
    model_.add(child);
    model_.provisional_.push_back(child.name);
  }

  Reads reads;
  std::map<std::string, Content> writes;
  bool made_child = false;

 private:
  Model& model_;
};

void Model::add(const Recipe& recipe) { nodes_[recipe.name] = Node{&recipe}; }

void Model::remove(const std::string& name) {
  const auto node = nodes_.extract(name);
  if (!node) return;
  for (const Recipe& child : node.mapped().recipe->children) remove(child.name);
}

void Model::drop(const Recipe& child) {
  if (!has(child.name)) return;
  for (const Recipe& grandchild : child.children) drop(grandchild);
  documents_.erase(child.name);
  remove(child.name);
}

std::set<std::string> Model::names() const {
  std::set<std::string> names;
  for (const auto& [name, node] : nodes_) names.insert(name);
  return names;
}

Content Model::held(const std::string& document) const {
  const auto found = documents_.find(document);
  if (found == documents_.end()) return {};
  return found->second.kind == Content::Kind::link ? held(found->second.name) : found->second;
}

Content Model::demand(const std::string& document) {
  const std::string writer = writer_of(document);
  if (has(writer)) {
    evaluate(writer);
    const Node& node = nodes_.at(writer);
    if (node.failure) return {Content::Kind::error, 0, *node.failure};
  }
  return documents_[document];
}

void Model::evaluate(const std::string& name) {
  if (!evaluated_.insert(name).second) return;
  Node& node = nodes_.at(name);
  const Recipe& recipe = *node.recipe;
  Run run(*this);
  Content result;
  node.failure.reset();
  try {
    result = cook(recipe, run);
  } catch (const Error& error) {
    node.failure = error.node();
  } catch (const std::runtime_error&) {
    node.failure = name;
  }
  if (node.reads == run.reads && node.output == documents_[name]) return;

  expected_.runs.insert(name);
  if (node.failure) {
    if (recipe.effect || recipe.materializer) expected_.errors.insert(*node.failure);
  } else {
    if (recipe.effect) expected_.sightings[name] = result.number;
    if (!recipe.effect) write(name, result);
    for (const auto& [document, content] : run.writes) write(document, content);
    if (!run.made_child && !recipe.children.empty()) drop(recipe.children.front());
  }
  node.reads = run.reads;
  node.output = documents_[name];
}

void Model::evaluate_root(const Recipe& recipe) {
  if (!has(recipe.name) || !(recipe.effect || recipe.materializer)) return;
  evaluate(recipe.name);
  for (const Recipe& child : recipe.children) evaluate_root(child);
}

Model::Expectation Model::step(const std::optional<std::string>& pulled) {
  expected_ = {};
  evaluated_.clear();
  // A parent's name sorts before its child's.
  for (const std::string& name : names()) {
    if (has(name)) evaluate_root(*nodes_.at(name).recipe);
  }
  expected_.live = evaluated_;
  if (pulled) {
    expected_.pulled = demand(*pulled);
    while (expected_.pulled.kind == Content::Kind::link) expected_.pulled = demand(expected_.pulled.name);
    if (expected_.pulled.kind == Content::Kind::error) expected_.errors.insert(expected_.pulled.name);
  }
  while (!provisional_.empty()) {
    for (const std::string& child : std::exchange(provisional_, {})) evaluate(child);
  }
  return expected_;
}

}  // namespace weft::test

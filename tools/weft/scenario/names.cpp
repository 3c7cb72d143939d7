#include "scenario/names.hpp"

#include "scenario/source.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <set>

namespace weft::cli {
namespace {

/// The names that one kind of thing may have in a file. Children are named as it runs, so only the literal
/// start of such a name is known.
class Vocabulary {
 public:
  void add(const std::string& name) { names_.insert(name); }

  /// Adds what the first argument of each call of `function` in a body may be.
  void add_calls(std::string_view body, std::string_view function) {
    const auto in_word = [body](std::size_t at) {
      return at < body.size() && (std::isalnum(static_cast<unsigned char>(body[at])) != 0 || body[at] == '_');
    };
    for (std::size_t at = body.find(function); at != std::string_view::npos;
         at = body.find(function, at + 1)) {
      if (!in_word(at - 1) && !in_word(at + function.size())) add_argument(body.substr(at + function.size()));
    }
  }

  /// Has it take the names of the nodes of these pieces too.
  void add(const PieceNames& pieces) { pieces_ = &pieces; }

  /// Has it note unknown names there, and refuse none.
  void pass_to(std::map<std::string, int>& unknown) { unknown_ = &unknown; }

  void require(const std::string& name, int line, std::string_view kind) const {
    if (names_.contains(name) || (pieces_ != nullptr && pieces_->is_node(name))) return;
    for (std::size_t size = 0; size <= name.size(); ++size) {
      if (prefixes_.contains(name.substr(0, size))) return;
    }
    if (unknown_ != nullptr) {
      unknown_->try_emplace(name, line);
      return;
    }
    throw BadFile(line, fmt::format("no {} is named {}{}", kind, quote(name),
                                    suggestion(name, {names_.begin(), names_.end()})));
  }

 private:
  static bool take(std::string_view& text, std::string_view token) {
    text.remove_prefix(std::min(text.find_first_not_of(" \t\n"), text.size()));
    if (!text.starts_with(token)) return false;
    text.remove_prefix(token.size());
    return true;
  }

  void add_argument(std::string_view call) {
    const bool literal = take(call, "(") && (take(call, "'") || take(call, "\""));
    const std::size_t end = call.find_first_of("'\"\\");
    if (!literal || end == std::string_view::npos) {
      prefixes_.insert("");
      return;
    }
    std::string_view start = call.substr(0, end);
    take(start, "main:");
    call.remove_prefix(end + 1);
    if (take(call, ",") || take(call, ")")) {
      names_.emplace(start);
    } else {
      prefixes_.emplace(take(call, "..") ? start : "");
    }
  }

  std::set<std::string> names_;
  std::set<std::string> prefixes_;
  const PieceNames* pieces_ = nullptr;
  std::map<std::string, int>* unknown_ = nullptr;
};

class Names {
 public:
  Names(const Scenario& scenario, std::map<std::string, int>& host_names) : audit_(scenario.audit) {
    for (const char* edit : {"set", "delete", "edit", "pull", "label", "retry", "discard"})
      anything_.add(edit);
    for (const Step& step : scenario.steps) learn(step);
    anything_.add(pieces_);
    streams_.add(pieces_);
    if (scenario.nodes == Nodes::file) return;
    for (Vocabulary* names : {&anything_, &effects_, &streams_, &boundaries_}) names->pass_to(host_names);
  }

  void check(const Step& step) const {
    if (const auto* reject = step.as<step::Reject>())
      anything_.require(reject->name, step.line, "node or handler");
    if (const auto* amend = step.as<step::Amend>()) streams_.require(amend->stream, step.line, "stream");
    if (const auto* cancel = step.as<step::Cancel>())
      transitions_.require(cancel->name, step.line, "transition");
    if (const auto* halt = step.as<step::OnPieces>();
        halt != nullptr && halt->verb == step::OnPieces::Verb::halt)
      haltable_.require(halt->subject.str(), step.line, "piece or view");
    if (const auto* expect = step.as<step::Expect>()) {
      for (const Check& claim : expect->checks) check(claim);
    }
  }

 private:
  void learn(const Step& step) {
    if (const auto* define = step.as<step::Define>()) {
      const Definition& definition = *define->definition;
      anything_.add(definition.name);
      if (definition.kind == NodeKind::effect) effects_.add(definition.name);
      if (definition.kind == NodeKind::handler) streams_.add(definition.name);
      if (definition.kind == NodeKind::boundary) boundaries_.add(definition.name);
      if (definition.body) learn(*definition.body);
    } else if (const auto* send = step.as<step::Send>()) {
      anything_.add(send->stream.str());
      streams_.add(send->stream.str());
    } else if (const auto* edit = step.as<step::Edit>()) {
      learn(*edit->body);
    } else if (const auto* transition = step.as<step::Transition>()) {
      anything_.add(transition->name);
      transitions_.add(transition->name);
      learn(*transition->body);
    } else if (const auto* restart = step.as<step::Restart>()) {
      for (const auto& change : restart->changed) learn(*change.second);
    } else if (const auto* on_pieces = step.as<step::OnPieces>()) {
      learn(*on_pieces);
    }
  }

  void learn(const step::OnPieces& step) {
    using Verb = step::OnPieces::Verb;
    pieces_.learn(step);
    for (const char* edit : {"start", "resume", "link", "post"}) anything_.add(edit);
    if (step.verb == Verb::piece || step.verb == Verb::view) haltable_.add(step.subject.str());
    if (step.verb != Verb::view) return;
    anything_.add(step.subject.str());
    effects_.add(step.subject.str());
  }

  void learn(const Body& body) {
    for (const char* function : {"compute", "effect", "send"}) anything_.add_calls(body.text, function);
    effects_.add_calls(body.text, "effect");
    streams_.add_calls(body.text, "send");
  }

  void check(const Check& claim) const {
    const std::string& key = claim.key;
    if (key == "seen" || key == "last") {
      effects_.require(claim.subject, claim.line, "effect");
    } else if (key == "suspended" || key == "caught") {
      boundaries_.require(claim.subject, claim.line, "boundary");
      for (const std::string& name : claim.names) anything_.require(name, claim.line, "node");
    } else if (key == "transitions") {
      transitions_.require(claim.subject, claim.line, "transition");
    } else if (key == "events" || key == "set_aside" || key == "results") {
      streams_.require(claim.subject, claim.line, "stream");
    } else if (key == "runs" || key == "registered" || key == "live" || key == "dormant" || key == "causes") {
      anything_.require(claim.subject, claim.line, "node or handler");
    } else if (key == "errors" || key == "errors_among") {
      for (const ErrorClaim& error : claim.errors) {
        if (error.node) anything_.require(*error.node, claim.line, "node or handler");
      }
    } else if (key == "order" || key == "non_settling") {
      for (const std::string& name : claim.names) anything_.require(name, claim.line, "node or handler");
    } else if (key == "consistent" && !audit_) {
      throw BadFile(claim.line, R"('consistent' needs "audit": true at the top of the file)");
    }
  }

  bool audit_;
  Vocabulary anything_, effects_, streams_, boundaries_, transitions_, haltable_;
  PieceNames pieces_;
};

/// Whether a step needs its runtime to be running. What it recorded, and the store, can be checked after.
bool needs_runtime(const Step& step) {
  const auto* expect = step.as<step::Expect>();
  if (expect == nullptr) return step.as<step::Advance>() == nullptr && step.as<step::Restart>() == nullptr;
  static const std::set<std::string> asked{"values", "absent", "labels", "suspended", "caught", "consistent"};
  return std::ranges::any_of(expect->checks, [](const Check& check) { return asked.contains(check.key); });
}

/// A runtime starts empty when it is first named, so claims such as "no errors" hold of any misspelt one.
void check_expected_runtimes(const Scenario& scenario) {
  std::set<std::string> used;
  for (const Step& step : scenario.steps) {
    if (step.as<step::Expect>() == nullptr && step.as<step::Advance>() == nullptr) used.insert(step.on);
  }
  if (used.empty()) used.insert("a");
  for (const Step& step : scenario.steps) {
    const auto* expect = step.as<step::Expect>();
    if (expect == nullptr || used.contains(step.on)) continue;
    // A claim about the store needs at most a user, and `consistent` is as random as the rest of an audit.
    const bool has_user = step.on == "a" || scenario.users.contains(step.on);
    const auto needs_no_steps = [has_user](const Check& check) {
      const std::string& key = check.key;
      if (key != "stored" && key != "unstored" && key != "set_aside") return key == "consistent";
      return has_user || Address(check.subject).scope() == Address::Scope::shared;
    };
    if (std::ranges::all_of(expect->checks, needs_no_steps)) continue;
    throw BadFile(step.line, fmt::format("this expectation is on the runtime {}, which no other step names{}",
                                         quote(step.on), suggestion(step.on, {used.begin(), used.end()})));
  }
}

template <class Change>
void amend(std::shared_ptr<const Definition>& definition, Change change) {
  auto copy = std::make_shared<Definition>(*definition);
  change(*copy);
  definition = std::move(copy);
}

}  // namespace

std::map<std::string, int> check_names(const Scenario& scenario) {
  std::map<std::string, int> host_names;
  const Names names(scenario, host_names);
  for (const Step& step : scenario.steps) names.check(step);
  check_expected_runtimes(scenario);

  // Once one of these is put off, only the replay can tell which comes first.
  std::map<std::string, Roster> rosters;
  for (const Step& step : scenario.steps) {
    const bool structural = step.as<step::Define>() != nullptr || step.as<step::Remove>() != nullptr ||
                            step.as<step::Stop>() != nullptr || step.as<step::Restart>() != nullptr;
    if (step.after && structural) break;
    if (!step.after) rosters.try_emplace(step.on, scenario.nodes).first->second.apply(step);
  }
  return host_names;
}

Gate changed_gate(Gate gate, const step::SetGate& change) {
  return {.debounce = change.debounce.value_or(gate.debounce),
          .max_wait = change.max_wait.value_or(gate.max_wait),
          .throttle = change.throttle.value_or(gate.throttle)};
}

void Roster::check_running(const Step& step) const {
  if (stopped_at_ && needs_runtime(step)) {
    throw BadFile(step.line, fmt::format("runtime {} was stopped on line {}; start it first", quote(step.on),
                                         *stopped_at_));
  }
  if (!stopped_at_ && mentioned_ && step.as<step::Restart>() != nullptr) {
    throw BadFile(step.line, fmt::format("runtime {} is running; stop it first", quote(step.on)));
  }
}

bool Roster::left_to_host(const std::string& name) const {
  const auto next = entries_.lower_bound({name, Family::node});
  return hosted_ && (next == entries_.end() || next->first.first != name);
}

void Roster::apply(const Step& step) {
  check_running(step);
  mentioned_ = mentioned_ || step.as<step::Advance>() == nullptr;
  if (const auto* definition = step.as<step::Define>()) {
    define(step, definition->definition);
  } else if (const auto* removal = step.as<step::Remove>()) {
    remove(step, removal->name);
  } else if (const auto* order = step.as<step::Drive>()) {
    if (!left_to_host(order->boundary)) drive(step, *order);
  } else if (const auto* gate = step.as<step::SetGate>()) {
    if (left_to_host(gate->name)) return;
    Entry& entry = *named(gate->name, step, "gate").front();
    if (entry.definition->kind > NodeKind::effect)
      throw BadFile(step.line, fmt::format("a {} takes no gate", to_string(entry.definition->kind)));
    amend(entry.definition, [gate](Definition& made) { made.gate = changed_gate(made.gate, *gate); });
  } else if (step.as<step::Stop>() != nullptr) {
    stopped_at_ = step.line;
  } else if (const auto* restart = step.as<step::Restart>()) {
    stopped_at_.reset();
    for (const auto& change : restart->changed) {
      Entry& entry = *named(change.first, step, "change").front();
      if (!entry.definition->body) throw BadFile(step.line, "a boundary has no body to change");
      amend(entry.definition, [&](Definition& made) { made.body = change.second; });
    }
  }
}

Roster::Key Roster::key_of(const Definition& definition) {
  if (definition.kind == NodeKind::boundary) return {definition.name, Family::boundary};
  return {definition.name, definition.kind == NodeKind::handler ? Family::handler : Family::node};
}

void Roster::define(const Step& step, const std::shared_ptr<const Definition>& definition) {
  if (!definition->in.empty() && !left_to_host(definition->in)) boundary(definition->in, step);
  const Key key = key_of(*definition);
  const auto [entry, added] =
      entries_.try_emplace(key, Entry{.definition = definition, .order = ++defined_, .line = step.line});
  if (added) return;
  throw BadFile(step.line, fmt::format("there is already a {} named {}, from line {}",
                                       key.second == Family::node ? "node" : to_string(definition->kind),
                                       quote(key.first), entry->second.line));
}

void Roster::remove(const Step& step, const std::string& name) {
  removed_.clear();
  if (left_to_host(name)) return;
  for (const Entry* entry : named(name, step, "remove")) removed_.push_back(key_of(*entry->definition));
  for (std::size_t i = 0; i < removed_.size(); ++i) {
    entries_.erase(removed_[i]);
    if (removed_[i].second != Family::boundary) continue;
    for (const auto& [key, entry] : entries_) {
      if (entry.definition->in == removed_[i].first) removed_.push_back(key);
    }
  }
}

void Roster::drive(const Step& step, const step::Drive& drive) {
  Entry& entry = boundary(drive.boundary, step);
  const BoundaryKind kind = entry.definition->boundary_kind;
  if (drive.order == step::Drive::Order::flush) {
    if (kind == BoundaryKind::manual || kind == BoundaryKind::interval || kind == BoundaryKind::custom)
      return;
    throw BadFile(step.line, "only a manual or an interval boundary, or a custom one, can be flushed");
  }
  if (drive.order == step::Drive::Order::queue) {
    if (kind != BoundaryKind::custom) throw BadFile(step.line, "only a custom boundary takes 'runs'");
    amend(entry.definition, [&](Definition& made) { made.boundary.phases = drive.phases; });
    return;
  }
  if (kind != BoundaryKind::offscreen)
    throw BadFile(step.line, "only an offscreen boundary can be hidden or shown");
  amend(entry.definition,
        [&](Definition& made) { made.boundary.hidden = drive.order == step::Drive::Order::hide; });
}

Roster::Entry& Roster::boundary(const std::string& name, const Step& step) {
  if (const auto found = entries_.find({name, Family::boundary}); found != entries_.end())
    return found->second;
  std::vector<std::string> valid;
  for (const auto& [key, entry] : entries_) {
    if (key.second == Family::boundary) valid.push_back(key.first);
  }
  throw BadFile(step.line, fmt::format("runtime {} has no boundary named {} now{}", quote(step.on),
                                       quote(name), suggestion(name, valid)));
}

std::vector<const Definition*> Roster::boundaries_round(const Definition& definition) const {
  std::vector<const Definition*> found;
  for (const Definition* inner = &definition; !inner->in.empty(); inner = found.back()) {
    found.push_back(entries_.at({inner->in, Family::boundary}).definition.get());
  }
  return found;
}

std::vector<Roster::Entry*> Roster::named(const std::string& name, const Step& step, std::string_view verb) {
  std::vector<Entry*> found;
  for (const Family family : {Family::node, Family::handler, Family::boundary}) {
    if (const auto entry = entries_.find({name, family}); entry != entries_.end())
      found.push_back(&entry->second);
  }
  if (!found.empty()) return found;
  std::vector<std::string> valid;
  valid.reserve(entries_.size());
  for (const auto& entry : entries_) valid.push_back(entry.first.first);
  throw BadFile(step.line,
                fmt::format("cannot {} {}: runtime {} has nothing at the top level of that name now, and a "
                            "child answers only to its parent{}",
                            verb, quote(name), quote(step.on), suggestion(name, valid)));
}

const Definition* Roster::node(const std::string& name) const {
  const auto found = entries_.find({name, Family::node});
  return found == entries_.end() ? nullptr : found->second.definition.get();
}

std::vector<std::shared_ptr<const Definition>> Roster::definitions() const {
  std::map<std::uint64_t, const Entry*> ordered;
  for (const auto& [key, entry] : entries_) ordered[entry.order] = &entry;
  std::vector<std::shared_ptr<const Definition>> made;
  made.reserve(ordered.size());
  for (const auto& [order, entry] : ordered) made.push_back(entry->definition);
  return made;
}

}  // namespace weft::cli

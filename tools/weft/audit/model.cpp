#include "audit/model.hpp"

#include <algorithm>
#include <charconv>
#include <memory>

namespace weft::cli::model {
namespace {

std::optional<std::size_t> index_of(const std::string& step) {
  std::size_t index = 0;
  std::from_chars(step.data(), step.data() + step.size(), index);
  return std::to_string(index) == step ? std::optional(index) : std::nullopt;
}

template <class Value>
Value* child(Value& parent, const std::string& step) {
  if (parent.is_object()) return parent.contains(step) ? &parent.at(step) : nullptr;
  const auto index = index_of(step);
  return parent.is_array() && index && *index < parent.size() ? &parent.at(*index) : nullptr;
}

void erase(Json& root, const Path& path) {
  Json* parent = &root;
  for (std::size_t i = 0; parent != nullptr && i + 1 < path.size(); ++i) parent = child(*parent, path[i]);
  if (parent == nullptr || child(*parent, path.back()) == nullptr) return;
  if (parent->is_object()) {
    parent->erase(path.back());
  } else {
    parent->erase(*index_of(path.back()));
  }
}

Address follow(const Json& link, const Address& container) {
  const Json& fields = link.at("/").at("link@1");
  const std::string own = container.document().str();
  const std::string own_id = own.substr(own.find(':') + 1);
  Address target(fields.value("space", container.space()) + ":" + fields.value("id", own_id));
  for (const Json& step : fields.value("path", Json::array())) {
    target = target.key(step.is_string() ? step.get<std::string>() : step.dump());
  }
  return target;
}

}  // namespace

Maybe at(const Maybe& document, const Path& path) {
  const Json* value = document ? &*document : nullptr;
  for (std::size_t i = 0; value != nullptr && i < path.size(); ++i) value = child(*value, path[i]);
  return value == nullptr ? std::nullopt : Maybe(*value);
}

bool write(Maybe& document, const Path& path, const Maybe& value) {
  if (path.empty()) {
    document = value;
    return true;
  }
  if (!value) {
    if (document) erase(*document, path);
    return true;
  }
  if (!document) document = Json::object();
  Json* place = &*document;
  // Whatever is missing is made as an object, so nothing can fail once something has been made.
  for (const std::string& step : path) {
    if (Json* next = child(*place, step)) {
      place = next;
    } else if (place->is_object()) {
      place = &((*place)[step] = Json::object());
    } else if (place->is_array() && index_of(step) == place->size()) {
      place = &place->emplace_back(Json::object());
    } else {
      return false;
    }
  }
  *place = *value;
  return true;
}

Maybe shape(const Maybe& value) {
  Maybe made = value;
  if (made && made->is_structured()) std::fill(made->begin(), made->end(), nullptr);
  return made;
}

bool is_link(const Json& value) {
  return value.is_object() && value.contains("/") && value.at("/").contains("link@1");
}

bool holds_link(const Json& value) {
  return is_link(value) || (value.is_structured() && std::any_of(value.begin(), value.end(), holds_link));
}

class Evaluation::Host final : public ScriptHost {
 public:
  Host(Evaluation& evaluation, Run& run) : evaluation_(evaluation), run_(run) {}

  Maybe find(const Address& address) override {
    const Address place = resolve(address, Last::follow);
    run_.read.insert(place.document().str());
    return at(document(place), place.path());
  }
  Maybe peek(const Address& address) override {
    if (evaluation_.peeks_ == Peeks::unknown || !self.empty()) run_.known = false;
    return find(address);
  }
  std::optional<std::vector<std::string>> keys(const Address& address) override {
    const Maybe value = find(address);
    if (!value || !value->is_object()) return std::nullopt;
    std::vector<std::string> names;
    for (const auto& member : value->get_ref<const Json::object_t&>()) names.push_back(member.first);
    return names;
  }
  std::optional<std::size_t> size(const Address& address) override {
    const Maybe value = find(address);
    return value && value->is_structured() ? std::optional(value->size()) : std::nullopt;
  }
  /// Of tasks, the model knows only one that has come to rest.
  bool pending(const Address& task) override {
    const auto transition = evaluation_.transitions_.find(task.str());
    if (transition != evaluation_.transitions_.end() && !evaluation_.computes(task.str()))
      return transition->second;
    run_.known = run_.known && evaluation_.computations_.contains(task.str());
    if (run_.known && evaluation_.tasks_.contains(task.str()))
      run_.known = evaluation_.derive(task.str()).known;
    return false;
  }
  bool suspended(const std::string& /*boundary*/) override {
    run_.known = false;
    return false;
  }
  void set(const Address& address, const Json& value) override {
    change(resolve(address, Last::redirect), value);
  }
  void erase(const Address& address) override { change(resolve(address, Last::redirect), std::nullopt); }
  void push(const Address& address, const Json& item) override {
    Json list = find(address).value_or(Json::array());
    if (!list.is_array()) throw Error(ErrorCode::bad_path, "not an array");
    list.push_back(item);
    change(resolve(address, Last::follow), list);
  }
  void send(const Address& /*stream*/, const Json& /*payload*/) override { ++run_.sent; }
  void send_later(const Address& stream, const Json& payload, Duration /*after*/) override {
    send(stream, payload);
  }
  void compute(const Address& output, const Script& body) override {
    evaluation_.computations_.insert_or_assign(output.str(), body);
    evaluation_.writers_.try_emplace(output.str(), output.str());
  }
  void effect(const std::string& name, const Script& body) override {
    evaluation_.child_effects_.emplace_back(name, body);
  }
  Duration now() override {
    run_.known = false;
    return {};
  }
  void log(const std::string& /*text*/) override {}
  Tx::State state() override { return Tx::State::open; }

  /// The computation that is running, whose own documents come from the sources.
  std::string self;
  bool in_transaction = false;

 private:
  /// Which links are followed at the last step (V6).
  enum class Last : std::uint8_t { follow, redirect };

  /// After a transaction has written, all is worked out again on top of its writes.
  Evaluation& current() {
    if (!in_transaction || run_.written.empty()) return evaluation_;
    if (trial_) return *trial_;
    trial_ = std::make_unique<Evaluation>(evaluation_);
    trial_->derived_.clear();
    trial_->sources_ = [this](const Address& document, Maybe& value) {
      const auto own = run_.written.find(document.str());
      if (own == run_.written.end()) return evaluation_.sources_(document, value);
      value = own->second;
      return true;
    };
    // A task would have to start if the writes reach it, which the model does not follow.
    trial_->obscured_.insert(evaluation_.tasks_.begin(), evaluation_.tasks_.end());
    return *trial_;
  }

  Maybe document(const Address& address) {
    const std::string name = address.document().str();
    if (const auto own = run_.written.find(name); own != run_.written.end()) return own->second;
    if (const auto given = evaluation_.assumed_.find(name);
        self.empty() && given != evaluation_.assumed_.end()) {
      if (given->second.failed) throw Error(ErrorCode::thrown, "an input failed");
      return given->second.result;
    }
    const auto writer = current().writers_.find(name);
    if (writer != current().writers_.end() && writer->second != self) {
      // The real run may have stopped, or gone another way, so this need not be in demand.
      if (!run_.known) return std::nullopt;
      const Run& made = current().derive(writer->second);
      run_.known = run_.known && made.known;
      run_.input_failed = run_.input_failed || made.failed;
      if (made.known && made.failed) throw Error(ErrorCode::thrown, "an input failed");
      if (writer->second == name) return made.result;
      if (const auto side = made.written.find(name); side != made.written.end()) return side->second;
    }
    Maybe value;
    if (!evaluation_.sources_(address.document(), value)) run_.known = false;
    return value;
  }

  Address resolve(Address address, Last last) {
    constexpr int most_links = 100;
    for (int links = 0; links < most_links; ++links) {
      const Path path = address.path();
      const Maybe root = document(address);
      const Json* value = root ? &*root : nullptr;
      std::size_t depth = 0;
      while (value != nullptr && !is_link(*value) && depth < path.size())
        value = child(*value, path[depth++]);
      if (value == nullptr || !is_link(*value)) return address;
      try {
        const bool redirects = value->at("/").at("link@1").value("overwrite", "") == "redirect";
        if (depth == path.size() && last == Last::redirect && !redirects) return address;
        address = follow(*value, address);
      } catch (const Json::exception&) {
        break;
      }
      for (; depth < path.size(); ++depth) address = address.key(path[depth]);
    }
    throw Error(ErrorCode::bad_link, "the links lead nowhere");
  }

  void change(const Address& place, const Maybe& value) {
    Maybe changed = document(place);
    if (!write(changed, place.path(), value)) throw Error(ErrorCode::bad_path, "the write does not apply");
    run_.written[place.document().str()] = std::move(changed);
    trial_.reset();
  }

  Evaluation& evaluation_;
  Run& run_;
  std::unique_ptr<Evaluation> trial_;
};

namespace {

template <class Produce>
void record(Evaluation::Run& run, const Produce& produce) {
  try {
    run.result = produce();
  } catch (const Error&) {
    run.failed = true;
    run.written.clear();
  }
}

}  // namespace

void Evaluation::define(const Definition& computation) {
  computations_.insert_or_assign(computation.name, computation.body->script);
  if (computation.takes) tasks_.insert(computation.name);
  if (computation.takes || !computation.compute.writes.empty() || !computation.compute.envelope.empty())
    indirect_.insert(computation.name);
  writers_[computation.name] = computation.name;
  for (const auto* surface : {&computation.compute.writes, &computation.compute.envelope}) {
    for (const Address& address : *surface) {
      // The model knows whole documents with one writer each.
      const auto [writer, added] = writers_.try_emplace(address.document().str(), computation.name);
      if (!added || address != address.document()) obscured_.insert({writer->second, computation.name});
    }
  }
}

Evaluation::Run Evaluation::run(const Script& script) {
  Run made;
  Host host(*this, made);
  record(made, [&] { return script.run(host); });
  return made;
}

Evaluation::Run Evaluation::transact(const Script& script, const Json* event) {
  Run made;
  Host host(*this, made);
  host.in_transaction = true;
  record(made, [&] { return script.run(host, event); });
  return made;
}

Evaluation::Run Evaluation::read(const Address& address) {
  Run made;
  Host host(*this, made);
  record(made, [&] { return host.find(address); });
  return made;
}

Evaluation::Run Evaluation::evaluate(const std::string& computation) {
  Run made;
  Host host(*this, made);
  host.self = computation;
  // The run may name a child anew, which replaces a script.
  const Script script = computations_.at(computation);
  record(made, [&] { return script.run(host); });
  return made;
}

const Evaluation::Run& Evaluation::derive(const std::string& computation) {
  constexpr std::size_t deepest = 100;
  static const Run unknown{.known = false};
  static const Run nothing_yet;
  if (const auto found = derived_.find(computation); found != derived_.end()) return found->second;
  if (obscured_.contains(computation) || groups_.size() == deepest)
    return derived_.emplace(computation, unknown).first->second;
  for (std::size_t i = 0; i < groups_.size(); ++i) {
    const auto member = groups_[i].members.find(computation);
    if (member == groups_[i].members.end()) continue;
    if (i + 1 != groups_.size()) {
      closed_at_ = i;
      return unknown;
    }
    groups_[i].read_too_early = groups_[i].read_too_early || !member->second;
    return member->second ? *member->second : nothing_yet;
  }
  groups_.push_back({{{computation, std::nullopt}}});
  Run first = evaluate(computation);
  if (!closed_at_) groups_.back().members[computation] = std::move(first);
  while (closed_at_ == groups_.size() - 1) {
    closed_at_.reset();
    take_turns();
  }
  Group group = std::move(groups_.back());
  groups_.pop_back();
  if (closed_at_) {
    groups_.back().members.merge(group.members);
    return unknown;
  }
  for (auto& [name, run] : group.members) derived_.emplace(name, run.value_or(unknown));
  return derived_.at(computation);
}

void Evaluation::take_turns() {
  constexpr int most_turns = 200;
  auto& members = groups_.back().members;
  for (auto& [name, run] : members) run.reset();
  if (std::ranges::any_of(members, [this](const auto& member) { return indirect_.contains(member.first); }))
    return;
  bool last_chance = false;
  for (int turn = 0; turn < most_turns; ++turn) {
    const bool changed = take_one_turn(last_chance);
    if (closed_at_) return;
    if (std::ranges::any_of(members,
                            [](const auto& member) { return member.second && !member.second->known; })) {
      for (auto& [name, run] : members) run.reset();
      return;
    }
    if (changed) continue;
    if (std::ranges::all_of(members, [](const auto& member) { return member.second.has_value(); })) return;
    last_chance = true;
    for (auto& [name, run] : members) run = run.value_or(Run{.failed = true});
  }
  for (auto& [name, run] : members) run = Run{.failed = true};
}

bool Evaluation::take_one_turn(bool last_chance) {
  bool changed = false;
  Group& group = groups_.back();
  for (auto& [name, latest] : group.members) {
    group.read_too_early = false;
    std::optional<Run> run = evaluate(name);
    if (closed_at_) break;
    if (run->known && run->failed && !run->input_failed && group.read_too_early && !last_chance) run.reset();
    changed = changed || run.has_value() != latest.has_value() ||
              (run && (run->failed != latest->failed || run->result != latest->result));
    latest = std::move(run);
  }
  return changed;
}

}  // namespace weft::cli::model

#include "experiment/experiment.hpp"

#include "scenario/counters.hpp"
#include "scenario/field_reader.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <tuple>

namespace weft::cli {
namespace {

using read::field;
using read::optional_field;
using Seconds = std::chrono::duration<double>;

constexpr bool required = true;
constexpr std::uint64_t max_runtimes = 64;
constexpr std::size_t max_variants = 64;
constexpr std::size_t max_flows = 1000;
constexpr Duration longest_time = std::chrono::days(365);

/// What the top level sets for all variants, and a variant for itself.
const Fields& setting_fields() {
  static const Fields fields{{"lanes", Type::choice, "", !required, lane_policies()},
                             {"lane_key", Type::lua, ""},
                             {"confirmed", Type::any, ""},
                             {"heavy", Type::choice, "", !required, {"transition", "urgent"}},
                             {"runtimes", Type::integer, ""},
                             {"latency", Type::any, ""},
                             {"load", Type::any, ""},
                             {"note", Type::any, ""}};
  return fields;
}

const Fields& file_fields() {
  static const Fields fields{{"experiment", Type::version, "", required},
                             {"title", Type::text, ""},
                             {"steps", Type::steps, "", required},
                             {"arrivals", Type::any, "", required},
                             {"variants", Type::any, ""},
                             {"duration", Type::milliseconds, "", required},
                             {"warmup", Type::milliseconds, ""},
                             {"timeline", Type::milliseconds, ""},
                             {"seed", Type::integer, ""},
                             {"seeds", Type::integer, ""}};
  return fields;
}

/// In the order of `Arrival::Verb`.
const std::vector<Fields>& arrival_forms() {
  const Field event{"event", Type::any, ""};
  const Field cost{"cost", Type::milliseconds, ""};
  const Field name{"name", Type::text, ""};
  static const std::vector<Fields> forms{{{"send", Type::text, ""}, event},
                                         {{"set", Type::text, ""}, {"value", Type::any, "", required}, name},
                                         {{"edit", Type::lua, ""}, event, cost, name},
                                         {{"transition", Type::text, ""},
                                          {"run", Type::lua, "", required},
                                          event,
                                          cost,
                                          {"priority", Type::signed_integer, ""},
                                          {"deadline", Type::milliseconds, ""}}};
  return forms;
}

const Fields& process_fields() {
  static const Fields fields{{"process", Type::choice, "", required, {"steady", "poisson", "bursts"}},
                             {"rate", Type::any, "", required},
                             {"burst", Type::integer, ""},
                             {"gap", Type::milliseconds, ""},
                             {"keys", Type::integer, ""},
                             {"on", Type::integer, ""},
                             {"note", Type::any, ""}};
  return fields;
}

auto count_up_to(std::uint64_t most) {
  return [most](const Source& source) {
    const double number = source.value.is_number() ? source.value.get<double>() : 0;
    if (number < 1 || number > static_cast<double>(most) || number != std::floor(number))
      read::wrong(source, fmt::format("a whole number, from 1 to {}", most));
    return static_cast<std::uint64_t>(number);
  };
}

double read_factor(const Source& source) {
  const double number = source.value.is_number() ? source.value.get<double>() : 0;
  if (number < 1e-6 || number > 1e9) read::wrong(source, "a number, from 1e-6 to 1e9");
  return number;
}

Duration read_time(const Source& source) {
  const Duration time = read::milliseconds(source);
  if (time > longest_time) read::wrong(source, "a year at most");
  return time;
}

Duration read_span(const Source& source) {
  const Duration time = read_time(source);
  if (time == Duration{}) read::wrong(source, "a number of milliseconds above 0");
  return time;
}

std::map<std::string, Duration> read_latency(const Source& source) {
  if (source.value.is_number()) return {{"*", read_time(source)}};
  if (!source.value.is_object()) read::wrong(source, R"(milliseconds, or such as {"main": 5, "*": 40})");
  std::map<std::string, Duration> made;
  for (const Source& space : source.items)
    made[space.key == "*" ? space.key : read::space(read::key_of(space))] = read_time(space);
  return made;
}

const std::vector<Source>& read_items(const Source& source, std::size_t most) {
  if (read::list(source).empty() || source.items.size() > most)
    read::wrong(source, fmt::format("a list of 1 to {} items", most));
  return source.items;
}

Arrival::Verb find_verb(const Source& source) {
  if (!source.value.is_object())
    read::wrong(source, R"(an arrival, such as {"send": "click", "process": "poisson", "rate": 10})");
  const std::vector<Fields>& forms = arrival_forms();
  const auto form =
      std::ranges::find_if(forms, [&](const Fields& known) { return source.find(known[0].name); });
  if (form == forms.end()) {
    Fields any = process_fields();
    for (const Fields& known : forms) any.insert(any.end(), known.begin(), known.end());
    for (Field& known : any) known.required = false;
    read::check_fields(source, "an arrival", {&any});
    throw BadFile(source.line, "an arrival needs 'send', 'set', 'edit' or 'transition'");
  }
  read::check_fields(source, fmt::format("the arrival {}", quote((*form)[0].name)),
                     {&*form, &process_fields()});
  return static_cast<Arrival::Verb>(form - forms.begin());
}

void read_process(const Source& source, Arrival& made) {
  made.poisson = read::says(source, "process", "poisson");
  made.rate = read_factor(field(source, "rate"));
  made.keys = optional_field(source, "keys", count_up_to(1'000'000'000)).value_or(1);
  made.on = optional_field(source, "on", count_up_to(max_runtimes));
  const bool bursts = read::says(source, "process", "bursts");
  if (bursts != (source.find("burst") != nullptr) || (!bursts && source.find("gap") != nullptr))
    throw BadFile(source.line, "'bursts' needs a 'burst', and no other process takes that or a 'gap'");
  made.burst = optional_field(source, "burst", count_up_to(1'000'000)).value_or(1);
  made.gap = optional_field(source, "gap", read_time).value_or(Duration{});
}

class Parser {
 public:
  Experiment parse(const Source& root) && {
    if (!root.value.is_object()) read::wrong(root, R"(an experiment: {"experiment": 1, ...})");
    if (const Source* scenario = root.find("scenario"))
      throw BadFile(scenario->line,
                    R"(this is a scenario, for `weft replay`; an experiment has "experiment": 1)");
    if (const Source* version = root.find("experiment"); version != nullptr && version->value != 1)
      read::wrong(*version, "1, the only version that this weft reads");
    read::check_fields(root, "an experiment", {&file_fields(), &setting_fields()});
    made_.title = optional_field(root, "title", read::text).value_or("");
    made_.duration = read_span(field(root, "duration"));
    made_.warmup = optional_field(root, "warmup", read_time).value_or(Duration{});
    made_.first_seed = optional_field(root, "seed", read::integer).value_or(made_.first_seed);
    made_.seeds = optional_field(root, "seeds", count_up_to(max_seeds)).value_or(made_.seeds);
    read_steps(field(root, "steps"));
    for (const Source& arrival : read_items(field(root, "arrivals"), max_flows))
      made_.arrivals.push_back(read_arrival(arrival));
    read_variants(root);
    made_.timeline =
        std::min(made_.duration, optional_field(root, "timeline", read_span).value_or(legible_span()));
    return std::move(made_);
  }

 private:
  void read_steps(const Source& steps) {
    const Source version{.value = 1, .key = "scenario"};
    made_.steps = read_scenario({.value = Json::object(), .items = {version, steps}}).steps;
    Duration advanced{};
    for (const Step& step : made_.steps) {
      const auto* define = step.as<step::Define>();
      const auto* advance = step.as<step::Advance>();
      if (step.on != "a" || step.after)
        throw BadFile(step.line, "every runtime takes each step in turn, so a step has no 'on' or 'after'");
      if (define == nullptr && advance == nullptr && step.as<step::Write>() == nullptr &&
          step.as<step::Edit>() == nullptr && step.as<step::Pull>() == nullptr &&
          step.as<step::DeclareLabel>() == nullptr) {
        throw BadFile(step.line,
                      "an experiment's steps only build its graph, with compute, task, effect, handler, "
                      "boundary, set, delete, edit, pull, label, advance and repeat");
      }
      if (advance != nullptr) advanced += advance->duration;
      if (advanced > longest_time) throw BadFile(step.line, "the steps take more than a year");
      if (define != nullptr && define->definition->kind == NodeKind::handler)
        handlers_.insert(define->definition->name);
    }
  }

  [[nodiscard]] std::string read_stream(const Source& source) const {
    std::string name = read::name(source);
    if (handlers_.contains(name)) return name;
    throw BadFile(source.line, fmt::format("no handler is named {}{}", quote(name),
                                           suggestion(name, {handlers_.begin(), handlers_.end()})));
  }

  Arrival read_arrival(const Source& source) {
    Arrival made{.verb = find_verb(source), .line = source.line};
    read_process(source, made);
    const Source& verb = field(source, arrival_forms()[static_cast<std::size_t>(made.verb)][0].name);
    if (const Source* payload = source.find(made.verb == Arrival::Verb::set ? "value" : "event"))
      made.payload = *payload;
    made.cost = optional_field(source, "cost", read_time).value_or(Duration{});
    made.options = read::transition_options(source);
    if (made.verb == Arrival::Verb::edit) {
      made.body = bodies_.read(verb);
      made.name = "edit";
    } else if (made.verb == Arrival::Verb::transition) {
      made.body = bodies_.read(field(source, "run"));
      made.name = read::name(verb);
    } else {
      made.target = verb;
      made.name = read::text(verb);
      for (const std::uint64_t key : {std::uint64_t{1}, made.keys}) {
        const Call call{.time = {}, .arrival = &made, .number = 1, .key = static_cast<std::int64_t>(key)};
        const Source target = filled(verb, call, made.on.value_or(1));
        read::address(target);
        if (made.verb == Arrival::Verb::send) static_cast<void>(read_stream(target));
      }
    }
    made.name = optional_field(source, "name", read::text).value_or(made.name);
    return made;
  }

  [[nodiscard]] std::set<std::string> read_confirmed(const Source& source) const {
    if (source.value.is_boolean()) return read::boolean(source) ? handlers_ : std::set<std::string>();
    if (!source.value.is_array()) read::wrong(source, "true, false or a list of streams");
    std::set<std::string> streams;
    for (const Source& stream : source.items) streams.insert(read_stream(stream));
    return streams;
  }

  Variant read_settings(const Source& source, Variant made) {
    const Source* key = source.find("lane_key");
    if (const Source* lanes = source.find("lanes")) {
      if (key != nullptr) throw BadFile(key->line, "'lane_key' replaces 'lanes', so give one of them");
      made.lanes = read::lanes(*lanes);
      made.lane_key = nullptr;
    }
    if (key != nullptr)
      made.lane_key = bodies_.read(*key, "local stream, event = event.stream, event.payload; ");
    if (const Source* confirmed = source.find("confirmed")) made.confirmed = read_confirmed(*confirmed);
    if (const Source* heavy = source.find("heavy")) {
      made.heavy_is_urgent = read::text(*heavy) == "urgent";
      if (std::ranges::count(made_.arrivals, Arrival::Verb::transition, &Arrival::verb) == 0)
        throw BadFile(heavy->line,
                      "'heavy' says how to run the arrivals with a 'transition', and there is none");
    }
    made.runtimes = optional_field(source, "runtimes", count_up_to(max_runtimes)).value_or(made.runtimes);
    made.latency = optional_field(source, "latency", read_latency).value_or(made.latency);
    made.load = optional_field(source, "load", read_factor).value_or(made.load);
    return made;
  }

  void read_variants(const Source& root) {
    const Variant base = read_settings(root, {});
    const Source* variants = root.find("variants");
    if (variants == nullptr) {
      add_variant(base, field(root, "duration").line);
      return;
    }
    static const Fields name{{"name", Type::text, "", required}};
    for (const Source& source : read_items(*variants, max_variants)) {
      read::check_fields(source, "a variant", {&name, &setting_fields()});
      Variant variant = read_settings(source, base);
      variant.name = read::text(field(source, "name"));
      if (std::ranges::count(made_.variants, variant.name, &Variant::name) != 0)
        throw BadFile(source.line, "there is already a variant named " + quote(variant.name));
      add_variant(std::move(variant), source.line);
    }
  }

  void add_variant(Variant variant, int line) {
    double calls = 0;
    for (const Arrival& arrival : made_.arrivals) {
      if (arrival.on > variant.runtimes) {
        throw BadFile(arrival.line, fmt::format("'on' is {}, but the variant {} has {}", *arrival.on,
                                                quote(variant.name), counted(variant.runtimes, "runtime")));
      }
      const double each = arrival.rate * variant.load * Seconds(made_.warmup + made_.duration).count();
      calls += (each + static_cast<double>(arrival.burst)) *
               static_cast<double>(arrival.on ? 1 : variant.runtimes);
    }
    if (calls > static_cast<double>(max_work)) {
      throw BadFile(line,
                    fmt::format("the variant {} has about {:.3g} arrivals for each seed, and the limit is {}",
                                quote(variant.name), calls, max_work));
    }
    made_.variants.push_back(std::move(variant));
  }

  /// The time in which a few dozen calls arrive.
  [[nodiscard]] Duration legible_span() const {
    constexpr double calls = 50;
    double rate = 0;
    for (const Arrival& arrival : made_.arrivals) rate += arrival.rate * made_.variants[0].load;
    return std::chrono::ceil<Duration>(std::min(Seconds(calls / rate), Seconds(made_.duration)));
  }

  Experiment made_;
  std::set<std::string> handlers_;
  read::Bodies bodies_;
};

/// The standard fixes what an engine gives, but not what a distribution makes of it.
double uniform(std::mt19937_64& random) { return std::ldexp(static_cast<double>(random() >> 11U), -53); }

void add_calls(const Arrival& arrival, double rate, Seconds end, std::mt19937_64& random,
               std::vector<Call>& calls) {
  const Seconds period(static_cast<double>(arrival.burst) / rate);
  const auto wait = [&] { return period * -std::log1p(-uniform(random)); };
  std::int64_t number = 0;
  // A steady flow begins anywhere in its period, or the runtimes would act in step.
  for (Seconds start = arrival.poisson ? wait() : period * uniform(random); start < end;
       start += arrival.poisson ? wait() : period) {
    for (std::uint64_t i = 0; i < arrival.burst; ++i) {
      const Seconds time = start + (Seconds(arrival.gap) * static_cast<double>(i));
      if (time >= end) break;
      calls.push_back({.time = std::chrono::floor<Duration>(time),
                       .arrival = &arrival,
                       .number = ++number,
                       .key = 1 + static_cast<std::int64_t>(random() % arrival.keys)});
    }
  }
}

}  // namespace

Experiment parse_experiment(std::string_view text) { return Parser().parse(parse_source(text)); }

std::vector<Call> calls_of(const Experiment& experiment, const Variant& variant, std::uint64_t seed,
                           std::uint64_t runtime) {
  std::vector<Call> calls;
  for (std::uint64_t flow = 0; flow < experiment.arrivals.size(); ++flow) {
    const Arrival& arrival = experiment.arrivals[flow];
    if (arrival.on.value_or(runtime) != runtime) continue;
    std::seed_seq sequence{seed, seed >> 32U, flow, runtime};
    std::mt19937_64 random(sequence);
    add_calls(arrival, arrival.rate * variant.load, experiment.warmup + experiment.duration, random, calls);
  }
  std::ranges::sort(calls, {},
                    [](const Call& call) { return std::tuple(call.time, call.arrival, call.number); });
  return calls;
}

Source filled(Source source, const Call& call, std::uint64_t runtime) {
  Counters counters;
  counters.enter("i", call.number);
  counters.enter("key", call.key);
  counters.enter("runtime", static_cast<std::int64_t>(runtime));
  counters.substitute(source);
  return source;
}

}  // namespace weft::cli

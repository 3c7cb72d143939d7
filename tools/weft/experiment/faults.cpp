#include "experiment/faults.hpp"

#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

constexpr std::size_t max_faults = 64;
constexpr std::int64_t max_fault_times = 10'000;

/// In the order of `Fault::Kind`.
const std::vector<Fields>& fault_forms() {
  static const std::vector<Fields> forms{{{"outage", Type::milliseconds, ""}, {"space", Type::text, ""}},
                                         {{"pause", Type::milliseconds, ""}},
                                         {{"reject", Type::text, ""},
                                          {"with", Type::choice, "", required_field, {"conflict", "refusal"}},
                                          {"times", Type::integer, ""}}};
  return forms;
}

std::vector<Duration> read_fault_times(const Source& source, Duration fault_length, Duration run_length) {
  const Source& at = read::field(source, "at");
  std::vector<Duration> times{read_time(at)};
  if (times[0] >= run_length) read::wrong(at, "before the arrivals end, at " + show(run_length));
  if (const Source* every = source.find("every")) {
    const Duration period = read_span(*every);
    if (period <= fault_length) read::wrong(*every, "longer than the fault lasts");
    if ((run_length - times[0]) / period > max_fault_times)
      throw BadFile(every->line, fmt::format("a fault may come again {} times at most", max_fault_times));
    while (times.back() + period < run_length) times.push_back(times.back() + period);
  }
  return times;
}

Fault read_scheduled_fault(const Source& source, Duration run_length) {
  static const Fields common{{"at", Type::milliseconds, "", required_field},
                             {"every", Type::milliseconds, ""},
                             {"on", Type::integer, ""},
                             {"note", Type::any, ""}};
  const std::size_t form =
      read_form(source, "a fault", R"({"outage": 200, "at": 1000})", fault_forms(), common);
  const Source& verb = read::field(source, fault_forms()[form][0].name);
  Fault made{.kind = static_cast<Fault::Kind>(form),
             .line = source.line,
             .on = read::optional_field(source, "on", count_up_to(max_runtimes)),
             .space = read::optional_field(source, "space", read::space),
             .rejection = read::says(source, "with", "conflict") ? Simulation::Rejection::conflict
                                                                 : Simulation::Rejection::refusal,
             .rejections = read::optional_field(source, "times", count_up_to(max_work)).value_or(1)};
  if (made.kind == Fault::Kind::reject) {
    made.name = read::text(verb);
  } else {
    made.length = read_span(verb);
  }
  made.times = read_fault_times(source, made.length, run_length);
  return made;
}

/// The end of one outage would end the other too.
bool outages_collide(const Fault& one, const Fault& other) {
  const auto apart = [](const auto& first, const auto& second) { return first && second && first != second; };
  if (one.kind != Fault::Kind::outage || other.kind != Fault::Kind::outage) return false;
  if (apart(one.on, other.on) || apart(one.space, other.space)) return false;
  return std::ranges::any_of(one.times, [&](Duration time) {
    const auto next = std::ranges::lower_bound(other.times, time - other.length);
    return next != other.times.end() && *next <= time + one.length;
  });
}

void strike(const Fault& fault, Simulation& simulation, Runtime& runtime) {
  switch (fault.kind) {
    case Fault::Kind::outage:
      simulation.hold(runtime, fault.space);
      break;
    case Fault::Kind::pause:
      simulation.spend(fault.length);
      break;
    case Fault::Kind::reject:
      simulation.reject(runtime, fault.name, fault.rejection, fault.rejections);
      break;
  }
}

}  // namespace

std::vector<Fault> read_faults(const Source& source, Duration length) {
  if (read::list(source).size() > max_faults)
    read::wrong(source, fmt::format("a list of {} faults at most", max_faults));
  std::vector<Fault> faults;
  for (const Source& item : source.items) {
    Fault fault = read_scheduled_fault(item, length);
    for (const Fault& earlier : faults) {
      if (!outages_collide(fault, earlier)) continue;
      throw BadFile(item.line,
                    fmt::format("this outage meets the one on line {}; make the two one", earlier.line));
    }
    faults.push_back(std::move(fault));
  }
  return faults;
}

void schedule(const Fault& fault, Simulation& simulation, Runtime& runtime) {
  for (const Duration time : fault.times) {
    simulation.after(time, [&] { strike(fault, simulation, runtime); });
    if (fault.kind == Fault::Kind::outage)
      simulation.after(time + fault.length, [&] { simulation.release(runtime, fault.space); });
  }
}

}  // namespace weft::cli

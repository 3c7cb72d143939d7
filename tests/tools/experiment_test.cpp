#include "experiment/experiment.hpp"
#include "experiment/command.hpp"

#include <doctest/doctest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <sstream>

namespace weft::cli {
namespace {

namespace fs = std::filesystem;
using doctest::Approx;

class Bench {
 protected:
  Bench() { fs::create_directories(folder_); }
  ~Bench() { fs::remove_all(folder_); }

  int conduct(const std::string& text, ExperimentCommand command = {.file = "", .json = true}) {
    command.file = folder_ / "test.json";
    std::ofstream(command.file, std::ios::binary) << text;
    std::ostringstream out;
    std::ostringstream err;
    const int code = run(command, out, err);
    out_ = out.str();
    err_ = err.str();
    return code;
  }

  void measure(const Json& experiment) {
    const int code = conduct(experiment.dump());
    REQUIRE_MESSAGE(code == 0, err_);
    results_ = Json::parse(out_);
  }

  /// The mean over the seeds. A group is named by its kind and its name.
  [[nodiscard]] double figure(std::size_t variant, const std::string& group, const std::string& name) const {
    for (const Json& found : results_.at("variants").at(variant).at("groups")) {
      if (found.value("kind", "").append(" ").append(found.value("name", "")) == group)
        return found.at("figures").at(name).at("mean");
    }
    FAIL("there is no group ", group);
    return 0;
  }

  void check_refused(const Json& patch, const std::string& message, int code = 2) {
    CAPTURE(message);
    CHECK(conduct(queue(patch).dump()) == code);
    CHECK_MESSAGE(err_.find(message) != std::string::npos, err_);
  }

  /// One lane, whose events take 1 ms each.
  static Json queue(const Json& patch) {
    Json made = R"({"experiment": 1, "duration": 1000, "seeds": 1,
      "steps": [{"handler": "job", "run": "", "cost": 1}],
      "arrivals": [{"send": "job", "process": "poisson", "rate": 500}]})"_json;
    made.update(patch);
    return made;
  }

  static Json example(const std::string& name) {
    Json made = Json::parse(read_file(WEFT_EXPERIMENTS "/" + name + ".json"));
    made.update(R"({"duration": 3000, "seeds": 1})"_json);
    return made;
  }

  fs::path folder_ = fs::temp_directory_path() / ("weft-experiment-" + std::to_string(getpid()));
  std::string out_, err_;
  Json results_;
};

TEST_CASE_FIXTURE(Bench, "the mean wait in one lane is within 5% of the M/D/1 formula" *
                             doctest::skip(WEFT_SLOW_BUILD)) {
  // The error of a mean shrinks much more slowly at the higher load.
  for (const auto& [load, seconds] : {std::pair{0.5, 80}, std::pair{0.8, 200}}) {
    measure(queue({{"load", 2 * load}, {"duration", seconds * 1000}, {"warmup", 200}}));
    const double formula = load / (2 * (1 - load));
    MESSAGE("load ", load, ": ", figure(0, "lane ", "dispatch_mean_ms"), " ms, against ", formula);
    CHECK(std::abs(figure(0, "lane ", "dispatch_mean_ms") - formula) < 0.05 * formula);
    CHECK(std::abs(figure(0, "all ", "busy_percent") - (100 * load)) < 1);
  }
}

TEST_CASE_FIXTURE(Bench, "each runtime is a queue of its own, to the nanosecond") {
  const Json file = queue({{"runtimes", 3}, {"load", 1.8}});
  const Experiment experiment = parse_experiment(file.dump());
  std::vector<double> waits;
  for (std::uint64_t runtime = 1; runtime <= 3; ++runtime) {
    Duration free{};
    for (const Call& call : calls_of(experiment, experiment.variants[0], 1, runtime)) {
      free = std::max(free, call.time);
      waits.push_back(std::chrono::duration<double, std::milli>(free - call.time).count());
      free += std::chrono::milliseconds(1);
    }
  }
  std::ranges::sort(waits);
  measure(file);
  CHECK(figure(0, "lane ", "confirmed") == static_cast<double>(waits.size()));
  CHECK(figure(0, "lane ", "dispatch_p50_ms") == waits[(waits.size() - 1) / 2]);
  CHECK(figure(0, "lane ", "dispatch_p99_ms") == waits[((waits.size() * 99) - 1) / 100]);
  CHECK(figure(0, "lane ", "dispatch_worst_ms") == waits.back());
  CHECK(figure(0, "lane ", "parked_turn_ms") == Approx(figure(0, "lane ", "dispatch_mean_ms")));
}

TEST_CASE_FIXTURE(Bench,
                  "a space's latency is paid once for a verdict, and again by a follow-up in another") {
  measure(queue(R"j({"latency": {"main": 40, "*": 10}, "duration": 2000,
    "steps": [{"handler": "job", "run": "set('x', event) send('bank:pay', event)", "cost": 1},
              {"handler": "bank:pay", "run": "set('bank:x', event)", "cost": 2}],
    "arrivals": [{"send": "job", "event": "${i}", "process": "steady", "rate": 5}]})j"_json));
  CHECK(figure(0, "stream job", "arrived") == 10);
  CHECK(figure(0, "stream job", "dispatch_worst_ms") == 0);
  CHECK(figure(0, "stream job", "confirm_worst_ms") == 41);
  CHECK(figure(0, "stream bank:pay", "parked_origin_ms") == 40);
  CHECK(figure(0, "stream bank:pay", "confirm_p50_ms") == 40 + 2 + 10);
}

TEST_CASE("a commit to a near space does not overtake the far one that it read") {
  using std::chrono::milliseconds;
  Simulation simulation(
      {.latency = [](const std::string& space) { return milliseconds(space == "far" ? 40 : 2); }});
  Runtime runtime = simulation.start();
  runtime.set("far:x", 1);
  runtime.set("free", 2);
  runtime.edit([](Tx& tx) { tx.set(Address("bound"), tx.get(Address("far:x"))); });
  simulation.advance(milliseconds(19));
  CHECK(simulation.stored("free") == 2);
  CHECK_FALSE(simulation.stored("bound"));
  runtime.synced().wait();
  CHECK(simulation.stored("bound") == 1);
  CHECK(simulation.now() >= milliseconds(40));
}

TEST_CASE_FIXTURE(Bench, "a confirmed handler takes a burst one round trip at a time") {
  measure(queue(R"j({"latency": 10, "variants": [{"name": "eager"}, {"name": "sure", "confirmed": true}],
    "arrivals": [{"send": "job", "process": "bursts", "burst": 4, "rate": 4}]})j"_json));
  CHECK(figure(0, "lane ", "dispatch_worst_ms") == 3);
  CHECK(figure(1, "lane ", "dispatch_worst_ms") == 33);
}

TEST_CASE_FIXTURE(Bench, "throughput stops at what the runner can do, and the backlog is still timed") {
  measure(queue({{"load", 4}}));
  CHECK(figure(0, "all ", "throughput_per_s") == Approx(1000).epsilon(0.01));
  CHECK(figure(0, "all ", "unfinished") == 0);
  CHECK(figure(0, "all ", "dispatch_worst_ms") > 800);
}

TEST_CASE_FIXTURE(Bench, "finer lanes keep clicks from waiting for a follow-up") {
  measure(example("head-of-line"));
  CHECK(figure(0, "stream click", "dispatch_p99_ms") > 30);
  CHECK(figure(1, "stream click", "dispatch_p99_ms") < 5);
  CHECK(figure(1, "stream bank:refund", "dispatch_p99_ms") > 20);
  CHECK(figure(2, "stream bank:refund", "dispatch_p99_ms") < 5);
  CHECK(figure(0, "stream click", "arrived") == figure(2, "lane click", "arrived"));
}

TEST_CASE_FIXTURE(Bench, "runtimes conflict over a hot document, and each conflict wastes a run") {
  measure(example("contention"));
  CHECK(figure(0, "all ", "conflicts") == 0);
  CHECK(figure(1, "stream vote", "conflicts") > 10);
  CHECK(figure(1, "stream vote", "wasted_runs") == figure(1, "stream vote", "conflicts"));
  CHECK(figure(1, "stream vote", "parked_retry_ms") > 0);
  CHECK(figure(1, "stream note", "conflicts") == 0);
  CHECK(figure(4, "lane choice 4", "confirmed") > 0);
}

TEST_CASE_FIXTURE(Bench, "a key waits for one run of a transition, and for all of an urgent edit") {
  measure(example("typing"));
  CHECK(figure(0, "stream key", "dispatch_worst_ms") > 100);
  CHECK(figure(1, "stream key", "dispatch_worst_ms") < 3);
  CHECK(figure(1, "stream key", "confirm_worst_ms") < 20);
  CHECK(figure(1, "edit refilter", "confirm_p50_ms") >= 210);
  CHECK(figure(1, "edit refilter", "wasted_runs") == 0);
}

TEST_CASE_FIXTURE(Bench, "one file and seed give the same figures, and another seed others") {
  Json file = example("contention");
  file["duration"] = 300;
  measure(file);
  const Json first = results_;
  measure(file);
  CHECK((results_ == first));
  file["seed"] = 2;
  measure(file);
  CHECK((results_["variants"] != first["variants"]));
}

TEST_CASE_FIXTURE(Bench, "what would make the figures mislead is said") {
  measure(queue(R"j({"latency": {"mian": 5}, "duration": 50, "lanes": "stream",
    "steps": [{"handler": "job", "run": "error('no')"}, {"handler": "stuck", "run": "get('slow')"},
              {"task": "slow", "run": "return 1", "takes": 1e9}],
    "arrivals": [{"send": "job", "process": "steady", "rate": 100},
                 {"send": "stuck", "process": "steady", "rate": 40}]})j"_json));
  CHECK(figure(0, "lane job", "failed") == 5);
  CHECK(figure(0, "lane stuck", "unfinished") == 2);
  CHECK(figure(0, "lane stuck", "parked_task_ms") > 0);
  for (const char* warning :
       {"5 errors, of which the first was: job", "2 of its events", "nothing was committed to 'mian'"})
    CHECK_MESSAGE(err_.find(warning) != std::string::npos, err_);
}

TEST_CASE_FIXTURE(Bench, "names stay text in the files that are written") {
  const Json file = queue({{"title", "<script>"}, {"duration", 20}, {"variants", {{{"name", "=1,\"<b>"}}}}});
  REQUIRE(conduct(file.dump(), {.file = "", .directory = folder_ / "out"}) == 0);
  const std::string html = read_file(folder_ / "out/report.html");
  for (const char* absent : {"<script", "<b>", "http", "nan"}) CHECK(html.find(absent) == std::string::npos);
  CHECK(html.find("<polyline") != std::string::npos);
  CHECK(html.find("<rect") != std::string::npos);
  CHECK(read_file(folder_ / "out/results.csv").find(R"("'=1,""<b>",lane,"",arrived,1,)") !=
        std::string::npos);
  CHECK(Json::parse(read_file(folder_ / "out/results.json")).at("title") == "<script>");
  CHECK(conduct(file.dump(), {.file = "", .directory = folder_ / "test.json"}) == 2);
  CHECK(err_.find("cannot write") != std::string::npos);
}

TEST_CASE_FIXTURE(Bench, "a bad experiment is refused with its line, its cause and the nearest word") {
  CHECK(conduct("{\"experiment\": 1,\n\"duraton\": 5}") == 2);
  CHECK(err_.ends_with(":2: an experiment has no field 'duraton'; did you mean 'duration'?\n"));
  const auto arrival = [](const char* text) { return Json{{"arrivals", Json::array({Json::parse(text)})}}; };
  check_refused(arrival(R"({"send": "jbo", "process": "steady", "rate": 1})"), "did you mean 'job'?");
  check_refused(arrival(R"({"sned": "job", "process": "steady", "rate": 1})"), "did you mean 'send'?");
  check_refused(arrival(R"({"send": "job", "process": "poison", "rate": 1})"), "did you mean 'poisson'?");
  check_refused(arrival(R"({"send": "job", "process": "bursts", "rate": 1})"), "needs a 'burst'");
  check_refused(arrival(R"({"send": "job", "process": "steady", "rate": 0})"), "'rate' must be a number");
  check_refused(arrival(R"({"send": "job", "process": "steady", "rate": 1e8})"), "the limit is 4000000");
  check_refused(arrival(R"({"send": "job", "process": "steady", "rate": 1, "on": 2})"), "has 1 runtime");
  check_refused(arrival(R"({"edit": "x +", "process": "steady", "rate": 1})"), "does not compile");
  check_refused({{"scenario", 1}}, "weft replay");
  check_refused({{"duration", 0}}, "above 0");
  check_refused({{"heavy", "urgent"}}, "there is none");
  check_refused({{"lanes", "space"}, {"lane_key", ""}}, "one of them");
  check_refused(R"({"confirmed": ["jobs"]})"_json, "did you mean 'job'?");
  check_refused(R"({"variants": [{"name": "x"}, {"name": "x"}]})"_json, "already a variant");
  check_refused(R"({"steps": [{"stop": "crash"}]})"_json, "only build its graph");
  check_refused(R"({"steps": [{"pull": "x", "on": "b"}]})"_json, "no 'on' or 'after'");
}

}  // namespace
}  // namespace weft::cli

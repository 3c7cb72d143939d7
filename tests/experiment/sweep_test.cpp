#include "laboratory.hpp"

#include "scenario/source.hpp"

#include <set>

namespace weft::cli {
namespace {

/// With `queue`, 100 evenly spaced calls a second. They fill the runner when load times cost is 10.
Json steady(const std::string& patch) {
  Json made = Json::parse(patch);
  made["arrivals"] = R"([{"send": "job", "process": "steady", "rate": 100}])"_json;
  return made;
}

TEST_CASE_FIXTURE(Laboratory, "a sweep crosses its settings with the variants, and every row carries them") {
  const Json file =
      queue(steady(R"({"duration": 100, "runtimes": 2, "sweep": {"load": [2, 1], "latency": [0, {"*": 8}]},
    "variants": [{"name": "a"}, {"name": "b", "lane_key": "return 1"}]})"));
  REQUIRE(conduct(file.dump(), {.file = "", .directory = folder_ / "out", .json = true}) == 0);
  results_ = Json::parse(out_);
  REQUIRE(results_["variants"].size() == 8);
  for (std::size_t row = 0; row < 8; ++row) {
    const Json& settings = results_["variants"][row]["settings"];
    const bool slow = row / 2 % 2 == 1;
    CHECK(results_["variants"][row]["name"] == (row < 4 ? "a" : "b"));
    CHECK(settings["load"] == 1 + (row % 2));
    CHECK((settings["latency"] == (slow ? Json{{"*", 8}} : Json(0))));
    CHECK(figure(row, "all ", "arrived") == 20 * settings["load"].get<double>());
    CHECK(figure(row, "all ", "confirm_worst_ms") == (slow ? 9 : 1));
  }
  const std::string csv = read_file(folder_ / "out/results.csv");
  CHECK(csv.starts_with("variant,kind,name,figure,seeds,mean,sd,min,max,growing,lanes,lane_key,"));
  CHECK(csv.find(R"("a",all,"",arrived,1,20,0,20,20,false,"global",,)") != std::string::npos);
  CHECK(csv.find(R"("b",all,"",arrived,1,40,0,40,40,false,,"return 1",)") != std::string::npos);
  CHECK(csv.ends_with(R"(,"transition",2,"{""*"":8}",2,,,)"
                      "\n"));
}

TEST_CASE_FIXTURE(Laboratory, "a point of a sweep gives the figures of the same settings written out") {
  measure(queue(R"({"duration": 200, "sweep": {"lanes": ["global", "stream"], "runtimes": [1, 2]}})"_json));
  const Json swept = results_["variants"][3];
  measure(queue(R"({"duration": 200, "lanes": "stream", "runtimes": 2})"_json));
  CHECK((results_["variants"][0] == swept));
}

TEST_CASE_FIXTURE(Laboratory, "a saturation point is found where the runner is full") {
  measure(queue(steady(R"({"sweep": {"load": [1, 2, 4]}, "variants": [
    {"name": "light"}, {"name": "middling", "costs": {"job": 4}}, {"name": "heavy", "costs": {"job": 20}}]})")));
  const Json& points = results_["saturation"];
  CHECK(points[0]["keeps_up"] == 4);
  CHECK(points[0]["gives_out"].is_null());
  CHECK(points[1]["keeps_up"] >= 2.5);
  CHECK(points[1]["gives_out"] <= 2.5 * 1.2);
  CHECK(points[1]["gives_out"].get<double>() - points[1]["keeps_up"].get<double>() == 2.0 / 16);
  CHECK(points[1]["throughput_per_s"].get<double>() == doctest::Approx(250).epsilon(0.01));
  CHECK(points[2]["keeps_up"].is_null());
  CHECK(points[2]["gives_out"] == 1);
  CHECK(results_["variants"].size() == 9);
  CHECK(results_["warnings"].size() == 2);
  check_said("'middling': the queue of lane (global) is still growing at load 4,");
}

TEST_CASE_FIXTURE(Laboratory,
                  "a queue grows under too much load, and not for a burst, an outage or a far store") {
  measure(queue(R"({"duration": 2000, "variants": [
    {"name": "over", "load": 2.4}, {"name": "busy", "load": 1.7}, {"name": "far", "latency": 300},
    {"name": "outage", "faults": [{"outage": 300, "at": 1600}]},
    {"name": "burst", "faults": [{"pause": 150, "at": 1900}]}]})"_json));
  for (const Json& row : results_["variants"])
    CHECK_MESSAGE(row["growing"] == (row["name"] == "over"), row["name"].dump());
  // The 200 calls a second that are too many pile up for the half of the run that is compared.
  CHECK(figure(0, "all ", "backlog_growth") == doctest::Approx(200).epsilon(0.4));
}

TEST_CASE_FIXTURE(Laboratory, "expectations hold or fail, each with its line and the figure that was found") {
  const std::string start =
      R"({"experiment": 1, "duration": 500, "seeds": 1, "refine": 0, "sweep": {"load": [1, 2, 8]},
    "steps": [{"handler": "job", "run": "", "cost": 2}], "variants": [{"name": "a"}, {"name": "b", "latency": 5}],
    "arrivals": [{"send": "job", "process": "steady", "rate": 100}], "expect": [)";
  CHECK(conduct(start + R"({"figure": "failed", "max": 0}, {"figure": "saturation", "min": 2, "max": 8},
    {"variant": "b", "at": {"load": 2}, "of": "stream job", "figure": "confirm_p99_ms", "min": 7, "max": 7}]})") ==
        0);
  CHECK(Json::parse(out_)["checks"] == 6 + 2 + 1);

  CHECK(conduct(start + R"(
    {"at": {"load": 1}, "figure": "confirm_p99_ms", "max": 5},
    {"variant": "a", "figure": "saturation", "min": 3},
    {"variant": "a", "at": {"load": 1}, "of": "stream jbo", "figure": "failed", "max": 0}]})") == 1);
  CHECK(Json::parse(out_)["failures"].size() == 3);
  check_said("test.json:4: 'b' at load 1: expected confirm_p99_ms of all to be at most 5, but it is 7\n");
  check_said(":5: 'a': expected saturation of all to be at least 3, but it keeps up to load 2 (");
  check_said(
      ":6: 'a' at load 1: expected failed of stream jbo to be at most 0, but there is no such work; did you "
      "mean 'stream job'?");
}

TEST_CASE_FIXTURE(Laboratory, "a sweep or an expectation that cannot be what was meant is refused") {
  check_refused(R"({"sweep": {"laod": [1]}})"_json, "did you mean 'load'?");
  check_refused(R"({"sweep": {"load": 2}})"_json, "'load' must be a list");
  check_refused(R"({"sweep": {"load": [1, 1.0]}})"_json, "twice");
  check_refused(R"({"sweep": {"load": [1, 0]}})"_json, "'load' must be a number");
  check_refused(R"({"sweep": {"lanes": ["spice"]}})"_json, "did you mean 'space'?");
  check_refused(R"({"sweep": {"load": [1, 1e5]}})"_json, "'default' at load 100000 has about 5e+07 arrivals");
  check_refused(R"({"sweep": {"lanes": ["space"]}, "variants": [{"name": "a", "lane_key": ""}]})"_json,
                "the sweep of 'lanes' would replace this variant's 'lane_key'");
  Json values = Json::array();
  while (values.size() < 50) values.push_back(values.size() + 1);
  check_refused({{"sweep", {{"load", values}, {"latency", values}}}}, "more than 2000 cases");
  check_refused({{"refine", 2}}, "there is none");
  check_refused(R"({"sweep": {"load": [1]}, "detail": {"load": 3}})"_json, "no point with load 3");
  check_refused(R"({"expect": [{"figure": "confirm_p99", "max": 1}]})"_json,
                "did you mean 'confirm_p99_ms'?");
  check_refused(R"({"expect": [{"figure": "runs", "variant": "defualt", "max": 1}]})"_json,
                "did you mean 'default'?");
  check_refused(R"({"expect": [{"figure": "runs"}]})"_json, "needs 'min' or 'max'");
  check_refused(R"({"expect": [{"figure": "saturation", "min": 1}]})"_json, "needs a sweep over numbers");
}

TEST_CASE_FIXTURE(Laboratory,
                  "the report opens with the answer, and draws each of 20 variants in its own way") {
  Json file = queue(steady(R"({"duration": 300, "refine": 0, "sweep": {"load": [1, 4]}})"));
  for (int cost = 1; cost <= 20; ++cost)
    file["variants"].push_back({{"name", "v" + std::to_string(cost)}, {"costs", {{"job", cost / 2.0}}}});
  REQUIRE(conduct(file.dump(), {.file = "", .directory = folder_ / "out"}) == 0);
  const std::string html = read_file(folder_ / "out/report.html");
  std::size_t at = 0;
  for (const char* part :
       {"Best: &#39;v1&#39; still keeps up at load 4", "Throughput: confirmations",
        "p99 from arrival to confirmation, in ms (log scale)", "Saturation", "Timelines at load 1"}) {
    at = html.find(part, at);
    REQUIRE_MESSAGE(at != std::string::npos, part);
  }
  for (const char* absent : {"nan", "inf"}) CHECK(html.find(absent) == std::string::npos);
  std::set<std::string> looks;
  for (int series = 0; series < 20; ++series) {
    const std::size_t group = html.find("<g class=\"series s" + std::to_string(series) + '"');
    looks.insert(html.substr(html.find("color=", group), 15) +
                 html.substr(html.find("dasharray=", group), 15));
  }
  CHECK(looks.size() == 20);
}

TEST_CASE_FIXTURE(Laboratory,
                  "the answer names the stream on which the variants differ, if the whole hides it") {
  REQUIRE(conduct(example("typing").dump(), {.file = "", .directory = folder_ / "out"}) == 0);
  const std::string html = read_file(folder_ / "out/report.html");
  CHECK(html.find("That of stream key goes from") < html.find("<svg"));
  CHECK(html.find("p99 of stream key") < html.find("Timelines"));
}

TEST_CASE_FIXTURE(Laboratory,
                  "finer lanes carry more load, and pay for it in order" * doctest::skip(WEFT_SLOW_BUILD)) {
  Json file = example("saturation");
  file.update(R"({"duration": 1000, "sweep": {"load": [12]}})"_json);
  file.erase("expect");
  measure(file);
  for (std::size_t finer = 1; finer < 4; ++finer)
    CHECK(figure(finer, "all ", "throughput_per_s") > 1.1 * figure(finer - 1, "all ", "throughput_per_s"));
  CHECK(figure(0, "all ", "out_of_order") == 0);
  CHECK(figure(1, "all ", "out_of_order") > 0);
  CHECK(figure(1, "all ", "out_of_order_same_key") == 0);
  CHECK(figure(3, "all ", "out_of_order_same_key") > 0);
}

}  // namespace
}  // namespace weft::cli

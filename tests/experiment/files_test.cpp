#include "laboratory.hpp"

#include "scenario/source.hpp"

#include <algorithm>

namespace weft::cli {
namespace {

TEST_CASE_FIXTURE(Laboratory, "names stay text in the files that are written") {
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
  check_said("cannot write");
}

TEST_CASE_FIXTURE(Laboratory, "no control character or formula is written raw") {
  const std::string odd = " @a\x1b[2J\t\r\n\x7f\xc2\x9b";
  Json file = queue({{"title", odd},
                     {"duration", 20},
                     {"variants", {{{"name", odd}, {"lane_key", "-- \x1b\nreturn '+\\27'"}}}},
                     {"sweep", {{"costs", {{{odd, 1}}, {{"job", 2}}}}}},
                     {"expect", {{{"figure", "failed"}, {"of", odd}, {"max", 0}}}}});
  file["steps"][0]["run"] = "error('\\27]0;x\\7\\255')";
  for (const bool json : {false, true}) {
    CHECK(conduct(file.dump(), {.file = "", .directory = folder_ / "out", .json = json}) == 1);
    for (const std::string& text :
         {out_, err_, read_file(folder_ / "out/results.csv"), read_file(folder_ / "out/results.json"),
          read_file(folder_ / "out/report.html")}) {
      CHECK(std::ranges::none_of(text, [](unsigned char byte) {
        return (byte < ' ' && byte != '\n') || byte == 0x7F || byte == 0x9B || byte == 0xFF;
      }));
    }
  }
  CHECK(Json::parse(out_).at("title") == odd);
  const std::string csv = read_file(folder_ / "out/results.csv");
  CHECK(csv.find(R"("' @a\u001b[2J\t\u000d\n\u007f\u009b",lane,"'+\u001b)") != std::string::npos);
  CHECK(csv.find(R"(,"'-- \u001b\nreturn)") != std::string::npos);
}

TEST_CASE_FIXTURE(Laboratory,
                  "an experiment saved with a byte-order mark, CRLF and comments gives the same") {
  const Json file = queue({{"duration", 50}});
  measure(file);
  std::string text = "\xEF\xBB\xBF// A note.\r\n";
  for (const char letter : file.dump(1, '\t')) text += letter == '\n' ? "\r\n" : std::string(1, letter);
  REQUIRE(conduct(text) == 0);
  CHECK((Json::parse(out_) == results_));
  CHECK(conduct(std::string("\xFF\xFE{\0}\0", 6)) == 2);
  check_said("save it as UTF-8");
}

TEST_CASE_FIXTURE(Laboratory, "a bad experiment is refused with its line, its cause and the nearest word") {
  CHECK(conduct("{\"experiment\": 1,\n\"duraton\": 5}") == 2);
  CHECK(err_.ends_with(":2: an experiment has no field 'duraton'; did you mean 'duration'?\n"));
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

TEST_CASE_FIXTURE(Laboratory, "a load that cannot be what was meant is refused") {
  const auto steady = [](const std::string& more) {
    return arrival(R"({"send": "job", "process": "steady", "rate": 1, )" + more + "}");
  };
  check_refused(steady(R"("zipf": 1)"), "they need 'keys'");
  check_refused(steady(R"("keys": 2, "pick": 3)"), "'pick' must be a whole number, from 1 to 2");
  check_refused(steady(R"("keys": 9, "event": ["${key2}"])"), "nothing fills the placeholder 'key2'");
  check_refused(steady(R"("ramp": [[5, 1], [4, 2]])"), "in order of time");
  check_refused(steady(R"("ramp": [1, 2])"), "a time and a factor");
  check_refused(steady(R"("ramp": [[0, 1e8]])"), "the limit is 4000000");
  check_refused({{"zipf", 1}}, "there is none");
  check_refused(R"({"costs": {"job": {"exponental": 1}}})"_json, "did you mean 'exponential'?");
  check_refused(R"({"costs": {"exponential": 1}})"_json, "times by name");
  check_refused(R"({"steps": [{"handler": "job", "run": "", "cost": {"exponential": 1}}]})"_json,
                R"("costs")");
  check_refused(R"({"latency": {"uniform": [5, 1]}})"_json, "the least and the greatest");
  check_refused(R"({"latency": {"*": {"lognormal": 5, "p99": 4}}})"_json, "no less than the median");
  check_refused(R"({"faults": [{"outage": 5, "at": 1000}]})"_json, "before the arrivals end");
  check_refused(R"({"faults": [{"pause": 5, "at": 0, "every": 5}]})"_json, "longer than the fault lasts");
  check_refused(R"({"faults": [{"pause": 0.001, "at": 0, "every": 0.01}]})"_json, "10000 times at most");
  check_refused(R"({"faults": [{"pause": 5, "at": 0, "on": 2}]})"_json, "has 1 runtime");
  check_refused(R"({"faults": [{"outage": 5, "at": 0, "every": 100}, {"outage": 5, "at": 303}]})"_json,
                "meets the one on line 1");
}

}  // namespace
}  // namespace weft::cli

#include "laboratory.hpp"

#include "experiment/calls.hpp"
#include "experiment/experiment.hpp"

namespace weft::cli {
namespace {

class Traces : public Laboratory {
 protected:
  /// The time in milliseconds, the stream and the event of each call that a flow makes from that text.
  static Json calls(const std::string& text, const std::string& flow = R"("send": "job")", double load = 1) {
    Json file = queue(arrival(R"({"trace": "day.csv", )" + flow + "}"));
    file["steps"].push_back({{"handler", "tip"}, {"run", ""}});
    const Experiment experiment =
        parse_experiment(file.dump(), [&](const std::string& /*name*/) { return text; });
    Settings settings;
    settings.load = load;
    Json made = Json::array();
    for (const Call& call : calls_of(experiment.flows, settings, experiment.length(), 1, 1))
      made.push_back(
          {Milliseconds(call.time).count(), filled(call.flow->target, call, 1).value, payload_of(call, 1)});
    return made;
  }

  void check_trace_refused(const std::string& text, const std::string& message,
                           const std::string& flow = R"("send": "job")") {
    save("day.csv", text);
    check_refused(arrival(R"({"trace": "day.csv", )" + flow + "}"), message);
  }
};

TEST_CASE_FIXTURE(Traces, "a trace gives the same calls however it was saved") {
  const Json expected =
      R"([[0, "job", {"user_id": "007", "sum": 5}], [2.5, "job", {"user_id": "é, \"b\"", "sum": -1.5}]])"_json;
  for (const char* text : {
           "time,user_id,sum\n0,007,5\n2.5,\"é, \"\"b\"\"\",-1.5\n",
           "\xEF\xBB\xBFtime,user_id,sum\r\n0,007,5\r\n2.5,\"é, \"\"b\"\"\",-1.5",
           "time,user_id,sum\r0,007,5\r2.5,\"é, \"\"b\"\"\",-1.5\r",
           "sep=;\n\"time\";\"user_id\";\"sum\"\n\"0\";\"007\";\"5\"\n\"2.5\";\"é, \"\"b\"\"\";\"-1.5\"\n",
           "time;user_id;sum\n0;007;5,0\n2,5;\"é, \"\"b\"\"\";-1,5\n",
           "sum\ttime\tuser_id\n-1.5\t2.5\t\"é, \"\"b\"\"\"\n5\t0\t007\n",
           "Monday,,,\n\n Time , User ID , SUM,\n\n0 , 007 , 5,\n,,,\n2.5e0, \"é, \"\"b\"\"\" ,-1.5\n\n",
       }) {
    CAPTURE(text);
    CHECK((calls(text) == expected));
  }
}

TEST_CASE_FIXTURE(Traces, "a whole number is one key however it is spelt, and a long id loses no digit") {
  const Json made =
      calls("time,key\n1,7.0\n2,12345678901234567890\n", R"("send": "job", "event": "k${key}")");
  CHECK(made[0][2] == "k7");
  CHECK(made[1][2] == "k12345678901234567890");
}

TEST_CASE_FIXTURE(Traces, "a row fills the placeholders of its call") {
  CHECK((calls("time,op,who\n1,tip,ann\n2,job,7\n",
               R"("send": "${op}", "event": {"to": "${who}", "id": "${who}-${i}"})") ==
         R"([[1, "tip", {"to": "ann", "id": "ann-1"}], [2, "job", {"to": 7, "id": "7-2"}]])"_json));
}

TEST_CASE_FIXTURE(Traces, "a trace's times have a unit, a start and a period, and a load speeds them up") {
  const Json made =
      calls("At\n1699999999\n1700000000.25\n1700000000.5\n",
            R"("send": "job", "time": "At", "unit": "s", "start": 1700000000, "period": 1000)", 2);
  std::vector<double> times;
  for (const Json& call : made) times.push_back(call[0]);
  CHECK(times == std::vector<double>{125, 250, 625, 750});
}

TEST_CASE_FIXTURE(Traces, "a trace that a load plays out early brings a warning") {
  save("day.csv", "time\n0\n990\n");
  Json patch = arrival(R"({"send": "job", "trace": "day.csv"})");
  patch["sweep"] = {{"load", {1, 2}}};
  measure(queue(patch));
  check_said("at load 2, 'day.csv' runs out after 495 of 1000 ms");
}

TEST_CASE_FIXTURE(Traces, "a bad trace is refused with its line and the cause") {
  check_refused(arrival(R"({"send": "job", "trace": "none.csv"})"),
                "none.csv: cannot read the file: No such");
  check_refused(arrival(R"({"send": "job", "trace": "day.csv", "rate": 1})"), "has no field 'rate'");
  check_trace_refused("", "no header names the column 'time'");
  check_trace_refused("tmie,key\n1,2\n", "did you mean 'tmie'?");
  check_trace_refused("time,key\n", "day.csv:1: there are no rows");
  check_trace_refused("time,Key,key\n1,2,3\n", "day.csv:1: two columns are named 'key'");
  check_trace_refused("time;key\r\n1;\"a\r\nb\"\r\n\r\n1.002,5;c\r\n",
                      "day.csv:5: the time '1.002,5' must be a plain number");
  check_trace_refused("time\n2027-01-02\n", "day.csv:2: the time '2027-01-02'");
  check_trace_refused("time,key\n1,2,3\n", "day.csv:2: this row has 3 cells, and the header has 2");
  check_trace_refused("time,key\n1\n", "day.csv:2: this row has 1 cell,");
  check_trace_refused("time,key\n1,\"a\n2,b\n", "day.csv:2: a quoted cell is never closed");
  check_trace_refused("time,key\n1,a\"b\n", "day.csv:2: a quote is out of place");
  check_trace_refused("time,key\n1,caf\xE9\n", "day.csv:2: this is not UTF-8");
  check_trace_refused(std::string("\xFF\xFEt\0i\0", 6), "UTF-16");
  check_trace_refused("time\n1700000000000\n", R"(add "start": 1700000000000)");
  check_trace_refused("time\n1\n20\n", "day.csv:3: this row comes after the end",
                      R"("send": "job", "period": 10)");
  check_trace_refused("time,op\n1,job\n2,jbo\n", "day.csv:3: no handler is named 'jbo'",
                      R"("send": "${op}")");
  check_trace_refused("time,account\n1,2\n", "did you mean 'account'?",
                      R"("send": "job", "event": "${acount}")");
}

TEST_CASE_FIXTURE(Traces, "the results never overwrite a trace") {
  save("results.csv", "time\n1\n");
  CHECK(conduct(queue(arrival(R"({"send": "job", "trace": "results.csv"})")).dump(),
                {.file = "", .directory = folder_}) == 2);
  check_said("it is one of the experiment's traces");
}

}  // namespace
}  // namespace weft::cli

#include "laboratory.hpp"

#include "scenario/source.hpp"

#include <unistd.h>

#include <fstream>
#include <sstream>

namespace weft::cli {

Laboratory::Laboratory()
    : folder_(std::filesystem::temp_directory_path() / ("weft-experiment-" + std::to_string(getpid()))) {
  std::filesystem::create_directories(folder_);
}

Laboratory::~Laboratory() { std::filesystem::remove_all(folder_); }

int Laboratory::conduct(const std::string& text, ExperimentCommand command) {
  save("test.json", text);
  command.file = folder_ / "test.json";
  std::ostringstream out;
  std::ostringstream err;
  const int code = run(command, out, err);
  out_ = out.str();
  err_ = err.str();
  return code;
}

void Laboratory::measure(const Json& experiment) {
  const int code = conduct(experiment.dump());
  REQUIRE_MESSAGE(code == 0, err_);
  results_ = Json::parse(out_);
}

void Laboratory::save(const std::string& name, const std::string& text) const {
  std::ofstream(folder_ / name, std::ios::binary) << text;
}

double Laboratory::figure(std::size_t row, const std::string& group, const std::string& name) const {
  for (const Json& found : results_.at("variants").at(row).at("groups")) {
    if (found.value("kind", "").append(" ").append(found.value("name", "")) == group)
      return found.at("figures").at(name).at("mean");
  }
  FAIL("there is no group ", group);
  return 0;
}

void Laboratory::check_said(const std::string& words) const {
  CHECK_MESSAGE(err_.find(words) != std::string::npos, words, " is not in: ", err_);
}

void Laboratory::check_refused(const Json& patch, const std::string& message, int code) {
  CAPTURE(message);
  CHECK(conduct(queue(patch).dump()) == code);
  check_said(message);
}

Json Laboratory::queue(const Json& patch) {
  Json made = R"({"experiment": 1, "duration": 1000, "seeds": 1,
    "steps": [{"handler": "job", "run": "", "cost": 1}],
    "arrivals": [{"send": "job", "process": "poisson", "rate": 500}]})"_json;
  made.update(patch);
  return made;
}

Json Laboratory::arrival(const std::string& text) { return {{"arrivals", Json::array({Json::parse(text)})}}; }

Json Laboratory::example(const std::string& name) {
  Json made = Json::parse(read_file(WEFT_EXPERIMENTS "/" + name + ".json"));
  made.update(R"({"duration": 3000, "seeds": 1})"_json);
  return made;
}

}  // namespace weft::cli

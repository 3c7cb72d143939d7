#pragma once

// Runs `weft replay` in this process.

#include "replay/command.hpp"

#include <doctest/doctest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <sstream>

namespace weft::cli::testing {

struct Replayed {
  int code;
  std::string out;
  std::string err;
};

inline std::string scratch(const std::string& name) {
  return std::filesystem::temp_directory_path() / ("weft-" + std::to_string(getpid()) + "-" + name);
}

inline Replayed run_replay(const ReplayCommand& command) {
  std::ostringstream out;
  std::ostringstream err;
  const int code = run(command, out, err);
  return {.code = code, .out = out.str(), .err = err.str()};
}

inline Replayed replay_text(const std::string& text, ReplayCommand command = {}) {
  const std::string path = scratch("test.json");
  std::ofstream(path, std::ios::binary) << text;
  command.files.push_back(path);
  Replayed replayed = run_replay(command);
  std::filesystem::remove(path);
  return replayed;
}

/// A file whose steps start on line 2.
inline std::string file_of(const std::string& steps) {
  return "{\"scenario\": 1, \"steps\": [\n" + steps + "\n]}";
}

inline void check_outcome(const std::string& text, int code, const std::string& message) {
  const Replayed replayed = replay_text(text);
  CAPTURE(text.substr(0, 400));
  CAPTURE(replayed.err);
  CAPTURE(message);
  CHECK(replayed.code == code);
  CHECK(replayed.err.find(message) != std::string::npos);
}

inline void check_bad(const std::string& steps, const std::string& message) {
  check_outcome(file_of(steps), 2, message);
}

inline void check_holds(const std::string& steps) { check_outcome(file_of(steps), 0, ""); }

inline void check_fails(const std::string& steps, const std::string& expected, const std::string& actual) {
  check_outcome(file_of(steps), 1, "\n  expected: " + expected + "\n  actual:   " + actual + "\n");
}

inline void check_has(const std::string& text, const std::string& part) {
  CAPTURE(text);
  CAPTURE(part);
  CHECK(text.find(part) != std::string::npos);
}

}  // namespace weft::cli::testing

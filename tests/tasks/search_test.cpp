#include "examples/search/search.hpp"
#include "examples/search/walk.hpp"

#include <weft/simulation.hpp>

#include <doctest/doctest.h>

#include <clocale>
#include <cstdlib>
#include <fstream>
#include <utility>

namespace {

using namespace std::chrono_literals;
namespace fs = std::filesystem;

fs::path fresh_directory() {
  std::string name = fs::temp_directory_path() / "weft-search-XXXXXX";
  REQUIRE(mkdtemp(name.data()) != nullptr);
  return name;
}

/// The app on a virtual clock, over three files. Its scans wait until the test runs them.
struct Desk {
  Desk() {
    create("Notes.txt", 5);
    create("src/main.cpp", 20);
    create("src/note.cpp", 300);
    simulation.settle();
  }
  ~Desk() { fs::remove_all(root); }

  void create(const fs::path& name, std::size_t size) const {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << std::string(size, 'x');
  }

  weft::Options options() {
    return {.executor = [this](std::function<void()> work) { scans.push_back(std::move(work)); },
            .on_error = [](const weft::Error& error) { FAIL_CHECK(error.message()); },
            .on_trace =
                [this](const weft::Trace& trace) {
                  const auto* run = std::get_if<weft::RunTrace>(&trace);
                  if (run != nullptr && run->node.starts_with("row ")) ++rows_drawn;
                }};
  }

  void type(std::string_view text) {
    for (const char letter : text) {
      app.type({letter});
      simulation.advance(50ms);
    }
  }

  /// Lets the debounce pass, and runs the scans. Returns how many there were.
  std::size_t finish() {
    simulation.advance(150ms);
    const auto due = std::exchange(scans, {});
    for (const auto& scan : due) scan();
    simulation.settle();
    return due.size();
  }

  /// The rows and the status, without their padding and the keys' legend.
  std::string body(std::size_t height = 10) {
    simulation.settle();
    const std::vector<std::string> lines = app.lines(height);
    std::string text;
    for (std::size_t i = 2; i + 1 < lines.size() && !lines[i].empty(); ++i) {
      text += lines[i].substr(lines[i].find_first_not_of(' ')) + "; ";
    }
    const std::size_t bar = lines.back().find(" | ");
    return bar == std::string::npos ? text : text + lines.back().substr(0, bar);
  }

  fs::path root = fresh_directory();
  std::vector<std::function<void()>> scans;
  int rows_drawn = 0;
  weft::Simulation simulation{{.check_invariants = true}};
  search::Search app{simulation.start(options()), root};
};

TEST_CASE_FIXTURE(Desk, "a fallback shows until the first results, which then stay while it searches") {
  CHECK(body() == "Loading...; ");
  CHECK(finish() == 1);
  CHECK(body() == "5  Notes.txt; 20  src/main.cpp; 300  src/note.cpp; 3 files");
  type("NOTE");
  CHECK(scans.empty());
  simulation.advance(100ms);
  CHECK(body() == "5  Notes.txt; 20  src/main.cpp; 300  src/note.cpp; Searching...");
  CHECK(finish() == 1);
  CHECK(body() == "5  Notes.txt; 300  src/note.cpp; 2 files");
  CHECK(rows_drawn == 3);
}

TEST_CASE_FIXTURE(Desk, "typing aborts the scan in flight") {
  type("m");
  scans.at(0)();
  CHECK(body() == "Loading...; ");
  finish();
  CHECK(body() == "20  src/main.cpp; 1 file");
  CHECK(rows_drawn == 1);
}

TEST_CASE_FIXTURE(Desk, "only the tab that shows is scanned") {
  finish();
  app.switch_tab();
  CHECK(body() == "Loading...; ");
  CHECK(finish() == 1);
  CHECK(body() == "320  .cpp; 5  .txt; 3 files");
  type("txt");
  CHECK(finish() == 1);
  app.switch_tab();
  CHECK(finish() == 1);
  CHECK(body() == "5  Notes.txt; 1 file");
}

TEST_CASE_FIXTURE(Desk, "a root that has gone is an error until a rescan finds it") {
  finish();
  fs::remove_all(root);
  app.rescan();
  finish();
  CHECK(body() == "cannot read " + root.string() + ": No such file or directory; ");
  create("new", 1);
  app.rescan();
  finish();
  CHECK(body() == "1  new; 1 file");
}

TEST_CASE_FIXTURE(Desk, "odd names are escaped, and links are not followed") {
  create("odd/\x1b[2J\n\xff", 1);
  create("odd/\\xff ~0@user:", 2);
  fs::create_directory_symlink(root, root / "odd/loop");
  type("odd\x01");
  finish();
  CHECK(body() == R"(2  odd/\\xff ~0@user:; 1  odd/\x1b[2J\x0a\xff; 0  odd/loop; 3 files)");
}

TEST_CASE_FIXTURE(Desk, "in a UTF-8 locale, letters stay whole and controls are still escaped") {
  REQUIRE(std::setlocale(LC_CTYPE, "C.UTF-8") != nullptr);
  CHECK(search::printable("é\xc2\x9b\xe2\x80") == R"(é\xc2\x9b\xe2\x80)");
  app.type("é");
  app.type("語");
  app.backspace();
  CHECK(app.lines(1).at(0) == "Search: é");
  std::setlocale(LC_CTYPE, "C");
}

TEST_CASE_FIXTURE(Desk, "a directory that cannot be read is counted, and the rest is searched") {
  // Its path is too long to open, which stops even the superuser.
  fs::path deep;
  for (int i = 0; i < 9; ++i) deep /= std::string(250, 'd');
  fs::create_directories(root / "a" / deep);
  fs::create_directories(root / "b" / deep);
  fs::rename(root / "b", root / "a" / deep / "b");
  finish();
  CHECK(body().ends_with("3 files, unreadable directories: 1"));
  fs::rename(root / "a" / deep / "b", root / "b");
}

TEST_CASE_FIXTURE(Desk, "the list scrolls within its rows, at any height") {
  finish();
  for (std::size_t height = 0; height < 8; ++height) CHECK(app.lines(height).size() == height);
  app.scroll_by(100);
  CHECK(body(5) == "20  src/main.cpp; 300  src/note.cpp; 3 files");
  app.scroll_by(-100);
  CHECK(body(4) == "5  Notes.txt; 3 files");
}

}  // namespace

#include "tests/fuzz/targets.hpp"

#include "actors/persistence/stores/sql/stored_text.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"
#include "messages/base/invariant.hpp"
#include "messages/data/link.hpp"
#include "messages/data/value_json.hpp"

#include <weft/pattern.hpp>
#include <weft/simulation.hpp>
#include <weft/store.hpp>
#include <weft/weft.hpp>

#ifdef WEFT_SCENARIOS
#include "experiment/experiment.hpp"
#include "scenario/scenario.hpp"
#include "scenario/source.hpp"
#endif

#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <functional>
#include <initializer_list>
#include <sstream>
#include <string>

namespace weft::test {
namespace {

using detail::require;

/// Whether `attempt` returned. It may fail only with one of `codes`, and must then say why.
bool succeeds(std::initializer_list<ErrorCode> codes, const std::function<void()>& attempt) {
  try {
    attempt();
    return true;
  } catch (const Error& error) {
    if (std::ranges::find(codes, error.code()) == codes.end()) throw;
    require(!error.message().empty() && detail::is_utf8(error.what()), "a refusal names its cause in UTF-8");
    return false;
  }
}

/// Nothing, unless it is JSON that a document can hold.
std::optional<detail::Value> document_of(std::string_view input) {
  const Json json = Json::parse(input, nullptr, /*allow_exceptions=*/false);
  detail::Value value;
  if (json.is_discarded() || !succeeds({ErrorCode::bad_value}, [&] { value = detail::to_value(json); }))
    return std::nullopt;
  return value;
}

/// A runtime that keeps quiet, and is not given time to finish.
struct Workbench {
  ~Workbench() { simulation.crash(runtime); }

  Simulation simulation{{.check_invariants = true}};
  Runtime runtime =
      simulation.start({.on_error = [](const Error& /*error*/) {},
                        .on_non_settling = [](const std::vector<std::string>& /*nodes*/) {},
                        .on_console = [](const std::string& /*node*/, const std::string& /*text*/) {}});
};

bool address(std::string_view input) {
  std::optional<Address> parsed;
  if (!succeeds({ErrorCode::bad_address}, [&] { parsed.emplace(input); })) return false;
  require(Address(parsed->str()) == *parsed, "an address reads back from its text");
  Address rebuilt = parsed->document();
  for (const std::string& step : parsed->path()) rebuilt = rebuilt.key(step);
  require(rebuilt == *parsed, "an address is its document and its steps");
  const detail::DocumentName elsewhere = detail::AddressParts::document("other:place");
  require(detail::follow(detail::to_value(link(*parsed)), elsewhere, {}) == *parsed,
          "a link leads to its target from anywhere");
  return true;
}

/// The input is the document `d`, which is then read and written at each of its members.
bool links(std::string_view input) {
  const std::optional<detail::Value> document = document_of(input);
  if (!document) return false;
  Workbench bench;
  Runtime& runtime = bench.runtime;
  runtime.set("d", detail::to_json(*document)).get();

  constexpr std::size_t most_places = 4;
  std::vector<Address> places{"d"};
  for (std::size_t i = 0; document->is_object() && i < std::min(document->size(), most_places); ++i)
    places.push_back(Address("d").key(document->key_at(i)));
  bool followed = true;
  for (const Address& place : places) {
    std::optional<Json> read;
    if (succeeds({ErrorCode::bad_link}, [&] { read = runtime.pull(place).get(); })) {
      require(read == runtime.held(place).get(), "a read and a look follow links alike");
    } else {
      followed = false;
    }
  }
  for (const Address& place : places) {
    succeeds({ErrorCode::bad_link, ErrorCode::bad_path, ErrorCode::bad_value},
             [&] { runtime.set(place.key("written"), true).get(); });
  }
  return followed;
}

/// The reader of the JSON that stores keep.
bool value(std::string_view input) {
  detail::Value stored;
  const bool quick = succeeds({ErrorCode::bad_value}, [&] { stored = detail::read_stored(input); });
  detail::Value parsed;
  if (!succeeds({ErrorCode::bad_value}, [&] { parsed = detail::parse_value(input); })) return false;
  require(detail::read_stored(detail::to_text(parsed)) == parsed, "a value reads back from its text");
  require(!quick || stored == parsed, "both readers find the same value");
  const std::optional<detail::Value> theirs = document_of(input);
  require(!theirs || *theirs == parsed, "nlohmann/json reads the same value");
  return true;
}

class ScratchFolder {
 public:
  ScratchFolder() { std::filesystem::create_directory(path_); }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() { std::filesystem::remove_all(path_); }

  [[nodiscard]] std::string file(const char* name) const { return path_ / name; }

 private:
  std::filesystem::path path_ =
      std::filesystem::temp_directory_path() / std::string("weft-fuzz-").append(std::to_string(getpid()));
};

std::string export_of(const std::string& url) {
  std::ostringstream out;
  export_store(url, out);
  return out.str();
}

bool store_import(std::string_view input) {
  const ScratchFolder folder;
  const std::string first = folder.file("first.db");
  std::istringstream in{std::string(input)};
  if (!succeeds({ErrorCode::bad_value}, [&] { import_store(first, in); })) return false;
  check_store(first);
  const std::string exported = export_of(first);
  std::istringstream again(exported);
  import_store(folder.file("second.db"), again);
  require(export_of(folder.file("second.db")) == exported, "an export imports as itself");
  return true;
}

/// What follows a form feed is a document to read through the schema.
bool schema(std::string_view input) {
  const std::size_t cut = std::min(input.find('\f'), input.size());
  Schema parsed;
  if (!succeeds({ErrorCode::bad_argument, ErrorCode::bad_value},
                [&] { parsed = Schema::parse(input.substr(0, cut)); }))
    return false;
  const std::optional<detail::Value> document = document_of(input.substr(std::min(cut + 1, input.size())));
  Workbench bench;
  if (document) bench.runtime.set("d", detail::to_json(*document)).get();
  succeeds({ErrorCode::wrong_type, ErrorCode::bad_link, ErrorCode::limit}, [&] {
    bench.runtime.edit([cell = SchemaCell("d", parsed)](Tx& tx) { return cell.find(tx); }).get();
  });
  require(bench.simulation.stored("d").has_value() == document.has_value(), "a default is not written");
  return true;
}

bool pattern(std::string_view input) {
  std::optional<Pattern> parsed;
  if (!succeeds({ErrorCode::bad_argument, ErrorCode::bad_value}, [&] { parsed = Pattern::parse(input); }))
    return false;
  require(Pattern::parse(parsed->json().dump()).json() == parsed->json(),
          "a pattern reads back from its JSON");
  // It may fail to start or to run in any way that is reported, and need not come to rest.
  constexpr std::uint64_t most_steps = 1000;
  Workbench bench;
  Pieces pieces(bench.runtime);
  pieces.start("piece", *parsed);
  bench.runtime.edit([](Tx& tx) { return SchemaCell("piece").find(tx); });
  bench.simulation.settle(most_steps);
  return true;
}

#ifdef WEFT_SCENARIOS
void parse_scenario(std::string_view text) { cli::parse_scenario(text); }

/// What follows a form feed is the text of every trace that the experiment names, so that no file is opened.
void parse_experiment(std::string_view text) {
  const std::size_t cut = std::min(text.find('\f'), text.size());
  cli::parse_experiment(text.substr(0, cut), [&](const std::string& /*name*/) {
    return std::string(text.substr(std::min(cut + 1, text.size())));
  });
}

template <auto parse>
bool command_file(std::string_view input) {
  try {
    parse(input);
    return true;
  } catch (const cli::BadFile& refusal) {
    const auto breaks = std::ranges::count(input, '\n') + std::ranges::count(input, '\r');
    require(refusal.line() >= 0 && refusal.line() <= breaks + 1, "a refusal names a line of the file");
    return false;
  }
}
#endif

constexpr std::array targets{
    FuzzTarget{"address", address},
    FuzzTarget{"link", links},
    FuzzTarget{"value", value},
    FuzzTarget{"import", store_import},
    FuzzTarget{"schema", schema},
    FuzzTarget{"pattern", pattern},
#ifdef WEFT_SCENARIOS
    FuzzTarget{"scenario", command_file<parse_scenario>},
    FuzzTarget{"experiment", command_file<parse_experiment>},
#endif
};

}  // namespace

std::span<const FuzzTarget> fuzz_targets() { return targets; }

}  // namespace weft::test

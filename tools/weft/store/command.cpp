#include "command.hpp"

#include "event_listing.hpp"
#include "progress_line.hpp"

#include <weft/store.hpp>
#include <weft/terminal_text.hpp>
#include <weft/weft.hpp>

#include <algorithm>
#include <array>
#include <iostream>
#include <set>
#include <vector>

namespace weft::cli {
namespace {

constexpr int exit_failed = 1;
constexpr int exit_bad_call = 2;

void check_output() {
  if (!std::cout) throw Error(ErrorCode::store, "cannot write to standard output");
}

void flush_output() {
  std::cout.flush();
  check_output();
}

/// The library's parser would keep the last of two equal keys in silence.
Json parse_json(const std::string& text) {
  std::vector<std::set<std::string>> keys;
  const auto refuse_repeats = [&keys](int /*depth*/, Json::parse_event_t event, Json& parsed) {
    if (event == Json::parse_event_t::object_start) keys.emplace_back();
    if (event == Json::parse_event_t::object_end) keys.pop_back();
    if (event == Json::parse_event_t::key && !keys.back().insert(parsed.get<std::string>()).second) {
      throw Error(ErrorCode::bad_value, "the value repeats the key " + parsed.dump());
    }
    return true;
  };
  Json value = Json::parse(text, refuse_repeats, false);
  if (value.is_discarded()) {
    throw Error(ErrorCode::bad_value, "the value is not valid JSON",
                {.hint = R"(a string needs quotes that the shell leaves in place: '"text"')"});
  }
  // Throws for what a document cannot hold, before a store is created for it.
  equal(value, value);
  return value;
}

Address stored_address(const StoreCommand& command) {
  Address address(command.address.value());
  if (address.scope() == Address::Scope::local) {
    throw Error(ErrorCode::bad_address, "an @local document or stream is never stored");
  }
  return address;
}

/// Failures reach the caller through futures, so the hook stays quiet.
Options options_of(const StoreCommand& command) {
  return {.store = command.url, .user = command.user, .on_error = [](const Error& /*error*/) {}};
}

void list(const StoreCommand& command) {
  for (const auto& [address, user, bytes] : list_store(command.url)) {
    std::cout << escape_controls(address.str()) << '\t' << bytes << (user.empty() ? "" : "\t")
              << escape_controls(user) << '\n';
  }
}

void get(const StoreCommand& command) {
  const Address address = stored_address(command);
  const std::optional<Json> value = read_store(command.url, address, command.user);
  if (!value) throw Error(ErrorCode::absent, "there is nothing at " + Json(address.str()).dump());
  std::cout << escape_controls(value->dump()) << '\n';
}

void set(const StoreCommand& command) {
  const Address address = stored_address(command);
  const Json value = parse_json(command.json.value());
  if (command.url == "memory" || command.url.starts_with("memory:")) {
    throw Error(ErrorCode::store, "a memory store ends with its process, so the value would be lost");
  }
  Runtime(options_of(command)).set(address, value).get();
}

/// Runs until a signal ends the process, or something fails.
void watch(const StoreCommand& command) {
  const auto print = [](const std::optional<Json>& value) {
    std::cout << (value ? escape_controls(value->dump()) : "absent") << '\n';
    flush_output();
    return true;
  };
  watch_store(command.url, stored_address(command), print, command.user);
}

void events(const StoreCommand& command) {
  EventTable table(std::cout);
  const auto print = [&](const StoredEvent& event) {
    if (command.as_json) {
      std::cout << event_json(event) << '\n';
    } else {
      table.add(event);
    }
    check_output();
  };
  list_events(command.url, print, command.address ? std::optional(stored_address(command)) : std::nullopt,
              command.user);
  table.flush();
}

/// Has `change` retry or discard the events that the command picks, and prints how many there were.
void change_events(const StoreCommand& command, std::string_view done,
                   Future<std::size_t> (*change)(Runtime&, const Address&, const EventChoice&)) {
  const Address stream = stored_address(command);
  if (stream != stream.document()) throw Error(ErrorCode::bad_address, "the name of a stream has no path");
  if (command.id && command.all) throw Error(ErrorCode::bad_argument, "give --id or --all, and not both");
  const EventChoice choice{command.id ? std::optional(EventId::parse(*command.id)) : std::nullopt,
                           command.all};
  require_store(command.url);
  Runtime runtime(options_of(command));
  const std::size_t count = change(runtime, stream, choice).get();
  std::cout << done << ' ' << count << (count == 1 ? " event\n" : " events\n");
}

void retry(const StoreCommand& command) {
  change_events(command, "retried", [](Runtime& runtime, const Address& stream, const EventChoice& choice) {
    return runtime.retry(stream, choice.id);
  });
}

void discard(const StoreCommand& command) {
  change_events(command, "discarded", [](Runtime& runtime, const Address& stream, const EventChoice& choice) {
    return runtime.discard(stream, choice);
  });
}

void export_all(const StoreCommand& command) {
  // On a terminal, the lines themselves show how far it has come.
  export_store(command.url, std::cout, ProgressLine(::isatty(STDOUT_FILENO) == 0).hook());
}

void import_all(const StoreCommand& command) {
  // Otherwise the input is read one character at a time.
  std::ios::sync_with_stdio(false);
  import_store(command.url, std::cin, ProgressLine().hook());
}

void check(const StoreCommand& command) {
  const StoreSummary summary = check_store(command.url, ProgressLine().hook());
  std::cout << "ok: " << summary.documents << " documents, " << summary.observations << " observations, "
            << summary.receipts << " receipts, " << summary.undelivered_events << " undelivered events";
  if (summary.delayed_events != 0 || summary.set_aside_events != 0)
    std::cout << " (" << summary.delayed_events << " delayed, " << summary.set_aside_events << " set aside)";
  std::cout << ", " << summary.bytes << " bytes\n";
}

void compact(const StoreCommand& command) {
  if (command.collect != nullptr) command.collect(command.url, command.user);
  compact_store(command.url, ProgressLine().hook());
}

struct Verb {
  std::string_view name;
  /// As the usage shows them, each after a space. An operand in brackets may be left out.
  std::string_view operands;
  void (*run)(const StoreCommand&);
  /// The options that it takes besides `--user`, as the usage shows them.
  std::string_view options{};

  [[nodiscard]] std::string usage() const { return std::string(name).append(operands).append(options); }

  [[nodiscard]] bool takes(const StoreCommand& command) const {
    const auto allowed = [this](bool given, std::string_view option) {
      return !given || options.find(option) != std::string_view::npos;
    };
    const int given = (command.address ? 1 : 0) + (command.json ? 1 : 0);
    const auto most = std::ranges::count(operands, ' ');
    return !command.surplus && given <= most && given >= most - std::ranges::count(operands, '[') &&
           allowed(command.as_json, "--json") && allowed(command.id.has_value(), "--id") &&
           allowed(command.all, "--all");
  }
};

constexpr auto verbs = std::to_array<Verb>({
    {"ls", "", list},
    {"get", " ADDR", get},
    {"set", " ADDR JSON", set},
    {"watch", " ADDR", watch},
    {"events", " [STREAM]", events, " [--json]"},
    {"retry", " STREAM", retry, " [--id ID]"},
    {"discard", " STREAM", discard, " [--id ID] [--all]"},
    {"export", "", export_all},
    {"import", "", import_all},
    {"check", "", check},
    {"compact", "", compact},
});

/// It quotes no argument: one that is out of place may be a URL with a password.
void dispatch(const StoreCommand& command) {
  const auto* verb = std::ranges::find(verbs, command.verb, &Verb::name);
  if (verb == verbs.end()) {
    std::string all;
    for (const Verb& known : verbs) all += (all.empty() ? "" : " | ") + known.usage();
    throw Error(ErrorCode::bad_argument, "expected the store's URL, and then " + all);
  }
  if (!verb->takes(command)) {
    throw Error(ErrorCode::bad_argument, "expected the store's URL, and then " + verb->usage());
  }
  verb->run(command);
}

}  // namespace

int run(const StoreCommand& command) {
  try {
    dispatch(command);
    flush_output();
    return 0;
  } catch (const Error& error) {
    const std::string hint = error.hint().empty() ? "" : " (" + error.hint() + ")";
    std::cerr << "weft store: " << escape_controls(error.message() + hint) << '\n';
    const ErrorCode code = error.code();
    const bool bad_call =
        code == ErrorCode::bad_argument || code == ErrorCode::bad_address || code == ErrorCode::bad_value;
    return bad_call ? exit_bad_call : exit_failed;
  }
}

}  // namespace weft::cli

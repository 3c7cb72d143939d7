#include "command.hpp"

#include <weft/store.hpp>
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

void flush_output() {
  if (!std::cout.flush()) throw Error(ErrorCode::store, "cannot write to standard output");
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
    throw Error(ErrorCode::bad_address, "an @local document is never stored");
  }
  return address;
}

/// Failures reach the caller through futures, so the hook stays quiet.
Options options_of(const StoreCommand& command) {
  return {.store = command.url, .user = command.user, .on_error = [](const Error& /*error*/) {}};
}

void list(const StoreCommand& command) {
  for (const auto& [address, user, bytes] : list_store(command.url)) {
    std::cout << address.str() << '\t' << bytes << (user.empty() ? "" : "\t") << user << '\n';
  }
}

void get(const StoreCommand& command) {
  const Address address = stored_address(command);
  require_store(command.url);
  const std::optional<Json> value = Runtime(options_of(command)).pull(address).get();
  if (!value) throw Error(ErrorCode::absent, "there is nothing at " + Json(address.str()).dump());
  std::cout << value->dump() << '\n';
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
  const Address address = stored_address(command);
  require_store(command.url);
  Promise<> failure;
  const Future<> failed = failure.future();
  Options options = options_of(command);
  options.on_error = [&failure](const Error& error) { failure.reject(error); };
  Runtime runtime(std::move(options));
  const auto print = [&address](Tx& tx) {
    const std::optional<Json> value = tx.find(address);
    std::cout << (value ? value->dump() : "absent") << '\n';
    flush_output();
  };
  const Handle watcher = runtime.effect("watch", print, {.auto_debounce = false});
  failed.get();
}

void check(const StoreCommand& command) {
  const StoreSummary summary = check_store(command.url);
  std::cout << "ok: " << summary.documents << " documents, " << summary.observations << " observations, "
            << summary.receipts << " receipts, " << summary.undelivered_events << " undelivered events, "
            << summary.bytes << " bytes\n";
}

struct Verb {
  std::string_view name;
  std::string_view operands;
  void (*run)(const StoreCommand&);
};

constexpr auto verbs = std::to_array<Verb>({
    {"ls", "", list},
    {"get", " ADDR", get},
    {"set", " ADDR JSON", set},
    {"watch", " ADDR", watch},
    {"export", "", [](const StoreCommand& command) { export_store(command.url, std::cout); }},
    {"import", "", [](const StoreCommand& command) { import_store(command.url, std::cin); }},
    {"check", "", check},
    {"compact", "", [](const StoreCommand& command) { compact_store(command.url); }},
});

/// It quotes no argument: one that is out of place may be a URL with a password.
void dispatch(const StoreCommand& command) {
  const auto usage = [](const Verb& verb) { return std::string(verb.name) + std::string(verb.operands); };
  const auto* verb = std::ranges::find(verbs, command.verb, &Verb::name);
  if (verb == verbs.end()) {
    std::string all;
    for (const Verb& known : verbs) all += (all.empty() ? "" : " | ") + usage(known);
    throw Error(ErrorCode::bad_argument, "expected the store's URL, and then " + all);
  }
  const int given = (command.address ? 1 : 0) + (command.json ? 1 : 0);
  if (command.surplus || given != std::ranges::count(verb->operands, ' ')) {
    throw Error(ErrorCode::bad_argument, "expected the store's URL, and then " + usage(*verb));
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
    std::cerr << "weft store: " << error.message() << (error.hint().empty() ? "" : " (" + error.hint() + ")")
              << '\n';
    const ErrorCode code = error.code();
    const bool bad_call =
        code == ErrorCode::bad_argument || code == ErrorCode::bad_address || code == ErrorCode::bad_value;
    return bad_call ? exit_bad_call : exit_failed;
  }
}

}  // namespace weft::cli

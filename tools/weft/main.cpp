// The weft command. Only this file knows the command line; each subcommand is a plain function.

#include "experiment/command.hpp"
#include "piece/command.hpp"
#include "replay/command.hpp"
#include "serve/command.hpp"
#include "simulate/command.hpp"
#include "store/command.hpp"

#include <weft/terminal_text.hpp>

#include <unistd.h>
#include <CLI/CLI.hpp>

#include <algorithm>
#include <charconv>
#include <exception>
#include <iostream>
#include <stdexcept>

namespace {

constexpr int bad_call = 2;

#ifdef WEFT_LUA

/// CLI11 alone would wrap a negative number round, and take a leading zero for octal.
CLI::Validator whole_number(std::uint64_t least) {
  const auto check = [least](std::string& text) -> std::string {
    std::uint64_t number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    if (error != std::errc() || end != text.data() + text.size() || number < least) {
      return "'" + text + "' is not a whole number, " + std::to_string(least) + " or more";
    }
    text = std::to_string(number);
    return {};
  };
  return {check, ""};
}

void add_replay(CLI::App& app, int& exit_code) {
  auto call = std::make_shared<weft::cli::ReplayCommand>();
  CLI::App* command = app.add_subcommand("replay", "Run scenario files and check their expectations");
  command
      ->add_option("FILE", call->files,
                   "Scenario files, or folders of them. With one file, it tells what ran and why")
      ->required()
      ->type_name("");
  command->add_option("--seed", call->seed, "Picks how the actors' messages interleave (default: 1)")
      ->transform(whole_number(0))
      ->type_name("N");
  command->add_option("--seeds", call->seeds, "Try this many seeds, counting up")
      ->transform(whole_number(1))
      ->type_name("N");
  command->add_option("--store", call->store, "memory (default), a SQLite file or a postgresql:// URL")
      ->type_name("URL");
  command->add_flag("--json", call->json, "Print one line of JSON for each file");
  command->add_option("--junit", call->junit, "Write a JUnit report, with a test case for each file")
      ->type_name("FILE");
  command->add_option("--trace", call->trace, "Write a Chrome trace, for Perfetto")->type_name("FILE");
  command
      ->add_option("--why", call->why,
                   "Say at the end why this node last ran, or who wrote this address; may be repeated")
      ->allow_extra_args(false)
      ->type_name("NAME");
  command->add_option("--graph", call->graph, "Write the graph at the end: DOT for .dot or .gv, or else JSON")
      ->type_name("FILE");
  command->add_flag("--check-idempotency", call->check_idempotency,
                    "Run each computation twice, and fail if the second run would change anything");
  command->add_flag("--check-invariants", call->check_invariants,
                    "Have each actor check itself after each message");
  command->footer(
      "Exits 0 if every expectation held, 1 if one did not, and 2 for a bad file or call.\n"
      "Example: weft replay examples/scenarios/checkout.json");
  command->callback([call, &exit_code] { exit_code = run(*call, std::cout, std::cerr); });
}

void add_simulate(CLI::App& app, int& exit_code) {
  auto call = std::make_shared<weft::cli::SimulateCommand>();
  CLI::App* command =
      app.add_subcommand("simulate", "Hunt for bugs in weft with random scenarios and faults");
  command->add_option("--seeds", call->seeds, "How many seeds to try (default: 1000, or until --time)")
      ->transform(whole_number(1))
      ->type_name("N");
  command->add_option("--seed", call->first_seed, "The first seed (default: a random one)")
      ->transform(whole_number(0))
      ->type_name("FIRST");
  command->add_option("--time", call->seconds, "Stop after this long")
      ->check(CLI::Range(0.0, 1e9).description(""))
      ->type_name("SECONDS");
  command->add_option("--out", call->directory, "Where to write a failing scenario (default: .)")
      ->check(CLI::Validator(CLI::ExistingDirectory).description(""))
      ->type_name("DIR");
  command->add_flag("--print", call->print, "Print the first seed's scenario and run nothing");
  command->footer(
      "Exits 0 if it found nothing. Otherwise it prints the seed, writes a shrunk scenario\n"
      "that `weft replay` reproduces, and exits 1.\n"
      "Example: weft simulate --seeds 20000 --time 60");
  command->callback([call, &exit_code] {
    call->progress = isatty(STDERR_FILENO) != 0;
    weft::cli::name_seed_on_crash();
    exit_code = run(*call, std::cout, std::cerr);
  });
}

void add_experiment(CLI::App& app, int& exit_code) {
  auto call = std::make_shared<weft::cli::ExperimentCommand>();
  CLI::App* command =
      app.add_subcommand("experiment", "Compare lanes, dispatch and transitions under a load");
  command->add_option("FILE", call->file, "An experiment file")->required()->type_name("");
  command->add_option("--out", call->directory, "Where to write the results (default: NAME-results)")
      ->type_name("DIR");
  command->add_flag("--json", call->json,
                    "Print JSON in place of the tables, and write files only with --out");
  command->add_option("--seed", call->first_seed, "The first seed (default: the file's, or 1)")
      ->transform(whole_number(0))
      ->type_name("FIRST");
  command->add_option("--seeds", call->seeds, "How many seeds (default: the file's, or 5)")
      ->transform(whole_number(1))
      ->type_name("N");
  command->add_option("--jobs", call->jobs, "How many trials to run at once; no figure changes (default: 1)")
      ->transform(whole_number(1))
      ->type_name("N");
  command->footer(
      "Writes results.csv, results.json and report.html.\n"
      "Exits 1 if an expectation fails or a run never comes to rest, and 2 for a bad file or call.\n"
      "Example: weft experiment examples/experiments/saturation.json --jobs 4");
  command->callback([call, &exit_code] {
    call->terminal = isatty(STDERR_FILENO) != 0;
    exit_code = run(*call, std::cout, std::cerr);
  });
}

using PieceCall = std::shared_ptr<weft::cli::PieceCommand>;

constexpr std::string_view piece_exit_codes =
    "Exits 1 if the store, a body or the event fails or a thing is absent, and 2 for a bad call or bad "
    "input.\n";

CLI::App* add_piece_verb(CLI::App& parent, const char* name, const char* description,
                         const std::string& example, const PieceCall& call,
                         int (*run)(const weft::cli::PieceCommand&), int& exit_code) {
  CLI::App* command = parent.add_subcommand(name, description);
  command->footer(
      std::string(piece_exit_codes).append("Example: weft ").append(example).append(" --store app.db"));
  // It is bound to no variable, since CLI11 fills in the environment's for the verbs that were not called
  // too.
  const CLI::Option* store = command->add_option("--store")
                                 ->description("A SQLite file or a postgresql:// URL")
                                 ->envname("WEFT_STORE")
                                 ->required()
                                 ->type_name("URL");
  command->add_option("--user", call->user, "Whose @user documents it sees (default: default)")
      ->type_name("NAME");
  command->callback([call, store, run, &exit_code] {
    call->store = store->as<std::string>();
    exit_code = run(*call);
  });
  return command;
}

void add_pieces(CLI::App& app, int& exit_code) {
  const auto call = std::make_shared<weft::cli::PieceCommand>();
  CLI::App* piece = app.add_subcommand("piece", "Start, read, drive, link and remove the pieces in a store");
  piece->callback([piece, &exit_code] {
    if (!piece->get_subcommands().empty()) return;
    std::cerr << piece->help("weft");
    exit_code = bad_call;
  });
  piece->require_subcommand(0, 1)->footer(
      std::string(piece_exit_codes).append("Example: weft piece ls --store app.db"));
  const auto verb = [&](const char* name, const char* operands, const char* description,
                        int (*run)(const weft::cli::PieceCommand&)) {
    return add_piece_verb(*piece, name, description, std::string("piece ").append(name).append(operands),
                          call, run, exit_code);
  };
  const auto operand = [](CLI::App* command, const char* name, std::string& text, const char* description) {
    command->add_option(name, text, description)->required()->type_name("");
  };
  CLI::App* command =
      verb("new", " board examples/patterns/board.json", "Store a piece of a pattern", weft::cli::new_piece);
  operand(command, "PIECE", call->address, "Its id");
  operand(command, "FILE", call->file, "The pattern");
  command->add_option("JSON", call->json, "Its argument (default: {})")->type_name("");
  CLI::Option* replace =
      command->add_flag("--replace", call->replace, "If it exists, change its pattern and keep its state");
  command->add_flag("--force", call->force, "Replace it even if that strands state or links")->needs(replace);
  verb("ls", "", "List the pieces and their patterns", weft::cli::list_pieces);
  command = verb("get", " board/open", "Bring a result up to date and print it", weft::cli::get_from_piece);
  operand(command, "ADDR", call->address, "A piece, or a place in its result, such as board/open");
  command = verb("send", R"( board/add '"Milk"')", "Handle an event, and print the handler's result",
                 weft::cli::send_to_piece);
  operand(command, "ADDR", call->address,
          "A stream in a result, such as board/add, or the name of a row's stream");
  command->add_option("JSON", call->json, "The event (default: null)")->type_name("");
  command->add_option("--id", call->id, "Sends of one id to one address are one event")->type_name("ID");
  command = verb("link", " board/open summary/tasks", "Bind a part of an argument to a result",
                 weft::cli::link_pieces);
  operand(command, "FROM", call->address, "Any address, such as board/open");
  operand(command, "TO", call->target, "A piece and a path in its argument, such as summary/tasks");
  operand(verb("rm", " board", "Remove a piece and all its documents", weft::cli::remove_piece), "PIECE",
          call->address, "Its id");
  add_piece_verb(app, "run", "Keep a store's pieces up to date, and print their results", "run", call,
                 weft::cli::run_pieces, exit_code);
  add_piece_verb(app, "serve", "Answer JSON-RPC on the standard input and output, a message a line", "serve",
                 call, weft::cli::serve_requests, exit_code)
      ->footer(
          "The methods are get, set, send, watch and unwatch; docs/serve.md describes them.\n"
          "Exits 0 when its input ends, 1 if the store cannot be opened, and 2 for a bad call.\n"
          "Example: weft serve --store app.db");
}

#else

/// Otherwise they would look like typing mistakes.
void add_commands_that_need_lua(CLI::App& app) {
  for (const char* name : {"replay", "simulate", "experiment", "piece", "run", "serve"}) {
    app.add_subcommand(name, "Not in this build, which has no Lua")->allow_extras()->callback([] {
      throw std::runtime_error("this build has no Lua; install Lua 5.4 and configure with -DWEFT_LUA=ON");
    });
  }
}

#endif

void add_store(CLI::App& app, int& exit_code) {
  auto call = std::make_shared<weft::cli::StoreCommand>();
#ifdef WEFT_LUA
  call->collect = weft::cli::collect_documents;
#endif
  CLI::App* command = app.add_subcommand("store", "Look inside a store, change it, move it or check it");
  command->add_option("URL", call->url, "A SQLite file or a postgresql:// URL")->type_name("");
  command
      ->add_option("COMMAND", call->verb,
                   "ls, get, set, watch, events, retry, discard, export, import, check or compact")
      ->type_name("");
  command
      ->add_option(
          "ADDR", call->address,
          "For get, set and watch: an address, such as cart/qty. For events, retry and discard: a stream")
      ->type_name("");
  command->add_option("JSON", call->json, "For set: the value")->type_name("");
  command->add_option("--user", call->user, "Whose @user documents ADDR means (default: default)")
      ->type_name("NAME");
  command->add_flag("--json", call->as_json, "For events: print a line of JSON for each, with its payload");
  command
      ->add_option("--id", call->id,
                   "For retry and discard: only the event with this id, as events prints it")
      ->type_name("ID");
  command->add_flag("--all", call->all, "For discard: the waiting and delayed events too");
  // CLI11 would quote them, and one may hold a password.
  command->allow_extras();
  command->footer(
      "retry and discard act on the events that are set aside, and print how many there were.\n"
      "export writes to the standard output, and import reads the standard input.\n"
      "Exits 1 if the store fails or the value is absent, and 2 for a bad call or bad input.\n"
      "Example: weft store app.db set cart/qty 2");
  command->callback([call, command, &exit_code] {
    call->surplus = command->remaining_size() != 0;
    exit_code = run(*call);
  });
}

/// Where the URL of a PostgreSQL store begins in the text, or `npos`. It may hold a password.
std::size_t find_url(std::string_view text) {
  return std::min(text.find("postgresql://"), text.find("postgres://"));
}

/// A URL that is taken for a file or an address would be quoted in the error about that.
void refuse_stray_urls(CLI::App& command) {
  const auto check = [](const std::string& text) {
    return std::string(find_url(text) == 0 ? "this is no place for a store's URL" : "");
  };
  for (CLI::Option* option : command.get_options()) {
    if (option->get_name() != "--store" && option->get_name() != "URL")
      option->transform(CLI::Validator(check, ""));
  }
  for (CLI::App* below : command.get_subcommands(nullptr)) refuse_stray_urls(*below);
}

std::string advice_on(const CLI::App* app, const CLI::Error& error) {
  std::string cause = error.what();
  if (const std::size_t url = find_url(cause); url != std::string::npos)
    cause.replace(url, std::string::npos, "(a store's URL)");
  const std::vector<CLI::App*> chosen = app->get_subcommands();
  const std::string command = chosen.empty() ? "" : chosen.front()->get_name() + " ";
  return "weft: " + weft::escape_controls(cause) + "\nRun `weft " + command + "--help` for what it takes.\n";
}

int run_command(int argc, char** argv) {
  CLI::App app("weft keeps derived state up to date over shared JSON documents.", "weft");
  app.set_version_flag("--version", "weft " WEFT_VERSION);
  app.require_subcommand(0, 1);
  int exit_code = 0;
#ifdef WEFT_LUA
  add_replay(app, exit_code);
  add_simulate(app, exit_code);
  add_experiment(app, exit_code);
  add_pieces(app, exit_code);
#else
  add_commands_that_need_lua(app);
#endif
  add_store(app, exit_code);
  // Subcommands would inherit these if they came first.
  app.footer(
      "`weft SUBCOMMAND --help` gives its options, its exit codes and an example.\n"
      "The manual is in docs/, which an installation puts in share/doc/weft.");
  refuse_stray_urls(app);
  app.failure_message(advice_on);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : bad_call;
  }
  if (!app.get_subcommands().empty()) return exit_code;
  std::cerr << app.help();
  return bad_call;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const int exit_code = run_command(argc, argv);
    if (std::cout.flush()) return exit_code;
    std::cerr << "weft: cannot write to the standard output\n";
  } catch (const std::exception& error) {
    std::cerr << "weft: " << weft::escape_controls(error.what()) << '\n';
  }
  return bad_call;
}

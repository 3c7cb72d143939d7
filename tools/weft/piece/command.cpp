#include "piece/command.hpp"

#include "piece/dependents.hpp"
#include "piece/sender.hpp"
#include "piece/visit.hpp"
#include "scenario/source.hpp"
#include "scenario/wording.hpp"

#include <weft/store.hpp>
#include <weft/terminal_text.hpp>
#include <weft/weft.hpp>

#include <algorithm>
#include <iostream>

namespace weft::cli {
namespace {

Json parse_value(const std::string& text, const char* what) {
  try {
    Json value = Source::parse(text).json();
    // Throws for what a document cannot hold.
    equal(value, value);
    return value;
  } catch (const SyntaxError& error) {
    const std::string cause = text.empty() ? "it is empty" : error.cause();
    throw Error(ErrorCode::bad_value, what + cause,
                {.hint = R"(keep the shell off its quotes: '{"title": "Milk"}')"});
  }
}

/// Reads a pattern, and tries it on a runtime of its own, so that a bad one creates no store.
Pattern load_pattern(const std::string& file, const Address& piece) {
  const auto refuse = [&](int line, const std::string& cause) {
    return Error(ErrorCode::bad_argument, file + (line > 0 ? ':' + std::to_string(line) : "") + ": " + cause);
  };
  Source source;
  try {
    source = parse_source(read_file(file));
  } catch (const BadFile& error) {
    throw refuse(error.line(), error.what());
  }
  std::optional<Pattern> pattern;
  Runtime trial({.driver = Driver::manual, .on_error = [](const Error& /*error*/) {}});
  Pieces pieces(trial);
  try {
    pieces.start("trial", pattern.emplace(source.json())).get();
  } catch (const Error& error) {
    throw refuse(source.line_of(error.address()), error.message());
  }
  pieces.stop("trial");
  // This checks the id.
  pieces.start(piece, *pattern).get();
  return *std::move(pattern);
}

/// The id of each is the piece's own, a dot, some labels, and a hash.
std::vector<Address> documents_of(const PieceCommand& command, const Address& piece) {
  const std::string stem = piece.id() + '.';
  std::vector<Address> documents;
  for (const StoredDocument& document : list_store(command.store)) {
    const Address& found = document.address;
    if (found.space() == piece.space() && found.scope() == piece.scope() && found.id().starts_with(stem) &&
        found.id().find('#') != std::string::npos) {
      documents.push_back(found);
    }
  }
  return documents;
}

bool is_absent(Visit& visit, const Address& address) { return !visit.runtime.pull(address).get(); }

/// Why an argument does not fit the pattern; empty if it fits.
std::string fault_in_argument(const Pattern& pattern, const Json& argument) {
  try {
    pattern.check_argument(argument);
    return {};
  } catch (const Error& error) {
    return error.message();
  }
}

/// Gives a stored piece another pattern. Without `given`, it keeps its argument.
void replace_pattern(Visit& visit, const Address& piece, const Pattern& pattern,
                     const std::optional<Json>& given, bool force) {
  // The document is read whole, since a read of the argument would follow it if it is a link.
  const Address kept = Pieces::argument(piece);
  const Json cells = visit.runtime.pull(kept.document()).get().value_or(Json::object());
  const Json held = cells.contains(kept.path().front()) ? cells[kept.path().front()] : Json::object();
  const Json& argument = given ? *given : held;
  if (!force) {
    std::vector<std::string> stranded = describe_stranded(visit, piece, held, pattern, argument);
    if (const std::string fault = fault_in_argument(pattern, argument); !fault.empty())
      stranded.push_back("the stored " + fault);
    for (const std::string& line : stranded) complain(line);
    if (!stranded.empty())
      throw Error(ErrorCode::refused, piece.str() + " keeps its pattern",
                  {.hint = "--force replaces it all the same"});
  }
  visit.pieces.start(piece, pattern, argument).get();
}

}  // namespace

int new_piece(const PieceCommand& command) {
  return guarded([&] {
    const Address piece = stored_address(command.address);
    const Pattern pattern = load_pattern(command.file, piece);
    std::optional<Json> argument;
    if (command.json) {
      argument.emplace(parse_value(*command.json, "the argument: "));
      if (const std::string fault = fault_in_argument(pattern, *argument); !fault.empty())
        throw Error(ErrorCode::bad_value, fault);
    }
    if (is_memory_store(command.store))
      throw Error(ErrorCode::store, "a memory store ends with its process, so the piece would be lost");
    Visit visit(command);
    if (!visit.is_stored(piece)) {
      visit.pieces.create(piece, pattern, argument.value_or(Json::object())).get();
    } else if (command.replace) {
      replace_pattern(visit, piece, pattern, argument, command.force);
    } else {
      throw Error(ErrorCode::name_taken, "there is already a piece at " + piece.str(),
                  {.hint = "--replace gives it this pattern and keeps its state"});
    }
    return visit.finish();
  });
}

int list_pieces(const PieceCommand& command) {
  return guarded([&] {
    require_store(command.store);
    Visit visit(command);
    for (const StoredPiece& piece : visit.stored_pieces())
      std::cout << escape_controls(piece.address.str()) << '\t' << escape_controls(piece.pattern) << '\n';
    return visit.finish();
  });
}

int get_from_piece(const PieceCommand& command) {
  return guarded([&] {
    const Address address = stored_address(command.address);
    require_store(command.store);
    Visit visit(command);
    visit.resume_all();
    const std::optional<Json> value =
        visit.runtime.edit([&](Tx& tx) { return SchemaCell(address).find(tx); }).get();
    if (!value) visit.refuse_absent(address);
    std::cout << terminal_json(*value) << '\n';
    return visit.finish();
  });
}

int send_to_piece(const PieceCommand& command) {
  return guarded([&] {
    const Address address = stored_address(command.address);
    const Json payload = command.json ? parse_value(*command.json, "the event: ") : Json();
    require_store(command.store);
    Visit visit(command);
    visit.resume_all();
    Sender sender(visit);
    const Outcome outcome = sender.send(address, payload, command.id).get();
    if (outcome.state == EventState::duplicate) complain("an event of that id was handled before");
    if (outcome.result) std::cout << terminal_json(*outcome.result) << '\n';
    return visit.finish();
  });
}

int link_pieces(const PieceCommand& command) {
  return guarded([&] {
    const Address source = stored_address(command.address);
    const Address target = stored_address(command.target);
    if (target.path().empty()) {
      throw Error(ErrorCode::bad_argument, "the target names no part of the argument of " + target.str(),
                  {.hint = "write it as PIECE/PATH"});
    }
    require_store(command.store);
    Visit visit(command);
    // A piece has all its results from the start, so a missing one is a slip. Any other document may come
    // later.
    const std::vector<std::string> path = source.path();
    if (visit.is_stored(source.document())) {
      const auto keys = visit.runtime.edit([&](Tx& tx) { return tx.keys(source.document()); }).get();
      if (keys && !path.empty() && std::ranges::find(*keys, path.front()) == keys->end())
        visit.refuse_absent(source);
    } else if (is_absent(visit, source.document())) {
      complain("there is nothing at " + source.document().str() + " yet");
    }
    visit.pieces.link(source, target).get();
    return visit.finish();
  });
}

int remove_piece(const PieceCommand& command) {
  return guarded([&] {
    const Address piece = stored_address(command.address);
    require_store(command.store);
    Visit visit(command);
    const auto forget = [&](Tx& tx) {
      // An event that another process handles after the listing changes this, and so has it made again.
      static_cast<void>(tx.find(Pieces::state(piece).document()));
      Pieces::forget(tx, piece, documents_of(command, piece));
    };
    const std::vector<std::string> dependents = describe_dependents(visit, piece);
    visit.runtime.edit(forget).get();
    for (const std::string& line : dependents) complain(line + ", which is now gone");
    return visit.finish();
  });
}

}  // namespace weft::cli

// The pieces that a host starts, and the documents in which a space lists them.

#include <weft/pattern.hpp>

#include "messages/data/value_json.hpp"
#include "runtime/drivers/runtime_access.hpp"
#include "runtime/patterns/piece.hpp"
#include "runtime/patterns/stranded_state.hpp"
#include "runtime/signals/context.hpp"

#include <algorithm>
#include <mutex>

namespace weft {

using namespace detail;
using namespace detail::patterns;
using signals::detail::Context;

namespace {

Address document_in(const std::string& space, Address::Scope scope, const std::string& id) {
  return AddressParts::join(DocumentName(space, id, scope));
}

Address catalogue(const std::string& space, Address::Scope scope) {
  return document_in(space, scope, "weft.pieces");
}
Address entry_of(const Address& piece) { return catalogue(piece.space(), piece.scope()).key(piece.id()); }
Address source_of(const Address& piece, const std::string& version) {
  return document_in(piece.space(), piece.scope(), std::string("weft.pattern#").append(version));
}

Value peek(Transaction& transaction, const Address& address, Depth depth) {
  return *transaction.look(address, depth, false).value;
}

/// Empty if no piece is stored there.
std::string stored_version(Transaction& transaction, const Address& piece) {
  return std::string(peek(transaction, entry_of(piece), Depth::deep).member("version").as_string());
}

std::string required_version(Transaction& transaction, const Address& piece) {
  std::string version = stored_version(transaction, piece);
  if (version.empty())
    throw Error(ErrorCode::absent, "there is no piece at " + piece.str(), {.address = piece.str()});
  return version;
}

std::shared_ptr<const Blueprint> stored_blueprint(Transaction& transaction, const Address& piece,
                                                  const std::string& version) {
  const Address source = source_of(piece, version);
  const Value pattern = peek(transaction, source, Depth::deep);
  auto blueprint = pattern.absent() ? nullptr : std::make_shared<const Blueprint>(pattern);
  if (blueprint && blueprint->version == version) return blueprint;
  throw Error(ErrorCode::bad_value,
              "the pattern of " + piece.str() + " has been changed or erased in the store",
              {.address = source.str(), .hint = "start the piece again"});
}

void check_name(const std::string& name) {
  if (const std::string fault = fault_in_name(name); !fault.empty())
    throw Error(ErrorCode::bad_argument, "that cannot be a piece's id: " + fault);
}

/// One attempt at starting or resuming a piece.
///
/// The piece's seat is a scope that lasts from the host's call until its `stop`. The nodes are in a second
/// scope inside it, whose name is the version of their pattern. That one stays while any attempt that made
/// or found it has not failed (E6).
class Launch {
 public:
  Launch(Transaction& transaction, Library& library, Address piece, Ref<Registration> seat)
      : transaction_(transaction), library_(library), piece_(std::move(piece)), seat_(std::move(seat)) {}

  void create(const std::shared_ptr<const Blueprint>& blueprint, const Value& argument) {
    if (!stored_version(transaction_, piece_).empty()) refuse("there is already a piece at ", "");
    start(blueprint, argument);
  }

  void start(const std::shared_ptr<const Blueprint>& blueprint, const Value& argument) {
    const auto piece = Piece::make(library_.link(blueprint), piece_);
    const std::string stored = stored_version(transaction_, piece_);
    const auto running = instance();
    if (running && running->name != blueprint->version)
      refuse("another pattern is running at ", "stop that piece first");
    if (stored.empty() && !peek(transaction_, piece_, Depth::kind).absent())
      refuse("a document that is no piece is at ", "choose another id");
    if (!running || stored != blueprint->version) store(*piece, argument);
    run(*piece);
  }

  void resume() {
    const std::string version = required_version(transaction_, piece_);
    std::shared_ptr<const Program> program = library_.find(version);
    if (!program) program = library_.link(stored_blueprint(transaction_, piece_, version));
    if (const auto running = instance(); running && running->name != version)
      transaction_.remove_owned(*running->registration);
    run(*Piece::make(program, piece_));
  }

 private:
  [[noreturn]] void refuse(const char* what, const char* hint) const {
    throw Error(ErrorCode::name_taken, what + piece_.str(), {.address = piece_.str(), .hint = hint});
  }

  [[nodiscard]] std::optional<Transaction::Owned> instance() const {
    return transaction_.newest_owned(*seat_);
  }

  void store(const Piece& piece, const Value& argument) {
    const Blueprint& blueprint = *piece.program().blueprint;
    const Address source = source_of(piece_, blueprint.version);
    if (peek(transaction_, source, Depth::deep) != blueprint.source)
      transaction_.replace(source, blueprint.source);
    Value entry = Value::object();
    entry.change("pattern") = Value::string(piece.graph().name);
    entry.change("version") = Value::string(blueprint.version);
    transaction_.replace(entry_of(piece_), std::move(entry));
    piece.install(transaction_, argument);
  }

  void run(const Piece& piece) {
    // An attempt that writes nothing then still waits for the verdict on what it read.
    transaction_.after_commit([] {});
    const bool fresh = !instance();
    if (fresh) {
      const auto scope = Ref<Registration>::make(transaction_.inbox());
      transaction_.add_with_handle(AddScope{{scope, seat_}, piece.program().blueprint->version}, true);
    }
    // With none, the piece has been stopped meanwhile.
    const auto scope = instance();
    if (!scope) return;
    transaction_.adopt(*scope->registration);
    if (!fresh) return;
    piece.enlist({transaction_, scope->registration});
  }

  Transaction& transaction_;
  Library& library_;
  Address piece_;
  Ref<Registration> seat_;
};

}  // namespace

/// The seat of each piece that has been asked for and not stopped.
class Pieces::Roster {
 public:
  Roster(const Runtime& runtime, Registry registry, PiecesOptions options)
      : context(runtime),
        library(std::make_shared<Library>(std::move(registry),
                                          Setting{options, RuntimeAccess::instance(runtime).simulated()})) {}

  Ref<Registration> seat(const Address& piece) {
    check_whole(piece, "a piece");
    const std::scoped_lock lock(mutex_);
    Seat& seat = seats_[piece.str()];
    if (!seat.scope) {
      seat.scope = context.add(AddScope{}, signals::detail::Owner::nobody());
      seat.handle = Handle(seat.scope);
    }
    return seat.scope;
  }

  Future<> launch(decltype(&Launch::start) way, const Address& piece,
                  const std::shared_ptr<const Blueprint>& blueprint, const Json& argument) {
    check_name(piece.id());
    Value given = to_value(argument);
    return context.queue(
        "start", [way, library = library, piece, seat = seat(piece), blueprint, given = std::move(given)](
                     Transaction& edit) { (Launch(edit, *library, piece, seat).*way)(blueprint, given); });
  }

  void vacate(const Address& piece) {
    std::unique_lock lock(mutex_);
    const auto taken = seats_.extract(piece.str());
    // Cancelling waits for a body in progress, which may be calling this class.
    lock.unlock();
  }

  const Context context;
  const std::shared_ptr<Library> library;

 private:
  struct Seat {
    Ref<Registration> scope;
    Handle handle;
  };

  std::mutex mutex_;
  std::map<std::string, Seat> seats_;
};

Pieces::Pieces(Runtime& runtime, Registry registry, PiecesOptions options)
    : roster_(std::make_unique<Roster>(runtime, std::move(registry), options)) {}
Pieces::Pieces(Pieces&& other) noexcept = default;
Pieces& Pieces::operator=(Pieces&& other) noexcept = default;
Pieces::~Pieces() = default;

Pieces::Roster& Pieces::roster() const {
  if (!roster_) throw Error(ErrorCode::bad_argument, "these pieces have been moved from");
  return *roster_;
}

Future<> Pieces::start(const Address& piece, const Pattern& pattern, const Json& argument) {
  return roster().launch(&Launch::start, piece, pattern.blueprint_, argument);
}

Future<> Pieces::create(const Address& piece, const Pattern& pattern, const Json& argument) {
  return roster().launch(&Launch::create, piece, pattern.blueprint_, argument);
}

Address Pieces::start(Tx& handler, const std::string& name, const Pattern& pattern, const Json& argument) {
  Transaction& attempt = TxAccess::transaction(handler);
  if (!handler.event_id() || roster().context.running() != &attempt)
    throw Error(ErrorCode::bad_argument, "this form of start is for a handler of the same runtime");
  check_name(name);
  const Address& stream = TxAccess::stream(handler);
  Address piece = document_in(stream.space(), stream.scope(),
                              std::string(name).append("-").append(handler.event_id()->str()));
  Launch(attempt, *roster().library, piece, roster().seat(piece))
      .start(pattern.blueprint_, to_value(argument));
  return piece;
}

Future<> Pieces::resume(const Address& piece) {
  return roster().context.queue(
      "resume", [library = roster().library, piece, seat = roster().seat(piece)](Transaction& edit) {
        Launch(edit, *library, piece, seat).resume();
      });
}

void Pieces::stop(const Address& piece) { roster().vacate(piece); }

Future<> Pieces::link(const Address& source, const Address& target) {
  return roster().context.queue("link", [library = roster().library, source, target](Transaction& edit) {
    const std::string version = required_version(edit, target.document());
    const std::shared_ptr<const Program> program = library->find(version);
    const auto blueprint = program ? program->blueprint : stored_blueprint(edit, target.document(), version);
    Schema part = SchemaAccess::make(blueprint, *blueprint->graphs.front().argument);
    for (const std::string& step : target.path()) part = part.key(step);
    if (part.takes_nothing()) {
      throw Error(ErrorCode::bad_argument, "the schema of the argument has no place for " + target.str(),
                  {.address = target.str()});
    }
    const Address whole = argument(target.document());
    edit.replace(AddressParts::join(AddressParts::document(whole),
                                    Path(AddressParts::keys(whole), AddressParts::keys(target))),
                 make_link(source, true));
  });
}

std::vector<StoredPiece> Pieces::list(Tx& tx, const std::string& space, Address::Scope scope) {
  const Value entries = TxAccess::transaction(tx).read(catalogue(space, scope), Depth::deep, true);
  std::vector<StoredPiece> pieces;
  for (std::size_t i = 0; entries.is_object() && i < entries.size(); ++i) {
    const auto text = [&](const char* key) { return std::string(entries.at(i).member(key).as_string()); };
    pieces.push_back(
        {document_in(space, scope, std::string(entries.key_at(i))), text("pattern"), text("version")});
  }
  return pieces;
}

Pattern Pieces::pattern(Tx& tx, const Address& piece) {
  Transaction& transaction = TxAccess::transaction(tx);
  return Pattern(to_json(stored_blueprint(transaction, piece, required_version(transaction, piece))->source));
}

std::vector<std::string> Pieces::stranded_state(Tx& tx, const Address& piece, const Pattern& next) {
  return find_stranded_state(TxAccess::transaction(tx), piece, pattern(tx, piece).blueprint_->graphs.front(),
                             next.blueprint_->graphs.front());
}

void Pieces::forget(Tx& tx, const Address& piece, std::vector<Address> also) {
  check_whole(piece, "a piece");
  Transaction& transaction = TxAccess::transaction(tx);
  const std::string version = required_version(transaction, piece);
  if (std::ranges::count(list(tx, piece.space(), piece.scope()), version, &StoredPiece::version) == 1)
    also.push_back(source_of(piece, version));
  also.insert(also.end(), {entry_of(piece), piece, cells_of(piece)});
  erase_documents(tx, also);
  transaction.discard_events_of(piece);
}

void Pieces::erase_documents(Tx& tx, const std::vector<Address>& documents) {
  Transaction& transaction = TxAccess::transaction(tx);
  for (const Address& place : documents) {
    // A result that is one wire is a redirect, which an erasure would go through.
    transaction.replace(place, Value::null());
    tx.erase(place);
    if (AddressParts::keys(place).empty()) transaction.forget_runs(place);
  }
}

Address Pieces::argument(const Address& piece) { return cells_of(piece).key(argument_part); }
Address Pieces::state(const Address& piece) { return cells_of(piece).key(state_part); }
Address Pieces::node(const Address& piece, std::string_view name) { return node_of(piece, name); }

}  // namespace weft

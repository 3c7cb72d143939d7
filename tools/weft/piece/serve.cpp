// `weft run`.

#include "piece/command.hpp"
#include "piece/visit.hpp"
#include "scenario/wording.hpp"

#include <weft/store.hpp>

#include <poll.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <iostream>
#include <map>
#include <system_error>

namespace weft::cli {
namespace {

constexpr std::size_t most_shown = 200;
/// How long it works before it looks for a signal again.
constexpr Duration slice = std::chrono::milliseconds(100);

/// Turns SIGINT and SIGTERM into a descriptor. It must come before any thread, or one of those would get
/// them.
class Interruption {
 public:
  Interruption() {
    sigemptyset(&signals_);
    sigaddset(&signals_, SIGINT);
    sigaddset(&signals_, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
    descriptor_ = signalfd(-1, &signals_, SFD_CLOEXEC);
    if (descriptor_ < 0) throw std::system_error(errno, std::generic_category(), "cannot wait for a signal");
  }
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption() { close(descriptor_); }

  /// Waits for `other` to be readable. Returns false if a signal came; a second one then ends the process.
  [[nodiscard]] bool wait_for(int other) const {
    std::array<pollfd, 2> watched{{{descriptor_, POLLIN, 0}, {other, POLLIN, 0}}};
    signalfd_siginfo signal{};
    if (poll(watched.data(), watched.size(), -1) < 0 || watched[0].revents == 0) return true;
    if (read(descriptor_, &signal, sizeof signal) > 0) pthread_sigmask(SIG_UNBLOCK, &signals_, nullptr);
    return false;
  }

 private:
  sigset_t signals_{};
  int descriptor_ = -1;
};

void say(const std::string& line) { std::cout << printable(line) << '\n' << std::flush; }

/// The body of an effect that demands all that is at an address, and prints it when it changes.
auto printer_of(const Address& address) {
  return [address, last = std::string()](Tx& tx) mutable {
    // It is emptied first, so that a recovery from an error is printed too.
    const std::string before = std::exchange(last, {});
    const std::optional<Json> value = SchemaCell(address).find(tx);
    last = value ? value->dump() : "absent";
    if (last != before && !(value && value->contains("$stream")))
      say(address.str() + " = " + (value ? show(*value, most_shown) : last));
  };
}

/// Each field of the result has an effect of its own, so that one which fails leaves the others served.
void demand_result(Tx& tx, const Address& piece) {
  const std::optional<std::vector<std::string>> fields = tx.keys(piece);
  if (!fields) tx.effect(piece.str(), printer_of(piece), {.auto_debounce = false});
  for (const std::string& field : fields.value_or(std::vector<std::string>()))
    tx.effect(piece.key(field).str(), printer_of(piece.key(field)), {.auto_debounce = false});
}

/// Runs just the pieces that the store lists, as they come, change and go.
class Server {
 public:
  explicit Server(Visit& visit)
      : visit_(visit),
        follower_(visit.runtime.effect("pieces", [this](Tx& tx) { follow(tx); }, {.auto_debounce = false})) {}

 private:
  struct Served {
    std::string version;
    Handle demand;
  };

  void follow(Tx& tx) {
    std::map<std::string, Served> now;
    std::vector<Address> fresh;
    for (const StoredPiece& piece : visit_.stored_pieces(tx)) {
      const std::string name = piece.address.str();
      auto known = served_.extract(name);
      if (known && known.mapped().version == piece.version) {
        now.insert(std::move(known));
        continue;
      }
      say("running " + name + ", a piece of " + piece.pattern);
      visit_.pieces.stop(piece.address);
      visit_.pieces.resume(piece.address);
      now[name].version = piece.version;
      fresh.push_back(piece.address);
    }
    for (const auto& [name, gone] : served_) {
      visit_.pieces.stop(name);
      say("stopped " + name);
    }
    served_ = std::move(now);
    // After all are resumed, since one may read another.
    for (const Address& piece : fresh)
      served_[piece.str()].demand =
          visit_.runtime.effect(piece.str(), [piece](Tx& run) { demand_result(run, piece); });
  }

  Visit& visit_;
  std::map<std::string, Served> served_;
  Handle follower_;
};

}  // namespace

int serve_pieces(const PieceCommand& command) {
  const Interruption interruption;
  return guarded([&] {
    require_store(command.store);
    Visit visit(command);
    const Server server(visit);
    complain("serving the store's pieces; Ctrl-C stops");
    do {
      visit.runtime.poll(slice);
      visit.print_errors();
    } while (std::cout && interruption.wait_for(visit.runtime.descriptor()));
    if (visit.runtime.shutdown(std::chrono::seconds(5))) return 0;
    complain("the store had not confirmed all of its work when it stopped");
    return 1;
  });
}

}  // namespace weft::cli

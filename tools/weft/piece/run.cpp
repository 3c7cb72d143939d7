// `weft run`.

#include "piece/command.hpp"
#include "piece/follower.hpp"
#include "scenario/wording.hpp"

#include <weft/store.hpp>
#include <weft/terminal_text.hpp>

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

  /// Waits until `other` is readable or the time is up. Returns false if a signal came; a second one then
  /// ends the process.
  [[nodiscard]] bool wait_for(int other, std::chrono::milliseconds most) const {
    std::array<pollfd, 2> watched{{{descriptor_, POLLIN, 0}, {other, POLLIN, 0}}};
    signalfd_siginfo signal{};
    if (poll(watched.data(), watched.size(), static_cast<int>(most.count())) < 0 || watched[0].revents == 0)
      return true;
    if (read(descriptor_, &signal, sizeof signal) > 0) pthread_sigmask(SIG_UNBLOCK, &signals_, nullptr);
    return false;
  }

 private:
  sigset_t signals_{};
  int descriptor_ = -1;
};

void say(const std::string& line) { std::cout << escape_controls(line) << '\n' << std::flush; }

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

}  // namespace

int run_pieces(const PieceCommand& command) {
  const Interruption interruption;
  return guarded([&] {
    require_store(command.store);
    Visit visit(command);
    std::map<std::string, Handle> demands;
    Follower follower(
        visit, [&](const std::vector<StoredPiece>& resumed, const std::vector<Address>& stopped) {
          for (const StoredPiece& piece : resumed) {
            const std::string name = piece.address.str();
            say("running " + name + ", a piece of " + piece.pattern);
            demands.erase(name);
            demands[name] =
                visit.runtime.effect(name, [address = piece.address](Tx& tx) { demand_result(tx, address); });
          }
          for (const Address& piece : stopped) {
            demands.erase(piece.str());
            say("stopped " + piece.str());
          }
        });
    complain("serving the store's pieces; Ctrl-C stops");
    do {
      follower.work();
      visit.print_errors();
    } while (std::cout && interruption.wait_for(visit.runtime.descriptor(), Follower::search_period));
    if (visit.runtime.shutdown(std::chrono::seconds(5))) return 0;
    complain("the store had not confirmed all of its work when it stopped");
    return 1;
  });
}

}  // namespace weft::cli

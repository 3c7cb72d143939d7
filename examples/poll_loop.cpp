// Ranks the words on standard input as they arrive. weft runs inside the program's own loop, on its thread.

#include <weft/weft.hpp>

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <cstdio>
#include <iostream>
#include <map>
#include <string>

namespace {

using namespace std::chrono_literals;
using Counts = std::map<std::string, int>;

/// Sends each word of ASCII letters as an event.
class WordReader {
 public:
  WordReader(weft::Runtime& rt, weft::Stream<std::string> words) : rt_(rt), words_(std::move(words)) {}

  /// Takes what is waiting on standard input. Returns false at its end.
  bool read_more() {
    std::array<char, 4096> buffer{};
    const ssize_t size = read(STDIN_FILENO, buffer.data(), buffer.size());
    if (size < 0) std::perror("read");
    if (size <= 0) {
      end_word();
      return false;
    }
    for (const unsigned char letter : std::string_view(buffer.data(), static_cast<std::size_t>(size))) {
      if (std::isalpha(letter) != 0) {
        word_ += static_cast<char>(std::tolower(letter));
      } else {
        end_word();
      }
    }
    return true;
  }

 private:
  void end_word() {
    if (!word_.empty()) rt_.send(words_, std::exchange(word_, {}));
  }

  weft::Runtime& rt_;
  weft::Stream<std::string> words_;
  std::string word_;
};

std::optional<std::string> most_common(const std::optional<Counts>& counts) {
  if (!counts || counts->empty()) return std::nullopt;
  return std::ranges::max_element(*counts, {}, &Counts::value_type::second)->first;
}

}  // namespace

int main() {
  weft::Runtime rt{{.driver = weft::Driver::manual}};
  auto counts = rt.cell<Counts>("counts");

  auto words = rt.handler<std::string>("word", [=](weft::Tx& tx, const std::string& word) {
    auto count = counts.key<int>(word);
    tx.set(count, tx.find(count).value_or(0) + 1);
  });
  auto leader = rt.compute("leader", [=](weft::Tx& tx) { return most_common(tx.find(counts)); });
  // Every word changes the counts, but this runs only when the leader is another word.
  auto view = rt.effect("view",
                        [&](weft::Tx& tx) {
                          if (auto word = tx.find(leader))
                            std::cout << "most common: " << *word << '\n' << std::flush;
                        },
                        {.auto_debounce = false});

  WordReader input(rt, words.stream());
  std::array<pollfd, 2> sources{{{STDIN_FILENO, POLLIN, 0}, {rt.descriptor(), POLLIN, 0}}};
  for (bool open = true; open;) {
    if (poll(sources.data(), sources.size(), -1) < 0 && errno != EINTR) return 1;
    if (sources[0].revents != 0) open = input.read_more();
    if (sources[1].revents != 0) rt.poll(4ms);  // The descriptor stays readable if work is left.
  }
  rt.synced().wait();  // Under the manual driver, waiting polls.
  std::cout << rt.pull(counts).get().value_or(Counts{}).size() << " different words\n";
}

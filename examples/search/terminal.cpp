// Searches the names of the files under a directory as you type. weft runs inside the terminal's own loop.

#include "search.hpp"
#include "walk.hpp"

// Its macros would replace names such as `move` and `erase`.
#define NCURSES_NOMACROS
#include <curses.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <clocale>
#include <csignal>
#include <cwchar>
#include <iostream>
#include <stdexcept>
#include <system_error>

namespace {

using namespace std::chrono_literals;

/// Holds the terminal in full-screen mode.
class Terminal {
 public:
  Terminal() {
    if (isatty(STDIN_FILENO) == 0 || isatty(STDOUT_FILENO) == 0)
      throw std::runtime_error("it needs a terminal");
    screen_ = newterm(nullptr, stdout, stdin);
    if (screen_ == nullptr) throw std::runtime_error("TERM names no terminal that ncurses knows");
    cbreak();
    noecho();
    keypad(stdscr, true);
    nodelay(stdscr, true);
    set_escdelay(25);
  }
  Terminal(const Terminal&) = delete;
  Terminal& operator=(const Terminal&) = delete;
  ~Terminal() {
    endwin();
    delscreen(screen_);
  }

 private:
  SCREEN* screen_ = nullptr;
};

/// As much of a printable line as fits in that many columns.
std::wstring clip(std::string_view line, int columns) {
  std::wstring clipped;
  std::mbstate_t state{};
  while (!line.empty()) {
    wchar_t letter = 0;
    const std::size_t length = std::mbrtowc(&letter, line.data(), line.size(), &state);
    columns -= wcwidth(letter);
    if (length > line.size() || columns < 0) break;
    clipped += letter;
    line.remove_prefix(length);
  }
  return clipped;
}

void draw(search::Search& app) {
  erase();
  const std::vector<std::string> lines = app.lines(static_cast<std::size_t>(LINES));
  // From the bottom up, which leaves the cursor after the query.
  for (int row = LINES - 1; row >= 0; --row) {
    attrset(row == 1 ? A_BOLD : A_NORMAL);
    mvaddwstr(row, 0, clip(lines[static_cast<std::size_t>(row)], COLS - 1).c_str());
  }
  refresh();
}

void press_function_key(search::Search& app, wint_t key) {
  if (key == KEY_BACKSPACE) app.backspace();
  if (key == KEY_UP || key == KEY_DOWN) app.scroll_by(key == KEY_UP ? -1 : 1);
  if (key == KEY_PPAGE || key == KEY_NPAGE)
    app.scroll_by((key == KEY_PPAGE ? -1 : 1) * std::max(LINES - 3, 1));
}

void press_character(search::Search& app, wchar_t letter) {
  constexpr wchar_t control_r = 0x12;
  constexpr wchar_t rubout = 0x7F;
  std::array<char, MB_LEN_MAX> bytes{};
  std::mbstate_t state{};
  if (letter == L'\t') {
    app.switch_tab();
  } else if (letter == control_r) {
    app.rescan();
  } else if (letter == rubout || letter == L'\b') {
    app.backspace();
  } else if (const std::size_t length = std::wcrtomb(bytes.data(), letter, &state); length <= bytes.size()) {
    app.type({bytes.data(), length});
  }
}

/// Takes the keys that are waiting, and lets ncurses notice a resize. Returns false at Escape.
bool read_keys(search::Search& app) {
  constexpr wint_t escape = 0x1B;
  wint_t key = 0;
  for (int kind = get_wch(&key); kind != ERR; kind = get_wch(&key)) {
    if (kind == KEY_CODE_YES) {
      press_function_key(app, key);
    } else if (key == escape) {
      return false;
    } else {
      press_character(app, static_cast<wchar_t>(key));
    }
  }
  return true;
}

void run(const std::filesystem::path& root) {
  std::error_code error;
  if (const std::filesystem::directory_iterator probe(root, error); error) {
    throw std::system_error(error, "cannot read " + search::printable(root.native()));
  }
  // A resize gets through only inside ppoll, so it cannot go to a worker, or come just before the wait.
  sigset_t resize;
  sigset_t while_waiting;
  sigemptyset(&resize);
  sigaddset(&resize, SIGWINCH);
  pthread_sigmask(SIG_BLOCK, &resize, &while_waiting);

  search::Search app(weft::Runtime({.driver = weft::Driver::manual}), root);
  const Terminal terminal;
  std::array<pollfd, 2> sources{{{STDIN_FILENO, POLLIN, 0}, {app.runtime().descriptor(), POLLIN, 0}}};
  while (read_keys(app) && (sources[0].revents & (POLLHUP | POLLERR)) == 0) {
    app.runtime().poll(8ms);  // The descriptor stays readable if work is left.
    draw(app);
    if (ppoll(sources.data(), sources.size(), nullptr, &while_waiting) < 0 && errno != EINTR) {
      throw std::system_error(errno, std::generic_category(), "ppoll");
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: search DIRECTORY\n";
    return 2;
  }
  std::setlocale(LC_CTYPE, "");
  try {
    run(argv[1]);
  } catch (const std::exception& error) {
    std::cerr << "search: " << error.what() << '\n';
    return 1;
  }
}

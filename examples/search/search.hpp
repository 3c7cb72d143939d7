#pragma once

#include <weft/weft.hpp>

#include <cstddef>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace search {

/// A search box over a directory, with a tab of files and a tab of their types. Its effects keep a picture
/// of the screen, so the runtime must run them on the caller's thread.
class Search {
 public:
  Search(weft::Runtime runtime, const std::filesystem::path& root);
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;

  weft::Runtime& runtime() { return rt_; }

  /// Adds one character to the query, unless it cannot be shown.
  void type(const std::string& character);
  void backspace();
  void switch_tab();
  void scroll_by(int rows);
  void rescan();

  /// The query, the tabs, the rows and the status, in exactly this many lines.
  std::vector<std::string> lines(std::size_t height);

 private:
  struct Pane {
    std::string fallback;  ///< If there is one, it is shown in place of the rows.
    std::map<std::string, std::string> rows;
    std::string summary;
    bool busy = false;
  };

  void add_tab(const std::string& name, Pane& pane, bool hidden);
  void add_rows(const std::string& name, Pane& pane);
  void set_query(std::string query);

  // The panes come first, since the runtime's last cleanups still write to them.
  Pane files_;
  Pane types_;
  std::string query_;
  bool on_files_ = true;
  std::ptrdiff_t first_row_ = 0;
  weft::Runtime rt_;
  std::vector<weft::Handle> tasks_;
  weft::Scope views_;
};

}  // namespace search

#pragma once

#include <fstream>
#include <string>
#include <vector>

namespace weft::cli {

/// A file that `weft replay` writes, if it has a path. It never overwrites an input.
class OutputFile {
 public:
  /// `what` names it in the messages that go to `err`.
  OutputFile(std::string path, const char* what, std::ostream& err)
      : path_(std::move(path)), what_(what), err_(err) {}

  /// `taken` has the paths that it must not overwrite, and gains its own. This says why if it returns false,
  /// as `close` does.
  bool open(std::vector<std::string>& taken);
  bool close();
  std::ostream& stream() { return file_; }

 private:
  bool refuse(const std::string& cause);

  std::string path_;
  const char* what_;
  std::ostream& err_;
  std::ofstream file_;
};

}  // namespace weft::cli

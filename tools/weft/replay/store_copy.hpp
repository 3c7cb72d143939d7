#pragma once

#include <filesystem>
#include <string>

namespace weft::cli {

/// What a store held at one moment, from which any number of replays can start. It is kept in a private
/// temporary folder, which goes with this object. Failures are thrown as `Error`.
class StoreCopy {
 public:
  /// A store that is not there yet counts as empty.
  explicit StoreCopy(const std::string& url);

  /// The URL of a new store with those contents. It replaces the one that the last call made.
  [[nodiscard]] std::string fresh() const;

 private:
  struct Scratch {
    Scratch();
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch();
    std::filesystem::path path;
  };

  Scratch folder_;
  bool exists_;
};

}  // namespace weft::cli

#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace bench {

enum class Engine : std::uint8_t { sqlite, postgres };

/// A place for one store, which is removed with this object: a folder under TMPDIR, or a schema on the server
/// that WEFT_POSTGRES_URL names.
class ScratchStore {
 public:
  explicit ScratchStore(Engine engine);
  ScratchStore(const ScratchStore&) = delete;
  ScratchStore& operator=(const ScratchStore&) = delete;
  ~ScratchStore();

  [[nodiscard]] const std::string& url() const { return url_; }

  /// The yardstick, with no weft in it: commits one row in each of `count` transactions, as durably as weft
  /// does. Returns the rows per second.
  [[nodiscard]] double plain_loop(std::int64_t count) const;

 private:
  Engine engine_;
  std::string name_;
  std::filesystem::path folder_;
  std::string url_;
};

}  // namespace bench

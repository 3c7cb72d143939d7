#include "replay/store_copy.hpp"

#include <weft/store.hpp>

#include <cerrno>
#include <cstdlib>
#include <fstream>

namespace weft::cli {
namespace {

[[noreturn]] void fail_to_copy(const std::error_code& cause) {
  throw Error(ErrorCode::store, "cannot make a temporary copy of the store for each seed: " + cause.message(),
              {.hint = "TMPDIR says where it goes"});
}

/// If the store is there but cannot be opened, the replay that uses it will say so.
bool store_exists(const std::string& url) {
  try {
    require_store(url);
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace

StoreCopy::Scratch::Scratch() {
  std::error_code failure;
  std::string name = std::filesystem::absolute(std::filesystem::temp_directory_path(failure) / "weft-XXXXXX");
  if (failure) fail_to_copy(failure);
  if (mkdtemp(name.data()) == nullptr) fail_to_copy({errno, std::generic_category()});
  path = name;
}

StoreCopy::Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path, ignored);
}

StoreCopy::StoreCopy(const std::string& url) : exists_(store_exists(url)) {
  if (!exists_) return;
  std::ofstream file(folder_.path / "export", std::ios::binary);
  export_store(url, file);
  if (!file.flush()) fail_to_copy({errno, std::generic_category()});
}

std::string StoreCopy::fresh() const {
  // SQLite keeps several files for one store.
  const std::filesystem::path home = folder_.path / "store";
  std::error_code failure;
  std::filesystem::remove_all(home, failure);
  if (failure || !std::filesystem::create_directory(home, failure)) fail_to_copy(failure);
  std::string url = home / "copy.db";
  if (!exists_) return url;
  std::ifstream file(folder_.path / "export", std::ios::binary);
  import_store(url, file);
  return url;
}

}  // namespace weft::cli

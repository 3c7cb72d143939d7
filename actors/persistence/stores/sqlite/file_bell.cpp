#include "actors/persistence/stores/sqlite/file_bell.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <utility>

namespace weft::detail {
namespace {

/// For when the system has no inotify instance to spare.
constexpr std::chrono::milliseconds unwatched_sleep{50};

}  // namespace

FileBell::~FileBell() {
  if (watch_ >= 0) ::close(watch_);
}

void FileBell::ring() const { ::utimensat(AT_FDCWD, path_.c_str(), nullptr, 0); }

void FileBell::listen() {
  if (watch_ >= 0) return;
  watch_ = ::inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
  if (watch_ >= 0 && ::inotify_add_watch(watch_, path_.c_str(), IN_ATTRIB) < 0) {
    ::close(std::exchange(watch_, -1));
  }
}

bool FileBell::sleep(int interrupt, std::chrono::milliseconds most) const {
  std::array<pollfd, 2> sources{{{interrupt, POLLIN, 0}, {watch_, POLLIN, 0}}};
  ::poll(sources.data(), sources.size(),
         static_cast<int>((watch_ >= 0 ? most : std::min(most, unwatched_sleep)).count()));
  if (sources[1].revents != 0) {
    std::array<char, 4096> rings{};
    while (::read(watch_, rings.data(), rings.size()) > 0) {
    }
  }
  return sources[0].revents == 0;
}

}  // namespace weft::detail

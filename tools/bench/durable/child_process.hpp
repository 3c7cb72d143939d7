#pragma once

#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>
#include <exception>
#include <functional>

namespace bench {

/// Runs `program` in a new process. The caller must have no runtime open, since a fork copies no threads.
inline pid_t start_child(const std::function<void()>& program) {
  const pid_t child = ::fork();
  if (child != 0) return child;
  try {
    program();
  } catch (const std::exception& failure) {
    std::fprintf(stderr, "weft-bench: %s\n", failure.what());
    ::_exit(1);
  }
  ::_exit(0);
}

/// Waits for the child to end, and returns whether it started and its program returned.
inline bool child_succeeded(pid_t child) {
  int status = 0;
  return child > 0 && ::waitpid(child, &status, 0) == child && status == 0;
}

}  // namespace bench

// A library for LD_PRELOAD. It has threads pause at random round their locks, so that rare races come up in
// seconds.

#include <dlfcn.h>
#include <pthread.h>

#include <chrono>
#include <random>
#include <thread>

namespace {

using MutexCall = int (*)(pthread_mutex_t*);

MutexCall original(const char* name) { return reinterpret_cast<MutexCall>(dlsym(RTLD_NEXT, name)); }

void pause_at_random() {
  constexpr unsigned one_in = 8;
  constexpr unsigned longest_microseconds = 200;
  thread_local std::minstd_rand dice(
      static_cast<unsigned>(std::chrono::steady_clock::now().time_since_epoch().count()));
  if (dice() % one_in == 0)
    std::this_thread::sleep_for(std::chrono::microseconds(dice() % longest_microseconds));
}

}  // namespace

extern "C" int pthread_mutex_lock(pthread_mutex_t* mutex) noexcept {
  static const MutexCall lock = original("pthread_mutex_lock");
  pause_at_random();
  return lock(mutex);
}

extern "C" int pthread_mutex_unlock(pthread_mutex_t* mutex) noexcept {
  static const MutexCall unlock = original("pthread_mutex_unlock");
  const int result = unlock(mutex);
  pause_at_random();
  return result;
}

#pragma once

#include <clocale>
#include <new>

namespace weft::detail {

/// Gives the thread a locale for the length of a scope. Lua takes its decimal point, its order of strings and
/// its classes of letters from the locale, so it runs in "C", and the host's code in the host's own.
class ThreadLocale {
 public:
  explicit ThreadLocale(locale_t locale) : previous_(uselocale(locale)) {}
  ThreadLocale(const ThreadLocale&) = delete;
  ThreadLocale& operator=(const ThreadLocale&) = delete;
  ~ThreadLocale() { uselocale(previous_); }

  /// The locale "C".
  static locale_t classic() {
    static const locale_t locale = newlocale(LC_ALL_MASK, "C", nullptr);
    if (locale == nullptr) throw std::bad_alloc();
    return locale;
  }

  [[nodiscard]] locale_t previous() const { return previous_; }

 private:
  locale_t previous_;
};

}  // namespace weft::detail

#pragma once

#include "replay/participant.hpp"

namespace weft::cli {

inline bool is_outcome(EventState state) {
  return state != EventState::waiting && state != EventState::unconfirmed;
}

inline std::string name_of_delivery(const Participant& who, const std::string& stream,
                                    std::uint64_t delivery) {
  return "event " + stream + " #" + std::to_string(delivery) + " on " + who.name;
}

/// The first broken rule of an audit. Later ones are likely to be its consequences.
class Finding {
 public:
  void at_line(int line) { line_ = line; }
  void report(std::string rule, std::string subject, std::string expected, std::string actual) {
    if (failure_) return;
    failure_ = Failure{.line = line_,
                       .subject = std::move(subject),
                       .expected = std::move(expected),
                       .actual = std::move(actual),
                       .rule = std::move(rule)};
  }
  [[nodiscard]] const std::optional<Failure>& failure() const { return failure_; }

 private:
  int line_ = 0;
  std::optional<Failure> failure_;
};

}  // namespace weft::cli

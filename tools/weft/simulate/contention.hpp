#pragma once

#include "simulate/program.hpp"

namespace weft::cli {

/// A small shop whose few documents all runtimes fight over, so that outcomes depend on there being one
/// history. Nothing else in a scenario writes to them.
class Contention {
 public:
  explicit Contention(Dice& dice) : dice_(dice) {}

  /// What each runtime defines first, and never removes.
  std::vector<Json> definitions_for(const std::string& runtime);
  /// One step or several, each with its `on`.
  std::vector<Json> steps_for(const std::string& runtime, const Names& running);

 private:
  /// A number that no other step of the shop has.
  std::size_t token() { return ++last_token_; }
  Json call(std::size_t topic);
  Json stock_call();
  Json price_call();
  Json form_call();
  Json transfer_call();
  Json card_call();

  Dice& dice_;
  std::size_t last_token_ = 500;
  bool has_cards_ = false;
};

}  // namespace weft::cli

#pragma once

#include "replay/observer.hpp"
#include "replay/scripted_body.hpp"

#include <iosfwd>

namespace weft::cli {

/// Tells a person each step, and what ran after it, why, and what that did.
class Narrator final : public Observer {
 public:
  Narrator(std::ostream& out, const Scenario& scenario);

  void on_step(At at, const Step& step) override;
  void on_return(At at, const RunSummary& summary) override;
  void on_run(At at, const RunTrace& run) override;
  void on_event(At at, const EventTrace& event) override;
  void on_transition(At at, const TransitionTrace& transition) override;
  void on_error(At at, const Error& error) override;
  void on_seen(At at, const std::string& effect, const Json& value) override;
  void on_remark(At at, const std::string& text) override;
  void on_result(At at, const std::string& stream, const std::optional<Json>& result) override;
  void on_accepted(const CommitRecord& commit, Duration time) override;
  [[nodiscard]] bool wants_commits() const override { return has_pieces_; }
  /// Says how much of the latest step was left out.
  void finish_step();

 private:
  void say(At at, const std::string& text);

  std::ostream& out_;
  bool several_runtimes_;
  bool has_pieces_;
  /// How often each step of the file has been taken, by its line and its verb.
  std::map<std::pair<int, std::size_t>, std::uint64_t> taken_;
  bool muted_ = false;
  std::uint64_t lines_ = 0;
  Duration time_{};
  /// What each effect returned in a run that has not been told yet.
  std::map<std::string, std::string> seen_;
  /// The same for the bodies of the file.
  std::map<std::string, RunSummary> returned_;
  /// The nodes of pieces, each with the runtime where it last ran. Their bodies are not the file's, so what
  /// they did is known only from their commits and their events' outcomes.
  std::map<std::string, const Participant*> of_pieces_;
};

}  // namespace weft::cli

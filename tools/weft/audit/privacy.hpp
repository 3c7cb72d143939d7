#pragma once

#include "audit/finding.hpp"
#include "replay/scripted_body.hpp"

namespace weft::cli {

/// Follows each transition to its end, and the values that it makes. A number or a string that only private
/// runs have made is secret until they are published, and nothing outside may meet it (X1, X6).
class Privacy {
 public:
  explicit Privacy(Finding& finding) : finding_(finding) {}

  void on_step(const Step& step);
  void on_start(const Participant& who, const std::string& name, const Transition& transition);
  void on_error(const Participant& who, const std::string& node, const Error& error);
  /// For a finished run.
  void on_log(const Participant& who, const RunLog& log);
  /// Called once the participant's record has taken it in.
  void on_transition(const Participant& who, const TransitionTrace& transition);
  void on_commit(const CommitRecord& commit);
  void check_the_end();

 private:
  /// Scalars, as JSON text.
  using Values = std::set<std::string>;

  /// The private work of one runtime.
  struct Workshop {
    /// What the edits of each name have written, and what the nodes have made of that.
    std::map<std::string, Values> written;
    Values derived;
    /// The secrets that edits which read nothing have written, by name.
    std::map<std::string, std::vector<step::Write>> blind;
    std::map<std::uint64_t, TransitionState> states;
  };
  struct Started {
    std::string subject;
    std::string name;
    Transition outcome;
  };

  /// An urgent write over a private one. It stands once the store has accepted it.
  struct Contest {
    std::string node;
    step::Write urgent;
    Json displaced;
  };

  void note_overwrites(const Participant& who, const RunLog& log);
  [[nodiscard]] bool secret(const Json& value) const;
  void check_public(const Address& address, const Json& value, const std::string& subject);
  void check_edit_stored(const Started& started);

  Finding& finding_;
  Values made_in_private_, public_, committed_;
  /// Addresses and values of private writes that a later urgent one has displaced.
  std::set<std::pair<std::string, Json>> displaced_;
  std::vector<Contest> contested_;
  std::map<std::string, Workshop> workshops_;
  std::vector<Started> started_;
  /// For each name, what its latest edit wrote to stored documents.
  std::map<std::string, std::vector<step::Write>> last_edits_;
  /// For each document, the names of all that have written to it.
  std::map<std::string, std::set<std::string>> writers_;
};

}  // namespace weft::cli

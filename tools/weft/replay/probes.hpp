#pragma once

#include "replay/authorship.hpp"
#include "replay/command.hpp"
#include "replay/observer.hpp"

#include <weft/inspect.hpp>

#include <iosfwd>

namespace weft::cli {

/// Writes the traces of many runtimes as one, in which each start of a runtime is a process.
class TraceFile final : public Observer {
 public:
  explicit TraceFile(std::ostream& out);
  /// Starts a replay.
  void begin(const std::string& title);
  void close();

  void before_start(const Participant& who, Options& options) override;

 private:
  void write(const std::string& runtime, const Inspector& inspector);
  void write_all();

  std::ostream& out_;
  std::string title_;
  std::map<std::string, Inspector> inspectors_;
  int processes_ = 0;
  std::uint64_t arrows_ = 0;
};

/// Asks the runtimes what the command wants to know. It waits for the end of the replay, since a question is
/// a message, and would change which run a seed gives.
class Questions final : public Observer {
 public:
  explicit Questions(const ReplayCommand& command) : command_(command), authorship_(command.why) {}

  void before_start(const Participant& who, Options& options) override;
  void on_step(At /*at*/, const Step& step) override { line_ = step.line; }
  void at_end(Participant& who, Simulation& simulation) override;

  /// Throws `BadFile` for a name that no runtime knew.
  void check_answered() const;
  /// By runtime, and then by name.
  [[nodiscard]] const std::map<std::string, std::map<std::string, std::string>>& answers() const {
    return answers_;
  }
  /// The snapshots as DOT, or else as JSON.
  [[nodiscard]] std::string graphs(bool dot) const;

 private:
  /// Whether a node of the graph reads the address of that name.
  [[nodiscard]] bool is_read(const std::string& name, const Json& graph) const;

  const ReplayCommand& command_;
  Authorship authorship_;
  int line_ = 0;
  std::map<std::string, std::map<std::string, std::string>> answers_;
  std::map<std::string, Json> graphs_;
  std::set<std::string> known_;
  bool ended_ = false;
};

}  // namespace weft::cli

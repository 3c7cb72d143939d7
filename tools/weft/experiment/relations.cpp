#include "experiment/relations.hpp"

#include <algorithm>
#include <unordered_map>

namespace weft::cli {
namespace {

/// Is given events from the last sent to the first, and tells which were overtaken by one of the same set.
class Overtaking {
 public:
  bool add(std::string_view set, const Work& event) {
    std::size_t& earliest = earliest_.try_emplace(set, event.last_attempt).first->second;
    earliest = std::min(earliest, event.last_attempt);
    return earliest < event.last_attempt;
  }

 private:
  /// For each set, the first run to take effect among the events seen so far.
  std::unordered_map<std::string_view, std::size_t> earliest_;
};

}  // namespace

std::vector<Relations> relations_of(const std::vector<Work>& work) {
  std::vector<Relations> relations(work.size());
  for (std::size_t i = 0; i < work.size(); ++i) {
    if (work[i].fate != Work::Fate::unfinished) relations[i].chain_ended = work[i].ended;
  }
  Overtaking anywhere, in_lane, in_stream, on_key;
  // Events are listed in the order of their sending, so a follow-up is met here before its sender.
  for (std::size_t i = work.size(); i-- > 0;) {
    const Work& one = work[i];
    Relations& own = relations[i];
    if (one.sender) {
      std::optional<Duration>& chain = relations[*one.sender].chain_ended;
      chain = chain && own.chain_ended ? std::max(chain, own.chain_ended) : std::nullopt;
    }
    if (!one.lane || one.fate != Work::Fate::confirmed) continue;
    own.overtaken_anywhere = anywhere.add("", one);
    own.overtaken_in_lane = in_lane.add(*one.lane, one);
    own.overtaken_in_stream = in_stream.add(one.source, one);
    for (const std::string& key : one.keys) own.overtaken_on_a_key |= on_key.add(key, one);
  }
  return relations;
}

}  // namespace weft::cli

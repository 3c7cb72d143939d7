#include "actors/runner/nodes/reads.hpp"

#include <set>
#include <string>

namespace weft::detail {

LabelSet label_of(const Read& read) {
  const Contents& contents = read.document->contents;
  LabelSet label;
  if (!contents.labels.empty()) {
    const Found found = walk(contents.value, read.path);
    label = found.link ? contents.labels.of_read(read.path.keys().first(found.reach), Depth::deep)
                       : contents.labels.of_read(read.path, read.depth);
  }
  if (const Ref<const Failure>& failure = failure_at(read)) label.add(failure->label);
  return label;
}

void add_to_trigger(Node& node, const Read& read) {
  if (const LabelSet label = label_of(read); !label.empty()) node.detail().trigger.add(label);
}

bool differs_on_looking(Read& read, Tick now) {
  const Ref<const Failure>& failure = failure_at(read);
  const Found found = walk(read.document->contents.value, read.path);
  bool same = false;
  if (read.from_store) {
    const std::string digest = digest_of_read(read.document->summarize(Sighting(found, read.depth)),
                                              failure ? &failure->error : nullptr);
    same = digest == read.seen.value().as_string();
  } else if (failure || read.failure) {
    same = failure && read.failure && failure->error == read.failure->error;
  } else {
    same = read.seen.matches(found);
  }
  if (same) look_again(read, now);
  return !same;
}

std::vector<Address> distinct_causes(const Node& node) {
  if (const Node* half = node.pure_half()) return distinct_causes(*half);
  if (node.causes.size() <= 1) return node.causes;
  std::set<std::string> named;
  std::vector<Address> causes;
  for (const Address& cause : node.causes) {
    if (named.insert(cause.str()).second) causes.push_back(cause);
  }
  return causes;
}

}  // namespace weft::detail

#include "actors/runner/reads.hpp"

#include <set>
#include <string>

namespace weft::detail {

namespace {
constinit const Ref<const Failure> no_failure;
}  // namespace

const Ref<const Failure>& failure_at(const Document& document, Keys path) {
  const Ref<const Failure>* found = &no_failure;
  // An envelope only orders its readers, so it passes no failure on to them.
  document.for_each_writer(path, [&](const Node& writer, bool envelope) {
    if (writer.failure && !writer.busy && !envelope && !*found) found = &writer.failure;
  });
  return *found;
}

LabelSet label_of(const Read& read) {
  const Contents& contents = read.document->contents;
  LabelSet label;
  if (!contents.labels.empty()) {
    const Found found = walk(contents.value, read.path);
    label = found.link ? contents.labels.of_read(read.path.keys().first(found.reach), Depth::deep)
                       : contents.labels.of_read(read.path, read.depth);
  }
  if (const Ref<const Failure>& failure = failure_at(*read.document, read.path)) label.add(failure->label);
  return label;
}

void look_again(Read& read, Tick now) {
  read.seen = Sighting(walk(read.document->contents.value, read.path), read.depth);
  read.failure = failure_at(*read.document, read.path);
  read.tick = now;
  read.from_store = false;
}

bool differs_on_looking(Read& read, Tick now) {
  const Ref<const Failure>& failure = failure_at(*read.document, read.path);
  const Found found = walk(read.document->contents.value, read.path);
  bool same = false;
  if (read.from_store) {
    const std::string digest =
        digest_of_read(Sighting(found, read.depth), failure ? &failure->error : nullptr);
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

#include "actors/persistence/space_copy.hpp"

#include <boost/container/small_vector.hpp>

#include <algorithm>
#include <ranges>

namespace weft::detail {
namespace {

/// A commit older than this many disturbances is judged by the values that it read alone. That is still
/// serializable: all that it misses is a value that was changed and changed back.
constexpr std::size_t remembered_changes = 4096;

/// The contents under that name in an image, or null.
template <class Documents>
auto* search_image(Documents& documents, const DocumentName& name) {
  const auto found = std::ranges::lower_bound(documents, name, StoredOrder(), &NamedContents::first);
  return found != documents.end() && found->first == name ? &found->second : nullptr;
}

}  // namespace

SpaceCopy::Document& SpaceCopy::find(const DocumentName& stored_name) {
  std::unique_ptr<Document>& document = documents_[stored_name];
  if (document) return *document;
  document = std::make_unique<Document>(Document{.name = stored_name, .disturbed = disturbed_});
  if (Contents* resting = search_image(resting_, stored_name); resting != nullptr && !resting->empty()) {
    document->contents = std::exchange(*resting, {});
    document->disturbed = loaded_in_;
  }
  return *document;
}

void SpaceCopy::drop_if_unused(Document& document) {
  if (document.ids == 0 && document.contents.empty()) documents_.erase(DocumentName(document.name));
}

void SpaceCopy::install(SpaceImage image) {
  if (std::exchange(loaded_, true)) {
    install_again(image.documents);
  } else {
    install_first(std::move(image.documents));
  }
  trail_.start_at(image.head);
}

void SpaceCopy::install_first(std::vector<NamedContents> documents) {
  if (documents.empty()) return;
  resting_ = std::move(documents);
  resting_.shrink_to_fit();
  loaded_in_ = disturbed_ = next(published_);
  update_.documents.reserve(resting_.size());
  for (const auto& [name, contents] : resting_)
    update_.documents.push_back({name.for_user({}), contents, {}});
  for (const auto& [name, document] : documents_) {
    if (Contents* resting = search_image(resting_, name)) {
      document->contents = std::exchange(*resting, {});
      document->disturbed = loaded_in_;
    }
  }
}

void SpaceCopy::install_again(const std::vector<NamedContents>& documents) {
  for (const auto& [name, contents] : documents) {
    const Contents* resting = search_image(resting_, name);
    if (resting == nullptr || *resting != contents) replace(find(name), contents);
  }
  for (const auto& [name, contents] : resting_) {
    if (!contents.empty() && search_image(documents, name) == nullptr) find(name);
  }
  for (const auto& [name, document] : documents_) {
    if (search_image(documents, name) == nullptr) replace(*document, {});
  }
}

SpaceImage SpaceCopy::image() const {
  SpaceImage image{trail_.head(), resting_};
  for (const auto& [name, document] : documents_) image.documents.emplace_back(name, document->contents);
  std::erase_if(image.documents, [](const NamedContents& document) { return document.second.empty(); });
  std::ranges::sort(image.documents, StoredOrder(), &NamedContents::first);
  return image;
}

void SpaceCopy::replace(Document& document, const Contents& contents) {
  if (document.contents == contents) return;
  const Value before = std::exchange(document.contents, contents).value;
  touch(document, {});
  note_foreign(document, {Operation::Verb::set});
  remember(document, before, {});
}

void SpaceCopy::follow(const std::vector<LogEntry>& entries) {
  for (const LogEntry& entry : entries) {
    std::span<const LoggedOperation> rest = entry.operations;
    while (!rest.empty()) {
      const auto last = std::ranges::find_if(rest.first(rest.size() - 1), &LoggedOperation::ends_commit);
      const auto length = static_cast<std::size_t>(last - rest.begin()) + 1;
      follow_commit(rest.first(length));
      rest = rest.subspan(length);
    }
    trail_.extend(entry.point());
  }
}

void SpaceCopy::follow_commit(std::span<const LoggedOperation> operations) {
  // Only the net change of a commit is remembered.
  boost::container::small_vector<std::pair<Document*, Reach>, 1> reaches;
  boost::unordered_flat_map<const Document*, Value> before;
  Value first_before;
  for (const auto& [name, operation, ends_commit] : operations) {
    if (!name.user().empty() && name.user() != user_) continue;
    Document& document = find(name);
    if (reaches.empty()) {
      first_before = document.contents.value;
    } else if (&document != reaches.front().first) {
      before.try_emplace(&document, document.contents.value);
    }
    reaches.emplace_back(&document, apply_foreign(document, operation));
  }
  for (const auto& [document, reach] : reaches)
    remember(*document, document == reaches.front().first ? first_before : before.at(document), reach.path,
             reach.gap);
}

SpaceCopy::Reach SpaceCopy::apply_foreign(Document& document, const Operation& operation) {
  const Value& root = document.contents.value;
  if (const auto refused = refusal(root, operation, document.name))
    throw Error(ErrorCode::store, "the log of space " + name_ + " is corrupt: " + refused->message());
  Reach reach{extent(root, operation),
              closes_gap(root, operation) ? operation.path.keys().back().index() : Key::no_index};
  touch(document, reach.path);
  note_foreign(document, operation);
  apply(document.contents, operation);
  return reach;
}

void SpaceCopy::note_foreign(const Document& touched, const Operation& operation) {
  if (!operation.changes_value()) return;
  std::vector<Operation>& foreign = update_.documents[places_.at(&touched)].foreign;
  if (foreign.empty() || foreign.back().verb != operation.verb || foreign.back().path != operation.path)
    foreign.push_back({operation.verb, operation.path});
}

void SpaceCopy::remember(const Document& document, const Value& before, const Path& path, std::size_t gap) {
  std::optional<Difference> difference = difference_at(before, document.contents.value, path);
  if (!difference) return;
  raced_ = next(published_);
  if (difference->path != path) gap = Key::no_index;
  remember({.revision = raced_, .document = document.name, .difference = *std::move(difference), .gap = gap});
}

void SpaceCopy::remember(Disturbance change) {
  if (disturbances_.size() == remembered_changes) {
    forgotten_ = disturbances_.front().revision;
    disturbances_.pop_front();
  }
  disturbances_.push_back(std::move(change));
}

void SpaceCopy::note_rejected(Document& document, const Operation& operation, CommitId commit,
                              bool comes_back) {
  const Path path = footprint(operation);
  touch(document, path);
  if (!operation.changes_value()) return;
  const std::size_t gap = path != operation.path ? operation.path.keys().back().index() : Key::no_index;
  remember({next(published_), document.name, {path, {}, {}}, {}, commit, comes_back, gap});
}

bool SpaceCopy::misses(const Document& document, const Path& path, const FirstAim& aimed) const {
  const auto [depth, appends] = aimed.aim;
  if (document.disturbed <= aimed.basis) return false;
  const Value& root = document.contents.value;
  if (const Found found = walk(root, path);
      found.link && found.reach == path.size() && is_redirect(*found.value))
    return true;
  if (depth == 0) return false;
  if (forgotten_ > aimed.basis || descend(root, path.keys().first(depth)).absent() != appends) return true;
  for (const Disturbance& change : disturbances_ | std::views::reverse) {
    if (change.revision <= aimed.basis) break;
    if (change.overwritten_in == GroupNumber{} && change.document == document.name &&
        change.moves(path, depth))
      return true;
  }
  return false;
}

bool SpaceCopy::Disturbance::lies_on(Keys path) const {
  const auto same_step = [this](const Key& now, const Key& then) {
    return now == then || (then.index() != Key::no_index && now.index() < then.index() &&
                           then.index() - now.index() <= shift);
  };
  return std::ranges::equal(path.first(difference.path.size()), difference.path.keys(), same_step);
}

bool SpaceCopy::Disturbance::moves(Keys path, std::size_t array_depth) const {
  const std::size_t steps = difference.path.size();
  if (comes_back || steps > array_depth || !lies_on(path)) return false;
  // An element that another runtime has overwritten is still in its place. One that never landed is not.
  if (steps == array_depth) return rejected != CommitId::none && gap == Key::no_index;
  return gap == Key::no_index || path[steps].index() >= gap;
}

bool SpaceCopy::conflicts(const Document& document, const Commit::Read& read, CommitId reader) const {
  // A later commit of the runtime's own gets ahead of this one only while this one's space is held.
  if (document.disturbed <= read.basis && document.last_accepted < reader) return false;
  if (!read.seen.matches(walk(document.contents.value, read.path))) return true;
  for (const Disturbance& change : disturbances_ | std::views::reverse) {
    if (change.revision <= read.basis) break;
    if (change.overwritten_in != GroupNumber{} || change.document != document.name) continue;
    if (change.undermines(read, reader)) return true;
  }
  return false;
}

bool SpaceCopy::Disturbance::undermines(const Commit::Read& read, CommitId reader) const {
  const Depth depth = read.seen.depth();
  if (rejected == CommitId::none) return affects(difference, read.path, depth);
  if (rejected >= reader) return false;
  return depth == Depth::deep ? overlap(read.path, difference.path) : starts_with(read.path, difference.path);
}

void SpaceCopy::note_overwrite(const Document& document, const Path& path, Revision basis,
                               GroupNumber group) {
  if (document.disturbed <= basis) return;
  for (Disturbance& change : disturbances_ | std::views::reverse) {
    if (change.revision <= basis) break;
    if (change.overwritten_in == GroupNumber{} && change.document == document.name &&
        starts_with(change.difference.path, path)) {
      change.overwritten_in = group;
    }
  }
}

void SpaceCopy::note_own_erase(const Document& document, const Operation& erase, Revision basis) {
  if (document.disturbed <= basis) return;
  const Path array = footprint(erase);
  if (array == erase.path) return;
  for (Disturbance& change : disturbances_ | std::views::reverse) {
    if (change.revision <= basis) break;
    const Path& place = change.difference.path;
    if (change.document != document.name || !starts_with(place, array)) continue;
    const bool inside = place.size() > array.size();
    const std::size_t index = inside ? place.keys()[array.size()].index() : change.gap;
    if (index == Key::no_index || index <= erase.path.keys().back().index()) continue;
    if (inside) {
      ++change.shift;
    } else {
      --change.gap;
    }
  }
}

void SpaceCopy::void_group(GroupNumber group) {
  // No update of that revision may follow now, and a retry must not wait for one.
  disturbed_ = std::min(disturbed_, published_);
  for (Document* document : touched_) document->disturbed = published_;
  losses_.undo_after(published_);
  reset_update();
  while (!disturbances_.empty() && disturbances_.back().revision > published_) disturbances_.pop_back();
  for (Disturbance& change : disturbances_) {
    if (change.overwritten_in == group) change.overwritten_in = {};
  }
}

void SpaceCopy::touch(Document& document, const Path& path) {
  document.disturbed = disturbed_ = next(published_);
  const auto [place, added] = places_.try_emplace(&document, touched_.size());
  if (added) {
    touched_.push_back(&document);
    update_.documents.push_back({document.name.for_user({}), {}, {}});
  }
  std::vector<Path>& paths = update_.documents[place->second].touched;
  if (paths.empty() || paths.back() != path) paths.push_back(path);
}

void SpaceCopy::publish(StoreNews& news) {
  if (touched_.empty() && update_.count == 0 && !update_.loaded && update_.probe == 0) return;
  for (std::size_t i = 0; i < touched_.size(); ++i) {
    update_.documents[i].confirmed = touched_[i]->contents;
    drop_if_unused(*touched_[i]);
  }
  update_.space = id_;
  update_.revision = published_ = next(published_);
  news.updates.push_back(std::move(update_));
  reset_update();
}

void SpaceCopy::reset_update() {
  update_ = {};
  if (touched_.empty()) return;
  touched_.clear();
  places_ = decltype(places_)();
}

}  // namespace weft::detail

#pragma once

#include "actors/persistence/following/trail.hpp"
#include "actors/persistence/losses.hpp"
#include "actors/persistence/store.hpp"
#include "messages/commit_messages.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <deque>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

/// A session's copy of one space as the store has it, and what the runtime may not have seen of that yet.
class SpaceCopy {
 public:
  struct Document {
    /// The store's name for it.
    DocumentName name;
    Contents contents{};
    /// The latest update that makes it differ from what the runtime expected: another's write, or a
    /// rejection.
    Revision disturbed{};
    CommitId last_accepted{};
    GroupNumber saved_in{};
    /// How many of the runtime's ids name it.
    unsigned ids = 0;
  };

  SpaceCopy(SpaceId id, std::string name, std::string user)
      : id_(id), name_(std::move(name)), user_(std::move(user)) {}

  [[nodiscard]] SpaceId id() const { return id_; }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool loaded() const { return loaded_; }
  [[nodiscard]] const Trail& trail() const { return trail_; }

  /// Made empty if there is none. It stays while an id names it.
  Document& find(const DocumentName& stored_name);
  void drop_if_unused(Document& document);

  /// Takes in the first image of the space, which must be published at once, or one that replaces what it
  /// had.
  void install(SpaceImage image);
  [[nodiscard]] SpaceImage image() const;
  /// Takes in what others have written.
  void follow(const std::vector<LogEntry>& entries);
  void note_own_entry(LogPoint point) { trail_.extend(point); }

  /// Whether anything that the runtime did not expect has happened here since that update.
  [[nodiscard]] bool disturbed_since(Revision basis) const { return disturbed_ > basis; }
  /// Whether the read would not give the same now, or something that it read has changed since (S2).
  [[nodiscard]] bool conflicts(const Document& document, const Commit::Read& read, CommitId reader) const;
  /// Whether a host's write would land elsewhere than where the host saw it land (H7).
  [[nodiscard]] bool misses(const Document& document, const Path& path, const FirstAim& aimed) const;
  /// Whether another runtime's commit has come in since that update.
  [[nodiscard]] bool raced_since(Revision basis) const { return raced_ > basis; }
  [[nodiscard]] Losses& losses() { return losses_; }
  /// The runtime's later commits saw this write, and so nothing of what others had written under it.
  void note_overwrite(const Document& document, const Path& path, Revision basis, GroupNumber group);
  /// The runtime's later writes count the elements of this array without the one that it has erased.
  void note_own_erase(const Document& document, const Operation& erase, Revision basis);
  /// The runtime's later commits may have read this write, even where the store has the same value.
  /// With `comes_back`, the runtime is going to make the same write again.
  void note_rejected(Document& document, const Operation& operation, CommitId commit, bool comes_back);
  /// The update rejects a commit. Returns its revision.
  Revision note_rejection() { return disturbed_ = next(published_); }
  /// The group did not land: forgets its overwrites, and its verdicts in the update.
  void void_group(GroupNumber group);

  // The update that is being put together.

  [[nodiscard]] Update& update() { return update_; }
  /// The update will tell the runtime what the document holds, since it has changed at `path`.
  void touch(Document& document, const Path& path);
  [[nodiscard]] bool touched(const Document& document) const { return places_.contains(&document); }
  /// That of the update, if it has any verdict yet, or else of the one before.
  [[nodiscard]] Revision latest_revision() const {
    return update_.count != 0 ? next(published_) : published_;
  }
  /// Adds the update to `news`, if it says anything.
  void publish(StoreNews& news);

 private:
  /// A net change that another's commit made, or a write of the runtime's own that was rejected.
  struct Disturbance {
    Revision revision;
    DocumentName document;
    Difference difference;
    GroupNumber overwritten_in{};
    /// If this is set, the difference has only its path.
    CommitId rejected = CommitId::none;
    bool comes_back = false;
    /// If the difference is that an array has lost this element, those before it have not moved.
    std::size_t gap = Key::no_index;
    /// By how much the runtime's own erases may have lowered the indexes on its path since.
    std::size_t shift = 0;

    /// Whether that path, which is no shorter, may lead through the place of the difference.
    [[nodiscard]] bool lies_on(Keys path) const;
    /// Whether it moved, removed or replaced an array element that a write to that path goes through.
    [[nodiscard]] bool moves(Keys path, std::size_t array_depth) const;
    /// Whether it changed what that commit read of the same document, or is where the commit read it from.
    [[nodiscard]] bool undermines(const Commit::Read& read, CommitId reader) const;
  };

  struct Reach {
    Path path;
    /// As in `Disturbance`.
    std::size_t gap;
  };

  void reset_update();
  void install_first(std::vector<NamedContents> documents);
  void install_again(const std::vector<NamedContents>& documents);
  void replace(Document& document, const Contents& contents);
  void follow_commit(std::span<const LoggedOperation> operations);
  /// Applies another's operation, and returns where it has made a change.
  Reach apply_foreign(Document& document, const Operation& operation);
  void note_foreign(const Document& touched, const Operation& operation);
  void remember(const Document& document, const Value& before, const Path& path,
                std::size_t gap = Key::no_index);
  void remember(Disturbance change);

  SpaceId id_;
  std::string name_;
  std::string user_;
  bool loaded_ = false;
  Trail trail_;
  /// The first image, in `StoredOrder`. Most documents of a large space are never named again, and take
  /// little room here. `find` moves the contents of the others to `documents_`.
  std::vector<NamedContents> resting_;
  /// The update that brought them.
  Revision loaded_in_{};
  boost::unordered_flat_map<DocumentName, std::unique_ptr<Document>, DocumentName::Hash> documents_;

  Revision published_{};
  Revision disturbed_{};
  Revision raced_{};
  std::deque<Disturbance> disturbances_;
  /// That of the latest disturbance which is no longer remembered.
  Revision forgotten_{};
  Losses losses_;

  Update update_;
  /// The documents of `update_`, in its order, and their places in it.
  std::vector<Document*> touched_;
  boost::unordered_flat_map<const Document*, std::size_t> places_;
};

}  // namespace weft::detail

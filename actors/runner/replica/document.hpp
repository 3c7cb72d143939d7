#pragma once

#include "messages/base/ids.hpp"
#include "messages/commit_messages.hpp"
#include "messages/data/document_name.hpp"
#include "messages/data/operation.hpp"
#include "messages/data/path_tree.hpp"
#include "messages/data/summary.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace weft::detail {

struct Node;

/// The replica's record of one space.
struct Space {
  enum class State : std::uint8_t { untouched, loading, loaded };

  SpaceId id{};
  std::string name;
  State state = State::untouched;
  /// Why it could not be loaded. Every access to a stored document of it then throws this.
  std::optional<Error> failure;
  /// The last update about it that was admitted, and the last commit in it that has its verdict.
  Revision revision{};
  CommitId decided{};
  /// The last commit that was pending when one was rejected. Any of those may have read from that one, and be
  /// doomed. If new runs read from them in turn, a steady flow of work would never be accepted again.
  CommitId in_doubt{};
  /// The latest commits of an effect, and of an event, an edit or a host's write.
  CommitId last_of_effect{};
  CommitId last_ordered{};
  /// The latest commit that has named it.
  CommitId last_use{};
  /// Persistence knows its id.
  bool announced = false;
  /// Something has named it since `IdleSpaces` last looked.
  bool used = true;
  /// Stored observations that no node has taken yet.
  boost::unordered_flat_map<DocumentName, Value, DocumentName::Hash> observations;
  /// For its large documents that observations refer to.
  boost::unordered_flat_map<DocumentId, Summary> summaries;
};

/// A node that declares writes in a document that is not its output.
struct SideWriter {
  Node* node;
  bool envelope;
};

/// The replica's record of one document: the confirmed state with the pending operations on top.
struct Document {
  Contents contents;
  /// When its value, or the failure of a node that writes it, last changed.
  Tick changed_at{};
  /// The computation whose output it is.
  Node* computation = nullptr;
  std::unique_ptr<PathTree<std::vector<SideWriter>>> side_writers;
  Space* space;
  DocumentName name;
  DocumentId id;
  /// How many reads and requests hold a pointer to it.
  std::uint32_t readers = 0;

  /// The last commit that wrote it, and the last that named it at all.
  CommitId last_write{};
  CommitId last_use{};
  /// The last run that read it, and the position of that read.
  std::uint32_t last_read_run = 0;
  std::uint32_t last_read : 24 = 0;
  bool local : 1;
  /// Its latest difference came from the store: another runtime's write, or a revert.
  bool changed_by_store : 1 = false;
  /// It is a view's copy of a document of the mainline.
  bool copied : 1 = false;
  /// Persistence knows its id.
  bool announced : 1 = false;

  Document(DocumentId given, Space& in, DocumentName named)
      : space(&in), name(std::move(named)), id(given), local(name.local()) {}

  [[nodiscard]] bool available() const { return local || space->state == Space::State::loaded; }
  /// A read of it must wait for the verdicts that follow a rejection.
  [[nodiscard]] bool in_doubt() const { return space->in_doubt > space->decided && has_pending_writes(); }
  [[nodiscard]] std::string spell(const Path& path) const { return name.str() + path.str(); }
  [[nodiscard]] bool has_pending_writes() const { return last_write > space->decided; }

  /// What an observation takes the digest of, in place of a value in this document.
  [[nodiscard]] Value summarize(const Value& value) const {
    return Summary::suits(value) ? space->summaries[id].of(value) : value;
  }
  [[nodiscard]] Sighting summarize(const Sighting& seen) const {
    if (seen.depth() != Depth::deep || !Summary::suits(seen.value())) return seen;
    const Value summary = summarize(seen.value());
    return {{&summary, static_cast<std::uint16_t>(seen.reach()), false}, Depth::deep};
  }

  /// Calls `visit(node, envelope)` for each node whose write surface overlaps `path`.
  template <class Visit>
  [[gnu::always_inline]] void for_each_writer(Keys path, const Visit& visit) const {
    if (computation != nullptr) visit(*computation, false);
    if (side_writers) for_each_side_writer(path, visit);
  }
  template <class Visit>
  [[gnu::noinline]] void for_each_side_writer(Keys path, const Visit& visit) const {
    side_writers->for_each_overlapping(path, [&](const auto& tree) {
      for (const SideWriter& writer : tree.payload) visit(*writer.node, writer.envelope);
    });
  }
};

/// Keeps a document in its table.
class Pin {
 public:
  explicit Pin(Document& document) : document_(&document) { ++document.readers; }
  Pin(const Pin& other) : Pin(*other) {}
  Pin(Pin&& other) noexcept : document_(std::exchange(other.document_, nullptr)) {}
  Pin& operator=(Pin other) noexcept {
    std::swap(document_, other.document_);
    return *this;
  }
  ~Pin() {
    if (document_ != nullptr) --document_->readers;
  }

  Document& operator*() const { return *document_; }
  Document* operator->() const { return document_; }

 private:
  Document* document_;
};

/// An operation, and the document that it is for.
struct DocumentWrite {
  Document* document;
  Operation operation;
};

}  // namespace weft::detail

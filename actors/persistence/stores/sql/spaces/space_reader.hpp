#pragma once

#include "actors/persistence/store.hpp"
#include "actors/persistence/stores/sql/database.hpp"

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace weft::detail {

// Reading the documents of a space as they are now, from a store of either format. Each call needs a snapshot
// or the space's lock, and throws if what it reads is damaged. Those that return a point return the head.

/// It must not call the database.
using DocumentVisitor = std::function<void(DocumentName, Contents)>;

/// Visits the shared documents and that user's, or with no user everyone's, in `StoredOrder`. It holds the
/// log and the patches in memory, and one document at a time.
LogPoint visit_space(Database& database, std::int64_t format, const std::string& space,
                     std::optional<std::string_view> user, const DocumentVisitor& visit);

/// Reads one document, at a cost that does not depend on how many others there are.
LogPoint read_document(Database& database, std::int64_t format, const DocumentName& name, Contents& contents);

}  // namespace weft::detail

#pragma once

// The signals with their types taken off. The templates only convert to and from JSON, and call these.

#include <weft/address.hpp>
#include <weft/detail/convert.hpp>
#include <weft/error.hpp>
#include <weft/future.hpp>
#include <weft/options.hpp>

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

namespace weft {
class Runtime;
}

namespace weft::signals {

/// Undoes what an Effect or a `watched` function began. It may be empty.
using Cleanup = std::function<void()>;
/// Counts as a change of a Memo's or a Task's input. Any thread may call it, at any time.
using Invalidate = std::function<void()>;

}  // namespace weft::signals

namespace weft::signals::detail {

using weft::detail::RoundTrip;

class Source;
class Launch;
class Lease;
using SourcePtr = std::shared_ptr<Source>;

struct Rules {
  std::function<bool(const Json&, const Json&)> equals{};
  std::function<bool(const Json&)> guard{};
};

struct Settings {
  std::optional<Address> address{};
  std::string name{};
  Rules rules{};
  std::function<Cleanup(Invalidate)> watched{};
};

struct Keying {
  std::string prefix{};
  std::function<std::string(const Json&)> key{};
};

// Any signal.
const Address& address_of(const Source& source);
Json get(Source& source);
std::int64_t get_integer(Source& source);
void set(Source& source, const Json& value, RoundTrip round_trip);
void update(Source& source, std::function<Json(Json)> change, RoundTrip round_trip);
bool pending(Source& source);
void abort(Source& source);

SourcePtr make_state(Runtime& runtime, const Json& initial, Settings settings);

using Setter = std::function<void(const Json&)>;
/// `initial` may be null.
SourcePtr make_sensor(Runtime& runtime, std::function<Cleanup(Setter)> start, const Json* initial,
                      Settings settings);

SourcePtr make_memo(Runtime& runtime, std::function<Json()> code, Settings settings, ComputeOptions options);
SourcePtr make_integer_memo(Runtime& runtime, std::function<std::int64_t()> code, Settings settings,
                            ComputeOptions options);
SourcePtr make_fold(Runtime& runtime, const Json& initial, std::function<Json(Json)> code, Settings settings,
                    ComputeOptions options);

// Tasks.
using LaunchPtr = std::shared_ptr<Launch>;
using Job = std::function<Json(const Launch&)>;
SourcePtr make_task(Runtime& runtime, std::function<Job()> prepare, Settings settings,
                    ComputeOptions options);
SourcePtr make_hosted_task(Runtime& runtime, std::function<void(LaunchPtr)> start, Settings settings,
                           ComputeOptions options);
const Address& address_of(const Launch& launch);
std::stop_token stop_token(const Launch& launch);
std::optional<Json> previous(const Launch& launch);
void land(Launch& launch, const std::function<Json()>& produce);

struct Arms {
  std::function<void()> unset;
  std::function<void(const std::vector<Error>&)> error;
  std::function<void(std::vector<Json>&)> stale;
  std::function<void(std::vector<Json>&)> ok;
};
void match(const std::vector<Source*>& inputs, const Arms& arms);

// Slots.
SourcePtr make_accessor(Runtime& runtime, std::function<Json()> getter, Setter setter);
SourcePtr make_slot(Runtime& runtime, SourcePtr backing);
SourcePtr backing_of(Source& slot);
void replace_backing(Source& slot, SourcePtr backing);

// Stores.
SourcePtr make_store(Runtime& runtime, const Json& initial, Settings settings);
SourcePtr derive_store(const SourcePtr& origin);
SourcePtr field_of(Source& store, std::string_view name);
SourcePtr list_in(Source& store, std::string_view name);
std::vector<std::string> field_names(Source& store);
void add_field(Source& store, std::string_view name, const Json& value);
void remove_field(Source& store, std::string_view name);

// Lists and Collections.
std::size_t count_items(Source& items);
std::vector<std::string> item_keys(Source& items);
std::optional<std::string> key_at(Source& items, std::size_t index);
std::optional<std::size_t> index_of(Source& items, std::string_view key);
/// These two give null for a miss.
SourcePtr item_at(Source& items, std::size_t index);
SourcePtr item_by_key(Source& items, std::string_view key);
std::vector<SourcePtr> all_items(Source& items);

SourcePtr make_list(Runtime& runtime, const Json& initial, Keying keying, Settings settings);
std::string add_item(Source& list, const Json& item);
void remove_item(Source& list, std::string key);
void remove_item(Source& list, std::size_t index);
void replace_item(Source& list, std::string key, const Json& item, RoundTrip round_trip);
Json splice(Source& list, std::ptrdiff_t start, std::size_t count, const Json& items);
/// `order` takes the items, and gives their indexes in the order wanted.
void reorder(Source& list, std::function<std::vector<std::size_t>(Json)> order);

using Feeder = std::function<Future<>(const Json& add, const Json& change, std::vector<std::string> remove)>;
SourcePtr make_fed_collection(Runtime& runtime, std::function<Cleanup(Feeder)> feed, Keying keying);
SourcePtr derive_collection(const SourcePtr& array, Keying keying);
SourcePtr map_items(const SourcePtr& items, std::function<Json(Json)> mapper);
SourcePtr map_items_async(const SourcePtr& items, std::function<Json(Json, std::stop_token)> mapper);

// Effects, scopes and batches.
std::shared_ptr<Lease> make_effect(Runtime& runtime, std::string name, std::function<Cleanup()> code,
                                   EffectOptions options);
std::shared_ptr<Lease> make_scope(Runtime& runtime, bool root, const std::function<void()>& code);
void run_in(const Lease& scope, const std::function<void()>& code);
void dispose(const Lease& lease);
bool active(const Lease& lease);
void unown(Runtime& runtime, const std::function<void()>& code);
void untrack(Runtime& runtime, const std::function<void()>& code);
/// With `must_wait`, it fails where it could only be queued.
void batch(Runtime& runtime, std::function<void()> code, bool must_wait);

}  // namespace weft::signals::detail

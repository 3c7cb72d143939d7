// The public face of reads through a schema.

#include <weft/schema.hpp>

#include "actors/runner/run/transaction.hpp"
#include "messages/data/link.hpp"
#include "messages/data/value_json.hpp"
#include "runtime/patterns/projector.hpp"

namespace weft {
namespace {

template <class Handles>
const auto& handle_at(const Handles& handles, std::string_view pointer, const char* keyword) {
  const auto found = handles.find(pointer);
  if (found != handles.end()) return found->second;
  throw Error(ErrorCode::bad_argument,
              std::string("there is no ")
                  .append(keyword)
                  .append(" handle at ")
                  .append(detail::patterns::quote(pointer)),
              {.hint = "the pointer begins with '/', and the schema there must ask for a handle"});
}

}  // namespace

std::optional<Projection> SchemaCell::project(Tx& tx) const {
  return detail::patterns::project(detail::TxAccess::transaction(tx), address_, schema_);
}

std::optional<Json> SchemaCell::find(Tx& tx) const {
  std::optional<Projection> found = project(tx);
  return found ? std::optional<Json>(std::in_place, std::move(found->value)) : std::nullopt;
}

Json SchemaCell::get(Tx& tx) const {
  std::optional<Projection> found = project(tx);
  if (found) return std::move(found->value);
  detail::TxAccess::transaction(tx).check_worked_out();
  detail::throw_absent(address_);
}

const SchemaCell& Projection::cell(std::string_view pointer) const {
  return handle_at(cells, pointer, "asCell");
}

const Stream<>& Projection::stream(std::string_view pointer) const {
  return handle_at(streams, pointer, "asStream");
}

Json stream_value(const Address& stream) { return detail::to_json(detail::patterns::stream_marker(stream)); }

std::optional<Address> link_target(const Json& value, const Address& within) {
  if (!value.is_object() || value.size() != 1 || !value.contains("/")) return std::nullopt;
  const detail::Value link = detail::to_value(value);
  if (!detail::is_link(link)) return std::nullopt;
  return detail::follow(link, detail::AddressParts::document(within), {});
}

Stream<> stream_at(Tx& tx, const Address& address) {
  static const detail::patterns::Shape stream{.handle = detail::patterns::Shape::Handle::stream};
  const std::optional<Projection> found =
      SchemaCell(address, detail::patterns::SchemaAccess::make({}, stream)).project(tx);
  if (!found)
    throw Error(ErrorCode::absent, "there is no stream at " + address.str(), {.address = address.str()});
  return found->stream("");
}

}  // namespace weft

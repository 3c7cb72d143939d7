#include "messages/stored/observation.hpp"

#include "messages/data/digest.hpp"
#include "messages/data/value_json.hpp"
#include "messages/stored/error_value.hpp"

#include <algorithm>
#include <array>
#include <initializer_list>

namespace weft::detail {
namespace {

/// Thrown and caught in this file alone.
struct Malformed {};

constexpr auto depth_names = std::to_array<std::string_view>({"deep", "shallow", "kind", "link"});

Value list(std::initializer_list<Value> elements) {
  Value array = Value::array();
  for (const Value& element : elements) array.push(element);
  return array;
}

Value text(std::string_view from) { return Value::string(printable(from)); }

const Value& element(const Value& array, std::size_t position, Value::Kind kind) {
  if (!array.is_array() || position >= array.size() || array.at(position).kind() != kind) throw Malformed{};
  return array.at(position);
}

std::string text_at(const Value& array, std::size_t position) {
  return std::string(element(array, position, Value::Kind::string).as_string());
}

Value encode_gate(const Gate& gate) {
  return list({Value::integer(gate.debounce.count()), Value::integer(gate.max_wait.count()),
               Value::integer(gate.throttle.count())});
}

Gate decode_gate(const Value& gate) {
  if (gate.absent()) return {};
  const auto duration = [&](std::size_t i) {
    return std::max(Duration::zero(), Duration(element(gate, i, Value::Kind::integer).as_integer()));
  };
  return {duration(0), duration(1), duration(2)};
}

Value encode_read(const Observation::Read& read) {
  const std::string digest =
      read.digest.empty() ? digest_of_read(read.seen, read.error ? &*read.error : nullptr) : read.digest;
  Value encoded = list(
      {text(read.target.str()), text(depth_names.at(static_cast<std::size_t>(read.depth))), text(digest)});
  // The name of a task's or a boundary's status document has a `user` part, which an address's text leaves
  // out.
  const std::string& hidden = AddressParts::name(read.target).qualifier->user;
  if (read.spelled != read.target || !hidden.empty()) encoded.push(text(read.spelled.str()));
  if (!hidden.empty()) encoded.push(text(hidden));
  return encoded;
}

Observation::Read decode_read(const Value& read) {
  Address target(text_at(read, 0));
  if (read.size() > 4) {
    target = AddressParts::join({target.space(), target.id(), target.scope(), text_at(read, 4)},
                                AddressParts::path(target));
  }
  const auto* depth = std::ranges::find(depth_names, text_at(read, 1));
  if (depth == depth_names.end()) throw Malformed{};
  return {.spelled = read.size() > 3 ? Address(text_at(read, 3)) : target,
          .target = target,
          .depth = static_cast<Depth>(depth - depth_names.begin()),
          .digest = text_at(read, 2)};
}

}  // namespace

std::string digest_of_read(const Sighting& seen, const Error* error) {
  return error != nullptr ? Digest("error").add(encode_error(*error)).str() : Digest("read").add(seen).str();
}

std::string digest_of_output(const Value& output) { return Digest("output").add(output).str(); }

Value encode(const Observation& observation) {
  Value record = Value::object();
  record.change("fingerprint") = text(observation.fingerprint);
  record.change("output") = text(digest_of_output(observation.output));
  Value& reads = record.change("reads") = Value::array();
  for (const Observation::Read& read : observation.reads) reads.push(encode_read(read));
  if (observation.error) record.change("error") = encode_error(*observation.error);
  if (!observation.error_label.empty()) record.change("error_label") = observation.error_label.value();
  if (!observation.trigger.empty()) record.change("trigger") = observation.trigger.value();
  if (observation.owned_something) record.change("owner") = Value::boolean(true);
  if (observation.declared_gate != Gate{})
    record.change("declared_gate") = encode_gate(observation.declared_gate);
  if (observation.gate != Gate{}) record.change("gate") = encode_gate(observation.gate);
  return record;
}

std::optional<Observation> decode_observation(const Value& record) {
  try {
    Observation observation;
    observation.fingerprint = record.member("fingerprint").as_string();
    observation.output_digest = record.member("output").as_string();
    const Value& reads = record.member("reads");
    if (!reads.is_array()) return std::nullopt;
    for (std::size_t i = 0; i < reads.size(); ++i) observation.reads.push_back(decode_read(reads.at(i)));
    observation.error = decode_error(record.member("error"));
    if (!observation.error && !record.member("error").absent()) return std::nullopt;
    if (const Value& label = record.member("error_label"); label.is_object()) {
      observation.error_label = LabelSet(label);
    }
    if (const Value& label = record.member("trigger"); label.is_object())
      observation.trigger = LabelSet(label);
    observation.owned_something = !record.member("owner").absent();
    observation.declared_gate = decode_gate(record.member("declared_gate"));
    observation.gate = decode_gate(record.member("gate"));
    return observation;
  } catch (const Malformed&) {
    return std::nullopt;
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace weft::detail

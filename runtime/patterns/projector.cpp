// Reads through a schema.

#include "runtime/patterns/projector.hpp"

#include "messages/base/limits.hpp"
#include "messages/data/link.hpp"
#include "messages/data/value_json.hpp"
#include "runtime/patterns/fit.hpp"

namespace weft::detail::patterns {
namespace {

/// What one read may cost. Links that share their targets can stand for a value of any size.
constexpr std::size_t max_work = 16'000'000;
constexpr std::size_t work_per_place = 8;
constexpr std::size_t bytes_per_work = 64;
/// Levels of all the reads on this thread. One may run a computation that makes another.
constexpr std::size_t max_levels = 2000;

constexpr std::string_view stream_key = "$stream";

/// How much of a container of that type a read through `shape` depends on.
Depth depth_for(const Shape& shape, Types type) {
  if ((shape.types & type) == 0) return Depth::kind;
  if (shape.takes_whole()) return Depth::deep;
  return type == object_type && shape.others->never() ? Depth::kind : Depth::shallow;
}

class Projector {
 public:
  /// A place on the way.
  struct Spot {
    Address address;
    /// What is there, if no read is needed to know.
    std::optional<Value> held{};
    /// False inside a value that no document holds.
    bool addressable = true;
  };

  Projector(Transaction& transaction, const Schema& schema)
      : transaction_(transaction),
        root_(SchemaAccess::shape(schema)),
        strict_(SchemaAccess::is_strict(schema)) {}

  std::optional<Projection> run(const Spot& start) {
    start_ = &start.address;
    const Part whole = visit(start, *root_);
    if (whole.misfit) throw_misfit(whole.misfit->address.str(), whole.misfit->why);
    if (whole.value.absent()) return std::nullopt;
    Projection projection{to_json(whole.value)};
    for (Handle& handle : handles_) {
      if (handle.contents == nullptr) {
        projection.streams.emplace(std::move(handle.pointer), Stream<>(handle.address));
      } else {
        projection.cells.emplace(
            std::move(handle.pointer),
            SchemaCell(handle.address, SchemaAccess::make(root_, *handle.contents, strict_)));
      }
    }
    return projection;
  }

 private:
  struct Misfit {
    Address address;
    std::string why;
    /// The value at fault is the schema's own default, so leaving it out loses nobody's data.
    bool of_default = false;
  };
  /// What a visit gave: a value, absence, or a misfit.
  struct Part {
    Value value{};
    std::unique_ptr<Misfit> misfit{};
  };
  struct Handle {
    std::string pointer;
    Address address;
    /// Null for a stream.
    const Shape* contents;
  };

  /// One step down the result, while it lasts.
  class Step {
   public:
    Step(Projector& projector, Key key, const Address& at) : path_(projector.path_) {
      if (path_.size() == max_depth || levels() == max_levels) {
        throw Error(
            ErrorCode::limit,
            projector.start_->str() + " expands without end, or more than " + std::to_string(max_depth) +
                " deep, at " + at.str(),
            {.address = at.str(), .hint = "where data links back to itself, end the schema or use asCell"});
      }
      path_.push_back(std::move(key));
      ++levels();
    }
    Step(const Step&) = delete;
    Step& operator=(const Step&) = delete;
    ~Step() {
      path_.pop_back();
      --levels();
    }

   private:
    static std::size_t& levels() {
      thread_local std::size_t count = 0;
      return count;
    }
    std::vector<Key>& path_;
  };

  static Part misfit(const Address& address, std::string why) {
    return {{}, std::make_unique<Misfit>(Misfit{address, std::move(why)})};
  }

  void charge(std::size_t work) {
    work_ += work;
    if (work_ <= max_work) return;
    throw Error(ErrorCode::limit, start_->str() + " expands to more than one read can give",
                {.address = start_->str(), .hint = "name fewer properties in the schema, or use asCell"});
  }

  /// A part that gives no value gives no handles.
  Part visit(Spot spot, const Shape& shape) {
    charge(work_per_place);
    if (shape.never()) return {};
    if (shape.handle == Shape::Handle::cell) return cell(std::move(spot), shape);
    if (shape.handle == Shape::Handle::stream) return stream(std::move(spot), shape);
    const auto handles = static_cast<std::ptrdiff_t>(handles_.size());
    Part part = shape.options.empty() ? contents(spot, shape) : choice(spot, shape);
    if (part.value.absent() && !part.misfit && !shape.fallback.absent()) {
      spot.held = shape.fallback;
      part = shape.options.empty() ? contents(spot, shape) : choice(spot, shape);
    }
    // Starting a piece writes the defaults of its argument, so a default may also be found in a document.
    if (part.misfit && strict_)
      part.misfit->of_default = !shape.fallback.absent() && arrive(spot, Depth::deep) == shape.fallback;
    if (part.value.absent()) handles_.erase(handles_.begin() + handles, handles_.end());
    return part;
  }

  /// Moves the spot to where its links end, and returns what is there.
  Value arrive(Spot& spot, Depth depth) {
    if (spot.held) {
      if (!is_link(*spot.held)) return *spot.held;
      spot = {follow(*spot.held, AddressParts::document(spot.address), {})};
    }
    Resolved resolved = resolve(transaction_, spot.address, depth);
    spot.address = std::move(resolved.address);
    if (depth == Depth::deep) spot.held = resolved.value;
    return std::move(resolved.value);
  }

  Part contents(Spot& spot, const Shape& shape) {
    const Depth first = depth_for(shape, (shape.types & object_type) != 0 ? object_type : array_type);
    Value value = arrive(spot, first);
    if (value.absent()) return {};
    if (value.is_container() && !spot.held) {
      // A depth that sees more comes earlier.
      if (const Depth needed = depth_for(shape, type_of(value)); needed < first) value = arrive(spot, needed);
    }
    if (std::string why = outer_fault(value, shape); !why.empty())
      return misfit(spot.address, std::move(why));
    Part part;
    if (!value.is_container() || shape.takes_whole()) {
      part.value = expand(value, spot.address);
    } else {
      part = value.is_array() ? array(value, spot, shape) : object(value, spot, shape);
    }
    if (part.misfit) return part;
    std::string why = choice_fault(part.value, shape);
    return why.empty() ? std::move(part) : misfit(spot.address, std::move(why));
  }

  Part choice(Spot& spot, const Shape& shape) {
    std::unique_ptr<Misfit> deepest;
    for (const Shape* option : shape.options) {
      Part part = visit(spot, *option);
      if (!part.value.absent()) return part;
      const auto depth = [](const Misfit& found) { return AddressParts::keys(found.address).size(); };
      if (part.misfit && (!deepest || depth(*part.misfit) > depth(*deepest)))
        deepest = std::move(part.misfit);
    }
    if (deepest && !deepest->why.ends_with(no_option_fits)) deepest->why.append(no_option_fits);
    return {{}, std::move(deepest)};
  }

  Part descend_to(const Key& key, const Value& parent, const Spot& spot, const Shape& shape) {
    const Step step(*this, key, spot.address);
    Spot below{AddressParts::join(AddressParts::document(spot.address),
                                  Path(AddressParts::keys(spot.address), {&key, 1}))};
    below.addressable = spot.addressable;
    if (spot.held) below.held = child(parent, key);
    return visit(std::move(below), shape);
  }

  /// Whether an optional member that gave this makes its object unfit.
  [[nodiscard]] bool spoils_object(const Part& member) const {
    return strict_ && member.misfit && !member.misfit->of_default;
  }

  Part object(const Value& value, const Spot& spot, const Shape& shape) {
    Value made = Value::object();
    for (const auto& [key, property, required] : shape.properties) {
      Part part = descend_to(key, value, spot, *property);
      if (!part.value.absent()) {
        made.change(key.value()) = std::move(part.value);
      } else if (required || spoils_object(part)) {
        return part.misfit ? std::move(part) : missing(key, value, spot);
      }
    }
    for (std::size_t i = 0; !shape.others->never() && i < value.size(); ++i) {
      if (shape.property(value.key_at(i)) != nullptr) continue;
      const Key key(value.key_at(i));
      Part part = descend_to(key, value, spot, *shape.others);
      if (spoils_object(part)) return part;
      if (!part.value.absent()) made.change(key.value()) = std::move(part.value);
    }
    return {std::move(made)};
  }

  Part array(const Value& value, const Spot& spot, const Shape& shape) {
    Value made = Value::array();
    for (std::size_t i = 0; i < value.size(); ++i) {
      const Shape& element = shape.element(i);
      Part part = descend_to(Key(i), value, spot, element);
      if (part.misfit) return part;
      // An array cannot have a gap, so null keeps the place of a missing target where it may.
      if (part.value.absent() && !takes_null(element)) return missing(Key(i), value, spot);
      made.push(part.value.absent() ? Value::null() : std::move(part.value));
    }
    return {std::move(made)};
  }

  bool takes_null(const Shape& shape) {
    return shape.handle == Shape::Handle::none &&
           !visit({*start_, Value::null(), false}, shape).value.absent();
  }

  /// Names the place where the value belongs, which may be at the end of links.
  Part missing(const Key& key, const Value& parent, const Spot& spot) {
    Spot below{spot.address.key(key.text())};
    if (spot.held) below.held = child(parent, key);
    const bool absent = arrive(below, Depth::kind).absent();
    return misfit(below.address, absent ? "it is required, but missing" : "nothing is allowed there");
  }

  /// The value with each link in it replaced by its target. What has no link in it is shared, not copied.
  Value expand(const Value& value, const Address& within) {
    if (is_link(value)) return visit({within, value}, Shape::anything()).value;
    charge(1 + (value.as_string().size() / bytes_per_work));
    Value made = value;
    for (std::size_t i = 0; i < value.size(); ++i) {
      const Value& part = value.at(i);
      if (value.is_object()) charge(value.key_at(i).size() / bytes_per_work);
      const Step step(*this, Key(i), within);
      Value expanded = expand(part, within);
      if (expanded.identical(part)) continue;
      if (value.is_array()) {
        made.change_at(i) = expanded.absent() ? Value::null() : std::move(expanded);
      } else if (expanded.absent()) {
        made.erase(value.key_at(i));
      } else {
        made.change(value.key_at(i)) = std::move(expanded);
      }
    }
    return made;
  }

  /// It goes past any redirects and one ordinary link, and sees nothing of what the cell holds.
  Part cell(Spot spot, const Shape& shape) {
    if (spot.held && !is_link(*spot.held)) {
      if (spot.addressable) return give_cell(spot.address, shape);
      return spot.held->absent() ? Part{}
                                 : misfit(spot.address, "expected a link to a cell, but found a value");
    }
    bool past_last_link = false;
    const auto hop = [&](const Address& target, bool first) -> Found {
      if (past_last_link) return {&Value::none(), 0, false};
      const auto reach = static_cast<std::uint16_t>(AddressParts::keys(target).size());
      const Found found =
          first && spot.held ? Found{&*spot.held, reach, true} : transaction_.look(target, Depth::link, true);
      past_last_link = found.link && found.reach == reach && !is_redirect(*found.value);
      return found;
    };
    return give_cell(follow_links(spot.address, hop).first, shape);
  }

  Part give_cell(const Address& target, const Shape& shape) {
    handles_.push_back({Path(path_).str(), target, shape.contents});
    return {make_link(target, false)};
  }

  Part stream(Spot spot, const Shape& shape) {
    Value value = arrive(spot, Depth::deep);
    if (value.absent()) value = shape.fallback;
    if (value.absent()) return {};
    const Value& name = value.member(stream_key);
    if (!name.is_string())
      return misfit(spot.address, std::string("expected a stream, but found ").append(kind_of(value)));
    try {
      const Address named(name.as_string());
      check_whole(named, "a stream");
      handles_.push_back({Path(path_).str(), named, nullptr});
    } catch (const Error& error) {
      return misfit(spot.address, error.message());
    }
    return {std::move(value)};
  }

  Transaction& transaction_;
  std::shared_ptr<const Shape> root_;
  bool strict_;
  const Address* start_ = nullptr;
  /// Where in the result the current visit's value goes.
  std::vector<Key> path_;
  std::vector<Handle> handles_;
  std::size_t work_ = 0;
};

}  // namespace

Resolved resolve(Transaction& transaction, const Address& address, Depth depth) {
  auto [target, found] = follow_links(
      address, [&](const Address& place, bool /*first*/) { return transaction.look(place, depth, true); });
  return {std::move(target), *found.value};
}

std::optional<Projection> project(Transaction& transaction, const Address& address, const Schema& schema) {
  return Projector(transaction, schema).run({address});
}

std::optional<Projection> project(Transaction& transaction, const Value& value, const Address& name,
                                  const Schema& schema) {
  return Projector(transaction, schema).run({name, value, false});
}

Value stream_marker(const Address& stream) {
  check_whole(stream, "a stream");
  Value marker = Value::object();
  marker.change(stream_key) = Value::string(stream.str());
  return marker;
}

}  // namespace weft::detail::patterns

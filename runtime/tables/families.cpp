#include <weft/family.hpp>

#include "actors/runner/replica/status.hpp"
#include "messages/data/digest.hpp"
#include "messages/data/value_json.hpp"
#include "runtime/signals/context.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <algorithm>
#include <list>
#include <string>
#include <utility>

namespace weft::detail::tables {

/// Once it is made, only the runner touches it.
class Members : public std::enable_shared_from_this<Members> {
 public:
  Members(Runtime& runtime, Address name, MakeBody make_body, std::size_t capacity)
      : context_(runtime),
        name_(std::move(name)),
        make_body_(std::move(make_body)),
        capacity_(capacity),
        next_eviction_(capacity),
        scope_(context_.add(AddScope{{}, name_.str()}, signals::detail::Owner::mainline())),
        handle_(scope_) {}

  Address make(Transaction& reader, const Json& key) {
    if (reader.inbox().get() != &context_.inbox())
      throw Error(ErrorCode::bad_argument, "the family " + name_.str() + " belongs to another runtime");
    std::string id = id_of(key);
    if (const auto found = by_id_.find(id); found != by_id_.end()) {
      by_use_.splice(by_use_.end(), by_use_, found->second);
      return found->second->output;
    }
    const Address output = helper_output(name_, id);
    AddComputation call = computation_call(output, make_body_(key, weak_from_this()), {});
    call.ephemeral = true;
    auto registration = context_.add(std::move(call), {signals::detail::Owner::Kind::mainline, scope_});
    by_id_.emplace(std::move(id), by_use_.insert(by_use_.end(), {output, std::move(registration)}));
    if (by_use_.size() > next_eviction_) evict_soon();
    return output;
  }

 private:
  struct Entry {
    Address output;
    Ref<Registration> registration;
  };

  /// As in `parse(main.cpp)`, if the key can stand in an id as it is. A digest stands for any other.
  [[nodiscard]] std::string id_of(const Json& key) const {
    constexpr std::size_t longest_shown = 64;
    std::string text = key.is_string() ? key.get<std::string>() : key.dump();
    const auto unfit = [](char letter) {
      return letter < ' ' || letter > '~' || std::string_view("/@:#").find(letter) != std::string_view::npos;
    };
    if (text.size() > longest_shown || std::ranges::any_of(text, unfit) ||
        (key.is_string() && Json::accept(text))) {
      const std::string digest = Digest(key.is_string() ? "text" : "json").add(text).str();
      text.resize(std::min(text.size(), longest_shown));
      std::ranges::replace_if(text, unfit, '_');
      text += "#" + digest;
    }
    return name_.id() + "(" + text + ")";
  }

  /// What is live is known only between passes, which is when a call is admitted.
  void evict_soon() {
    next_eviction_ = std::numeric_limits<std::size_t>::max();
    context_.queue(signals::detail::Context::pull, [weak = weak_from_this()](Transaction& transaction) {
      if (const auto self = weak.lock()) self->evict(transaction);
    });
  }

  void evict(Transaction& transaction) {
    for (std::size_t left = by_use_.size(); left != 0 && by_use_.size() > capacity_; --left) {
      if (transaction.remove_if_dormant(*by_use_.front().registration)) {
        by_id_.erase(by_use_.front().output.id());
        by_use_.pop_front();
      } else {
        by_use_.splice(by_use_.end(), by_use_, by_use_.begin());
      }
    }
    // If too many are live, looking again after each new member would be quadratic.
    next_eviction_ = by_use_.size() > capacity_ ? by_use_.size() + by_use_.size() / 4 : capacity_;
  }

  signals::detail::Context context_;
  Address name_;
  MakeBody make_body_;
  std::size_t capacity_;
  std::size_t next_eviction_;
  /// Owns the members.
  Ref<Registration> scope_;
  Handle handle_;
  /// The least lately read is first.
  std::list<Entry> by_use_;
  boost::unordered_flat_map<std::string, std::list<Entry>::iterator> by_id_;
};

std::shared_ptr<Members> make_family(Runtime& runtime, const Address& name, MakeBody make_body,
                                     const FamilyOptions& options) {
  check_whole(name, "a family");
  return std::make_shared<Members>(runtime, name, std::move(make_body), options.capacity);
}

Address make_member(Tx& tx, const std::weak_ptr<Members>& family, const Json& key) {
  const std::shared_ptr<Members> members = family.lock();
  if (!members) throw Error(ErrorCode::stopped, "the family has been destroyed");
  return members->make(TxAccess::transaction(tx), key);
}

}  // namespace weft::detail::tables

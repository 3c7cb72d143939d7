#include "serve/pipeline.hpp"

#include <exception>

namespace weft::cli {
namespace {

/// A result that throws the exception which is being handled, so that a refusal keeps its place in the order.
Methods::Result current_failure() {
  return [failure = std::current_exception()]() -> Json { std::rethrow_exception(failure); };
}

}  // namespace

void Pipeline::take(const LineChannel::Line& line) {
  if (!line.too_long && line.text.find_first_not_of(" \t\r") == std::string_view::npos) return;
  Json message;
  try {
    if (line.too_long) {
      throw RpcError(
          RpcCode::invalid_request,
          "the line is longer than " + std::to_string(LineChannel::max_line_bytes >> 20U) + " MiB");
    }
    message = parse_message(line.text);
    if (message.is_array() && (message.empty() || message.size() > max_batch))
      throw RpcError(RpcCode::invalid_request,
                     "a batch has from 1 to " + std::to_string(max_batch) + " requests");
  } catch (const RpcError&) {
    unanswered_.push_back({std::optional<Json>(std::in_place), Framing::alone, current_failure()});
    return;
  }
  if (!message.is_array()) {
    start(message, Framing::alone);
    return;
  }
  for (Json& member : message)
    start(member, &member == &message.back() ? Framing::last_in_batch : Framing::in_batch);
}

void Pipeline::start(Json& message, Framing framing) {
  Started started{answer_id(message), framing, {}};
  try {
    const RpcRequest request = take_request(message);
    const Methods::Method& method = Methods::find(request);
    make_way_for(method.kind);
    started.result = (methods_.*method.start)(request.params);
  } catch (const RpcError&) {
    started.result = current_failure();
  } catch (const Error&) {
    started.result = current_failure();
  }
  unanswered_.push_back(std::move(started));
}

/// An event or a read may run again after a conflict, so a request of another kind must wait for its end. A
/// write never runs again.
void Pipeline::make_way_for(Methods::Kind kind) {
  const bool ordered = kind == last_kind_ || last_kind_ == Methods::Kind::write;
  const std::size_t room = kind == Methods::Kind::read ? max_unanswered_reads : max_unanswered;
  if (!ordered || unanswered_.size() >= room) answer_all();
  last_kind_ = kind;
}

void Pipeline::answer_all() {
  for (const Started& request : unanswered_) {
    const std::optional<std::string> answer = answer_to(request);
    if (answer && request.framing == Framing::alone) {
      channel_.write(*answer);
    } else if (answer) {
      batch_.append(batch_.empty() ? "[" : ",").append(*answer);
    }
    if (request.framing == Framing::last_in_batch && !batch_.empty())
      channel_.write(std::exchange(batch_, {}) + ']');
  }
  unanswered_.clear();
  channel_.flush();
}

std::optional<std::string> Pipeline::answer_to(const Started& request) {
  Json failure;
  try {
    const Json result = request.result();
    return request.id ? std::optional(answer_text(*request.id, "result", result)) : std::nullopt;
  } catch (const RpcError& error) {
    failure = error_object(error);
  } catch (const Error& error) {
    std::erase(visit_.errors, error);
    failure = error_object(error);
  }
  if (request.id) return answer_text(*request.id, "error", failure);
  complain("a notification failed: " + failure["message"].get<std::string>());
  return std::nullopt;
}

}  // namespace weft::cli

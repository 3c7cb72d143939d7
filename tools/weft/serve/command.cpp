#include "serve/command.hpp"

#include "serve/pipeline.hpp"

namespace weft::cli {
namespace {

/// Starts the requests that have arrived, up to a bound on their number and their size, and answers them.
void serve_round(LineChannel& channel, Pipeline& pipeline) {
  std::size_t bytes = 0;
  for (std::size_t lines = 0; lines < Pipeline::max_unanswered && bytes < LineChannel::max_line_bytes;
       ++lines) {
    const std::optional<LineChannel::Line> line = channel.read();
    if (!line) break;
    bytes += line->text.size();
    pipeline.take(*line);
  }
  pipeline.answer_all();
}

void notify(LineChannel& channel, Watches& watches) {
  for (const Json& change : watches.take_changes()) channel.write(notification_text("changed", change));
  channel.flush();
}

}  // namespace

int serve_requests(const PieceCommand& command) {
  return guarded([&] {
    Visit visit(command);
    Follower follower(visit);
    Watches watches(visit.runtime);
    Methods methods(visit, follower, watches);
    LineChannel channel;
    Pipeline pipeline(visit, methods, channel);
    follower.catch_up();
    while (!channel.ended()) {
      channel.wait(visit.runtime.descriptor(), Follower::search_period);
      follower.work();
      serve_round(channel, pipeline);
      methods.end_round();
      // Between rounds no request awaits the store, so a watch shows no write of one that is then undone.
      if (!channel.full()) notify(channel, watches);
      visit.print_errors();
    }
    visit.runtime.synced().get();
    notify(channel, watches);
    channel.drain();
    visit.print_errors();
    return 0;
  });
}

}  // namespace weft::cli

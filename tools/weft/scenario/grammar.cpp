#include "scenario/grammar.hpp"

namespace weft::cli {
namespace {

constexpr bool required = true;

/// The steps that define a node or change its gate.
std::vector<Fields> node_forms() {
  const Field run{"run", Type::lua, "The body: Lua, as a string or a list of lines.", required};
  const Field cost{"cost", Type::milliseconds, "Each finished run moves the clock on by this much."};
  const Field debounce{"debounce", Type::milliseconds, "Run this long after the latest invalidation."};
  const Field max_wait{"max_wait", Type::milliseconds,
                       "Debounce no longer than this after the first invalidation."};
  const Field throttle{"throttle", Type::milliseconds, "Run no sooner than this after the last run began."};
  return {
      {{"compute", Type::text, "A computation. Its name is the address of its output.", required},
       run,
       cost,
       debounce,
       max_wait,
       throttle,
       {"writes", Type::texts, "Addresses that it may write besides its output."},
       {"envelope", Type::texts, "Addresses under which it may write. This makes it a materializer."}},
      {{"effect", Type::text, "An effect. What it returns is added to its `seen` list.", required},
       {"run", Type::lua, "The body of a plain effect."},
       {"track", Type::lua, "Instead of `run`: the pure half of a split effect."},
       {"in", Type::text, "The boundary whose queue it joins."},
       cost,
       debounce,
       max_wait,
       throttle,
       {"phase", Type::choice, "Render effects run before user effects.", !required, {"user", "render"}},
       {"clearance", Type::texts, "The only labels that it may meet."},
       {"auto_debounce", Type::boolean, "Whether it is debounced once it proves slow."}},
      {{"handler", Type::text, "The handler of a stream.", required},
       run,
       cost,
       {"reads", Type::texts, "Addresses to bring up to date before it starts."},
       {"confirmed", Type::boolean, "Start only on confirmed state, and hold the lane for the answer."}},
      {{"task", Type::text, "A computation whose result lands later.", required},
       run,
       cost,
       debounce,
       max_wait,
       throttle,
       {"takes", Type::milliseconds, "How long after its start the result lands."}},
      {{"gate", Type::text, "Changes a node's gate. 0 clears a setting.", required},
       debounce,
       max_wait,
       throttle},
  };
}

/// The other steps that are calls of a host.
std::vector<Fields> host_forms() {
  return {
      {{"set", Type::text, "Writes to an address, reading nothing.", required},
       {"value", Type::any, "What to write.", required}},
      {{"delete", Type::text, "Deletes what is at an address.", required}},
      {{"edit", Type::lua, "One transaction, retried after a conflict.", required}},
      {{"transition", Type::text, "An edit in the background. Its errors bear this name.", required},
       {"run", Type::lua, "The edit.", required},
       {"priority", Type::signed_integer, "Lower is better. By default 0."},
       {"deadline", Type::milliseconds, "After this long it no longer yields. By default 5000."}},
      {{"cancel", Type::text, "Cancels the pending transitions of that name.", required}},
      {{"pull", Type::text, "Demands an address once.", required}},
      {{"send", Type::text, "Sends an event to a stream.", required},
       {"event", Type::any, "The payload."},
       {"id", Type::id, "Sends of one id to one stream are one event."}},
      {{"retry", Type::text, "Has the events of a stream that are set aside wait again.", required}},
      {{"discard", Type::text, "Removes the events of a stream that are set aside.", required}},
      {{"label", Type::text, "Declares a label on an address.", required},
       {"labels", Type::texts, "The names in the label.", required}},
      {{"remove", Type::text, "Removes a node, a handler or a boundary, with all that it owns.", required}},
      {{"boundary", Type::text, "A queue of effects.", required},
       {"kind", Type::choice, "When it runs them.", required, boundary_kinds()},
       {"in", Type::text, "The boundary above it."},
       {"hidden", Type::boolean, "Whether an offscreen one starts hidden."},
       {"every", Type::milliseconds, "The period of an interval."},
       {"runs", Type::phases, "The phases that a custom one starts with. By default, all."}},
      {{"queue", Type::text, "Changes the phases of a custom boundary.", required},
       {"runs", Type::phases, "The phases that it runs from now on.", required}},
      {{"hide", Type::text, "Hides an offscreen boundary.", required}},
      {{"show", Type::text, "Shows an offscreen boundary.", required}},
      {{"flush", Type::text, "Runs what a manual or interval boundary holds.", required}},
  };
}

std::vector<Fields> piece_forms() {
  return {
      {{"pattern", Type::text, "Names a pattern, for later steps.", required},
       {"is", Type::object, "The pattern, which may leave out `pattern` and `name`."},
       {"file", Type::text, "Instead of `is`: the pattern's file, from this file's folder."}},
      {{"piece", Type::text, "Starts a piece at this address, or without `of` resumes it.", required},
       {"of", Type::text, "Its pattern."},
       {"argument", Type::any, "Its argument."}},
      {{"halt", Type::text, "Stops a piece or a view.", required}},
      {{"link", Type::text, "Binds a part of a piece's argument to this address.", required},
       {"to", Type::text, "The piece, with the path of that part.", required}},
      {{"post", Type::text, "Sends an event to the stream that the value at this address names.", required},
       {"event", Type::any, "The payload."},
       {"id", Type::id, "Sends of one id to one stream are one event."}},
      {{"view", Type::text, "An effect that reads through a schema, and adds that to its `seen` list.",
        required},
       {"of", Type::text, "The address that it reads.", required},
       {"schema", Type::schema, "By default it takes the whole value, and follows every link."}},
  };
}

/// The steps that drive the replay itself.
std::vector<Fields> control_forms() {
  return {
      {{"advance", Type::milliseconds, "Moves the clock, settling at each timer.", required}},
      {{"network", Type::choice, "Holds or releases this runtime's traffic.", required, {"hold", "release"}},
       {"space", Type::text, "Only that of this space."},
       {"traffic",
        Type::choice,
        "With `incoming`, commits still reach the store.",
        !required,
        {"all", "incoming"}}},
      {{"reject", Type::text, "Has the store reject the next commit of a node or a handler.", required},
       {"with", Type::choice, "A conflict is retried; a refusal is not.", required, {"conflict", "refusal"}},
       {"times", Type::integer, "How many commits to reject."}},
      {{"disconnect",
        Type::choice,
        "Drops the connection before or after the next commit takes effect.",
        required,
        {"before", "after"}},
       {"call", Type::integer, "Drop it at the nth store call of any kind instead."}},
      {{"standby",
        Type::choice,
        "Brings the store's standby up to date, or fails over to it.",
        required,
        {"catch up", "take over"}}},
      {{"stop", Type::choice, "Shuts the runtime down, or crashes it.", required, {"clean", "crash"}}},
      {{"start",
        Type::choice,
        "Starts it again, with the nodes and handlers that it had.",
        required,
        {"resume", "fresh"}},
       {"changed", Type::lua_by_name, "New bodies."}},
      {{"repeat", Type::integer, "Repeats for i = 1..N, replacing ${i}, ${i+K} and ${i-K}.", required},
       {"steps", Type::steps, "What to repeat.", required},
       {"as", Type::text, "Another name for i."}},
      {{"expect", Type::expectations, "Checks the runtime. It demands nothing and runs nothing.", required}},
  };
}

}  // namespace

const Fields& top_level_fields() {
  static const Fields fields{
      {"scenario", Type::version, "The version of the format.", required},
      {"steps", Type::steps, "What happens, in order.", required},
      {"title", Type::text, "What the scenario shows."},
      {"note", Type::any, "A comment."},
      {"lanes", Type::choice, "Which events keep their order.", !required, lane_policies()},
      {"users", Type::text_by_name, "The user of each runtime. By default each is its own."},
      {"seed", Type::integer, "The seed to use when the command gives none."},
      {"audit", Type::boolean, "Check the whole run against a model, as `weft simulate` does."},
      {"$schema", Type::text, "Where an editor finds this schema."},
  };
  return fields;
}

const std::vector<Fields>& step_forms() {
  static const std::vector<Fields> forms = [] {
    std::vector<Fields> all = host_forms();
    for (Fields& form : node_forms()) all.push_back(std::move(form));
    for (Fields& form : piece_forms()) all.push_back(std::move(form));
    for (Fields& form : control_forms()) all.push_back(std::move(form));
    return all;
  }();
  return forms;
}

const Fields& common_step_fields() {
  static const Fields fields{
      {"on", Type::runtimes, "The runtime, or several in turn. By default `a`."},
      {"wait", Type::boolean, "With false, go straight on to the next step."},
      {"turns", Type::integer, "Go on to the next step after this many actor messages."},
      {"after", Type::milliseconds, "Go on now, and do it this much later."},
      {"note", Type::any, "A comment."},
  };
  return fields;
}

const Fields& expectation_fields() {
  static const Fields fields{
      {"values", Type::value_by_name, "What the runtime shows at each address."},
      {"stored", Type::value_by_name, "What the store holds at each address."},
      {"absent", Type::texts, "Addresses where the runtime has nothing."},
      {"unstored", Type::texts, "Addresses where the store has nothing."},
      {"runs", Type::count_by_name, "Finished runs so far."},
      {"seen", Type::values_by_name, "All that each effect has returned."},
      {"last", Type::value_by_name, "What each effect last returned."},
      {"results", Type::values_by_name,
       "What each stream's handler returned for the events that it handled."},
      {"order", Type::texts, "The runs of these names since the previous expect."},
      {"errors", Type::errors, "Each error so far, by where it began, its code or its text."},
      {"errors_among", Type::errors, "The only errors that there may have been so far."},
      {"registered", Type::count_by_name, "How many nodes of each name there are now."},
      {"live", Type::texts, "Nodes that are demanded."},
      {"dormant", Type::texts, "Nodes that are not demanded."},
      {"causes", Type::texts_by_name, "The reads that had changed when each node last ran."},
      {"non_settling", Type::texts, "All the nodes that are in a non-settling episode."},
      {"events", Type::event_counts, "How many events of each stream are in each state."},
      {"set_aside", Type::count_by_name, "How many events of each stream the store has set aside."},
      {"labels", Type::texts_by_name, "The label that a deep read of each address would take."},
      {"suspended", Type::boolean_by_name, "Whether each suspense boundary is suspended."},
      {"caught", Type::texts_by_name, "Where the errors that each error boundary holds began."},
      {"transitions", Type::state_by_name, "The state of the latest transition of each name."},
      {"consistent", Type::boolean, "In an audit: what is live agrees with a recompute."},
      {"tolerance", Type::tolerance, "How far the numbers in these values may be off."},
  };
  return fields;
}

const Fields& error_fields() {
  static const Fields fields{
      {"node", Type::text, "Where it began."},
      {"code", Type::text, "Its code, such as `thrown`."},
      {"text", Type::text, "A part of its message."},
  };
  return fields;
}

const Fields& tolerance_fields() {
  static const Fields fields{
      {"absolute", Type::number, "The greatest difference."},
      {"relative", Type::number, "The greatest difference, as a share of the number that is expected."},
  };
  return fields;
}

const std::vector<std::string>& lane_policies() {
  static const std::vector<std::string> policies{"global", "space", "stream"};
  return policies;
}

const std::vector<std::string>& phase_names() {
  static const std::vector<std::string> names{"pure", "render", "user"};
  return names;
}

const std::vector<std::string>& event_states() {
  static const std::vector<std::string> states{"waiting", "unconfirmed", "handled", "duplicate",
                                               "failed",  "cancelled",   "returned"};
  return states;
}

const std::vector<std::string>& boundary_kinds() {
  static const std::vector<std::string> kinds{"suspense", "offscreen", "manual", "interval",
                                              "idle",     "error",     "custom"};
  return kinds;
}

const std::vector<std::string>& transition_states() {
  static const std::vector<std::string> states{"pending", "published", "cancelled", "failed"};
  return states;
}

}  // namespace weft::cli

#include <weft/inspect.hpp>

#include "messages/data/value_json.hpp"

#include <set>

namespace weft {
namespace {

/// What Graphviz shows as that text, in a quoted string. It would otherwise read escapes and entities.
std::string dot_text(std::string_view text) {
  constexpr std::size_t longest = 200;
  std::string made;
  for (const char letter : detail::printable(text.substr(0, longest))) {
    if (letter == '"' || letter == '\\') made.push_back('\\');
    if (letter == '&') {
      made.append("&amp;");
    } else if (static_cast<unsigned char>(letter) < ' ' || letter == '\x7F') {
      made.append("\uFFFD");
    } else {
      made.push_back(letter);
    }
  }
  return text.size() > longest ? made.append("...") : made;
}

std::string dot_id(const Json& id) {
  return std::string("n").append(std::to_string(id.get<std::uint64_t>()));
}

const char* dot_shape(const std::string& kind) {
  if (kind == "effect") return "box";
  if (kind == "handler") return "cds";
  if (kind == "boundary") return "folder";
  return kind == "task" ? "hexagon" : "ellipse";
}

class DotWriter {
 public:
  explicit DotWriter(const Json& graph) : nodes_(graph.at("nodes").get_ref<const Json::array_t&>()) {
    for (const Json& event : graph.at("events")) {
      if (event.at("state") == "waiting") ++waiting_[event.at("stream").get<std::string>()];
    }
    for (const Json& node : nodes_) {
      for (const Json& written : node.at("writes")) written_.insert(written.get<std::string>());
    }
  }

  std::string write(const std::string& title) && {
    out_.append("digraph \"").append(dot_text(title)).append("\" {\n  rankdir=LR;\n");
    for (const Json& node : nodes_) {
      add_node(node);
      add_edges(node);
    }
    return std::move(out_.append("}\n"));
  }

 private:
  void add_node(const Json& node) {
    const auto name = node.at("name").get<std::string>();
    const auto kind = node.at("kind").get<std::string>();
    const bool live = node.at("live").get<bool>();
    const std::string state = live ? node.value("state", "clean") : "dormant";
    std::string label = dot_text(name);
    if (state != "clean") label.append("\\n(").append(dot_text(state)).append(")");
    if (const auto events = waiting_.find(name); kind == "handler" && events != waiting_.end())
      label.append("\\n(").append(std::to_string(events->second)).append(" waiting)");
    out_.append("  ").append(dot_id(node.at("id"))).append(" [label=\"").append(label);
    out_.append("\", shape=").append(dot_shape(kind));
    if (!live) out_.append(", color=gray50, fontcolor=gray50");
    if (state == "failed" || state == "backed_off") out_.append(", color=red");
    out_.append("];\n");
  }

  void add_edges(const Json& node) {
    const std::string id = dot_id(node.at("id"));
    const auto edge = [&](const std::string& from, const char* style) {
      out_.append("  ").append(from).append(" -> ").append(id).append(style).append(";\n");
    };
    for (const Json& input : node.at("inputs")) edge(dot_id(input), "");
    std::set<std::string> sources;
    for (const Json& read : node.at("reads")) {
      const auto& address = read.get_ref<const std::string&>();
      if (!is_written(address)) sources.insert(address.substr(0, address.find('/')));
    }
    for (const std::string& document : sources) edge(source(document), "");
    if (node.contains("owner")) edge(dot_id(node.at("owner")), " [style=dashed, arrowhead=none]");
    if (node.contains("boundary")) edge(dot_id(node.at("boundary")), " [style=dotted, arrowhead=none]");
  }

  /// Whether a node writes there, or above.
  [[nodiscard]] bool is_written(const std::string& address) const {
    for (std::size_t end = address.find('/'); end != std::string::npos; end = address.find('/', end + 1)) {
      if (written_.contains(address.substr(0, end))) return true;
    }
    return written_.contains(address);
  }

  /// The id of a document that comes from outside the graph. It is drawn at its first mention.
  std::string source(const std::string& document) {
    const auto [found, added] = sources_.try_emplace(document, sources_.size() + 1);
    std::string id = std::string("d").append(std::to_string(found->second));
    if (added)
      out_.append("  ")
          .append(id)
          .append(" [label=\"")
          .append(dot_text(document))
          .append("\", shape=note];\n");
    return id;
  }

  const Json::array_t& nodes_;
  std::map<std::string, std::size_t> waiting_;
  std::set<std::string> written_;
  std::map<std::string, std::size_t> sources_;
  std::string out_;
};

}  // namespace

std::string to_dot(const Json& graph, const std::string& title) {
  try {
    return DotWriter(graph).write(title);
  } catch (const Json::exception& fault) {
    throw Error(ErrorCode::bad_argument, std::string("this is not a graph snapshot: ").append(fault.what()));
  }
}

}  // namespace weft

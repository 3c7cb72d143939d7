#include "experiment/markup.hpp"

#include "experiment/tables.hpp"

#include <fmt/core.h>

#include <cmath>

namespace weft::cli::markup {

std::string escaped(std::string_view text) {
  std::string made;
  for (const char letter : visible(text)) {
    const bool special = std::string_view("&<>\"'").find(letter) != std::string_view::npos;
    made += special ? fmt::format("&#{};", int{letter}) : std::string(1, letter);
  }
  return made;
}

std::string key(std::string_view colour, std::string_view text) {
  return fmt::format(R"(<span class="key"><i style="background:{}"></i>{}</span> )", colour, escaped(text));
}

std::string rule(double x1, double y1, double x2, double y2) {
  return fmt::format(R"(<line class="grid" x1="{:.1f}" y1="{:.1f}" x2="{:.1f}" y2="{:.1f}"/>)", x1, y1, x2,
                     y2);
}

std::string label(double x, double y, std::string_view anchor, std::string_view text) {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor,
                     escaped(text));
}

std::string picture(double width, double height, std::string_view name, const std::string& shapes) {
  return fmt::format("<svg viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"{}\">{}</svg>\n", width, height,
                     escaped(name), shapes);
}

double tick_of(double range, double parts) {
  const double power = std::pow(10, std::floor(std::log10(range / parts)));
  for (const double factor : {1, 2, 5}) {
    if (power * factor * parts >= range) return power * factor;
  }
  return power * 10;
}

std::string figure(std::string_view caption, double width, double height, const std::string& shapes) {
  return fmt::format("<figure><figcaption>{}</figcaption>{}</figure>\n", escaped(caption),
                     picture(width, height, caption, shapes));
}

std::string element(std::string_view tag, std::string_view text, std::string_view style_class) {
  const std::string attribute = style_class.empty() ? "" : fmt::format(R"( class="{}")", style_class);
  return fmt::format("<{0}{1}>{2}</{0}>\n", tag, attribute, escaped(text));
}

std::string box(std::string_view style_class, const std::string& html) {
  return fmt::format("<div class=\"{}\">\n{}</div>\n", style_class, html);
}

std::string folded(std::string_view summary, bool open, const std::string& html) {
  return fmt::format("<details{}>{}{}</details>\n", open ? " open" : "", element("summary", summary), html);
}

}  // namespace weft::cli::markup

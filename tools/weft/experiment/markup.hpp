#pragma once

// Pieces of HTML and SVG. A `std::string_view` is text, which is escaped, and a `std::string` is markup.

#include <string>
#include <string_view>

namespace weft::cli::markup {

std::string escaped(std::string_view text);
std::string element(std::string_view tag, std::string_view text, std::string_view style_class = "");
std::string box(std::string_view style_class, const std::string& html);
/// A part that the reader can open and close.
std::string folded(std::string_view summary, bool open, const std::string& html);
/// One entry of a legend.
std::string key(std::string_view colour, std::string_view text);

/// A line of a grid.
std::string rule(double x1, double y1, double x2, double y2);
std::string label(double x, double y, std::string_view anchor, std::string_view text);
std::string picture(double width, double height, std::string_view name, const std::string& shapes);
/// A picture under a caption.
std::string figure(std::string_view caption, double width, double height, const std::string& shapes);
/// A round step that divides `range` into at most that many parts.
double tick_of(double range, double parts);

}  // namespace weft::cli::markup

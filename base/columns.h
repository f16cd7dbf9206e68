#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace recount {

using Cells = std::vector<std::string>;

// Columns with two spaces between them. `alignment` has an l or r for each.
std::string align(const std::vector<Cells>& rows, std::string_view alignment);
std::string pad(const std::string& text, size_t width, bool to_the_right = false);
std::vector<size_t> column_widths(const std::vector<Cells>& rows);

}  // namespace recount

#include "base/columns.h"

#include "base/text.h"

namespace recount {

std::string pad(const std::string& text, size_t width, bool to_the_right) {
  const std::string spaces(width - std::min(width, count_characters(text)), ' ');
  return to_the_right ? spaces + text : text + spaces;
}

std::vector<size_t> column_widths(const std::vector<Cells>& rows) {
  std::vector<size_t> widths;
  for (const Cells& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i)
      widths[i] = std::max(widths[i], count_characters(row[i]));
  }
  return widths;
}

std::string align(const std::vector<Cells>& rows, std::string_view alignment) {
  const std::vector<size_t> widths = column_widths(rows);
  std::string text;
  for (Cells row : rows) {
    for (size_t i = 0; i < row.size(); ++i) {
      const bool to_the_right = i < alignment.size() && alignment[i] == 'r';
      if (to_the_right || i + 1 < row.size()) row[i] = pad(row[i], widths[i], to_the_right);
    }
    const std::string line = join(row, "  ");
    text += line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
  }
  return text;
}

}  // namespace recount

#include "cli/output/replies.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace recount::cli {
namespace {

std::string escape(const sql::Cell& cell) {
  std::string text;
  for (const char c : cell.value_or("NULL")) {
    const size_t special = std::string_view("\t\n\\\0", 4).find(c);
    if (special != std::string_view::npos) text += '\\';
    text += special == std::string_view::npos ? c : "tn\\0"[special];
  }
  return text;
}

// Line ends stay, as SHOW CREATE TABLE needs.
std::string shown(const sql::Cell& cell) { return printable_lines(cell.value_or("NULL")); }

template <class Values>
Cells convert(const Values& values, std::string (*how)(const sql::Cell&)) {
  Cells cells;
  cells.reserve(values.size());
  for (const auto& value : values) cells.push_back(how(value));
  return cells;
}

}  // namespace

std::vector<std::string> answer_lines(const sql::Reply& reply) {
  if (!reply.ok()) return {"ERROR " + reply.code()};
  std::vector<std::string> lines;
  lines.reserve(reply.rows.size());
  for (const auto& row : reply.rows) lines.push_back(join(convert(row, escape), "\t"));
  return lines;
}

std::string format_batch(const sql::Reply& reply, bool with_names) {
  if (reply.rows.empty()) return "";
  const std::string names = with_names ? join(convert(reply.columns, escape), "\t") + "\n" : "";
  return names + join(answer_lines(reply), "\n") + "\n";
}

std::string format_boxed(const sql::Reply& reply, bool with_names) {
  if (reply.rows.empty()) return "";
  std::vector<Cells> rows;
  if (with_names) rows.push_back(convert(reply.columns, shown));
  for (const auto& row : reply.rows) rows.push_back(convert(row, shown));
  const std::vector<size_t> widths = column_widths(rows);
  std::string rule = "+";
  for (const size_t width : widths) rule += std::string(width + 2, '-') + "+";
  std::string text = rule + "\n";
  for (Cells& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) {
      row[i] =
          pad(row[i], widths[i], row[i].find_first_not_of("-.0123456789") == std::string::npos);
    }
    text += "| " + join(row, " | ") + " |\n";
    if (with_names && &row == rows.data()) text += rule + "\n";
  }
  return text + rule + "\n";
}

std::string format_vertical(const sql::Reply& reply, bool with_names) {
  size_t width = 0;
  for (const std::string& name : reply.columns) width = std::max(width, count_characters(name));
  std::string text;
  for (size_t row = 0; row < reply.rows.size(); ++row) {
    text += fmt::format("{0} {1}. row {0}\n", std::string(27, '*'), row + 1);
    for (size_t i = 0; i < reply.columns.size(); ++i) {
      text += (with_names ? pad(printable(reply.columns[i]), width, true) + ": " : "") +
              shown(reply.rows[row][i]) + "\n";
    }
  }
  return text;
}

std::string format_error(const sql::Reply& reply, std::optional<size_t> line) {
  const bool has_both = !reply.state.empty() && reply.state != reply.code();
  return fmt::format("ERROR {}{}{}: {}\n", reply.code(), has_both ? " (" + reply.state + ")" : "",
                     line ? fmt::format(" at line {}", *line) : "", printable(reply.message));
}

std::string format_notices(const sql::Reply& reply, std::optional<size_t> line) {
  std::string text;
  for (const std::string& notice : reply.notices) {
    text += fmt::format("Note{}: {}\n", line ? fmt::format(" at line {}", *line) : "",
                        printable(notice));
  }
  return text;
}

}  // namespace recount::cli

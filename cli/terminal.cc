#include "cli/terminal.h"

#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>

#include "base/encoding.h"
#include "base/error.h"
#include "base/file.h"
#include "base/text.h"

namespace recount::cli {

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    fail_io("write to", "standard output");
  }
}

void print_error(std::string_view text) { std::fwrite(text.data(), 1, text.size(), stderr); }

void complain(std::string_view message) {
  show_progress("");
  print_error(fmt::format("recount: {}\n", printable(message)));
}

bool is_terminal(int fd) { return ::isatty(fd) == 1; }

std::string coloured(const std::string& text, Colour colour) {
  const char* no_colour = std::getenv("NO_COLOR");
  if (!is_terminal(STDOUT_FILENO) || (no_colour != nullptr && *no_colour != '\0')) return text;
  return fmt::format("\x1b[1;{}m{}\x1b[0m", static_cast<int>(colour), text);
}

void show_progress(const std::string& text) {
  if (is_terminal(STDERR_FILENO)) print_error("\r" + text + "\x1b[K");
}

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
    for (size_t i = 0; i < row.size(); ++i)
      row[i] = pad(row[i], widths[i], i < alignment.size() && alignment[i] == 'r');
    const std::string line = join(row, "  ");
    text += line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
  }
  return text;
}

std::string read_script(const std::string& path) {
  if (path != "-") return decode_text(read_file(path), path);
  std::string bytes;
  std::array<char, 65536> piece{};
  while (const size_t count = std::fread(piece.data(), 1, piece.size(), stdin))
    bytes.append(piece.data(), count);
  if (std::ferror(stdin) != 0) fail_io("read", "standard input");
  return decode_text(bytes, "standard input");
}

}  // namespace recount::cli

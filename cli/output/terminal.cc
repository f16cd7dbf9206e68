#include "cli/output/terminal.h"

#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>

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
  // It is one line, unless it goes on in indented ones.
  std::string text = "recount:";
  for (size_t end = 0; !message.empty(); message.remove_prefix(std::min(message.size(), end + 2)))
    text += fmt::format(" {}\n", printable(message.substr(
                                     0, end = std::min(message.find("\n  "), message.size()))));
  print_error(text);
}

bool is_terminal(int fd) { return ::isatty(fd) == 1; }

std::string coloured(const std::string& text, Colour colour) {
  const char* no_colour = std::getenv("NO_COLOR");
  if (!is_terminal(STDOUT_FILENO) || (no_colour != nullptr && *no_colour != '\0')) return text;
  return fmt::format("\x1b[1;{}m{}\x1b[0m", static_cast<int>(colour), text);
}

void show_progress(const std::string& text) {
  // From the background, it would write over the prompt of whoever has the terminal.
  const pid_t foreground = ::tcgetpgrp(STDERR_FILENO);
  if (foreground > 0 && foreground != ::getpgrp()) return;
  if (is_terminal(STDERR_FILENO)) print_error("\r" + text + "\x1b[K");
}

void show_activity(const std::string& text, double seconds) {
  constexpr double kBetweenLinesSeconds = 15;
  static double last_line_seconds = 0;
  show_progress(text);
  if (seconds < last_line_seconds) last_line_seconds = 0;
  if (is_terminal(STDERR_FILENO) || seconds < last_line_seconds + kBetweenLinesSeconds) return;
  last_line_seconds = seconds;
  print_error(text + "\n");
}

}  // namespace recount::cli

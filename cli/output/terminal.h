#pragma once

#include <string>
#include <string_view>

namespace recount::cli {

// Writes to standard output at once. Throws if that fails, as it does when a pipe is closed.
void print(std::string_view text);
void print_error(std::string_view text);  // to standard error, whatever comes of it

void complain(std::string_view message);  // the same, as one line that starts with "recount:"
bool is_terminal(int fd);

enum class Colour { red = 31, green = 32, yellow = 33 };
// Unchanged unless standard output is a terminal and NO_COLOR is not set.
std::string coloured(const std::string& text, Colour colour);

// A line on standard error that is written over, if that is a terminal. Empty text clears it.
void show_progress(const std::string& text);

// The same for an Activity. Where there is no terminal, a long one gets a line now and then.
void show_activity(const std::string& text, double seconds);

}  // namespace recount::cli

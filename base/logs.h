// What a program has printed as it failed. Some give the reason first and boilerplate last, and
// others the reverse, so neither end may be dropped.

#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace recount {

constexpr uint64_t kMaxLogBytes = uint64_t{1} << 20;

// Of a longer one, half of kMaxLogBytes from each end, and between them a line that says so.
std::string read_log(const std::string& path);

// The one or two lines that most likely say what has gone wrong.
std::vector<std::string> telling_lines_of(std::string_view log);

// A dozen printable lines at most: the first, the last, and the telling ones.
std::string excerpt_of(std::string_view log);

}  // namespace recount

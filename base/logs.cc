#include "base/logs.h"

#include <fcntl.h>

#include <algorithm>
#include <set>

#include "base/file.h"
#include "base/text.h"

namespace recount {
namespace {

using Lines = std::vector<std::string>;

Lines lines_with_text(std::string_view log) {
  Lines lines = split(log, '\n');
  for (std::string& line : lines) {
    std::replace(line.begin(), line.end(), '\t', ' ');
    std::erase(line, '\r');
  }
  std::erase_if(lines, [](const std::string& line) { return trim(line).empty(); });
  return lines;
}

// A warning is passed over, since those of a server depend on the machine.
std::set<size_t> find_telling(const Lines& lines) {
  static const std::vector<Lines> alarms_by_gravity{
      {"panic", "fatal", "sanitizer:"},
      {"error", "exception", "assert", "fail", "corrupt", "invalid", "bad "}};
  Lines lower;
  std::set<size_t> ends;
  for (const std::string& line : lines) {
    const std::string text = to_lower(line);
    const bool warns = text.find("warn") != std::string::npos;
    if (!warns) ends = {ends.empty() ? lower.size() : *ends.begin(), lower.size()};
    lower.push_back(warns ? "" : text);
  }
  for (const Lines& alarms : alarms_by_gravity) {
    for (size_t i = 0; i < lower.size(); ++i) {
      const auto is_in_line = [&](const std::string& alarm) {
        return lower[i].find(alarm) != std::string::npos;
      };
      if (std::none_of(alarms.begin(), alarms.end(), is_in_line)) continue;
      // "test.cc:12: Failure" only announces the next line.
      const bool announces = lower[i].ends_with(": failure") || lower[i].ends_with(':');
      return {i, std::min(i + (announces ? 1 : 0), lines.size() - 1)};
    }
  }
  return ends;
}

}  // namespace

std::string read_log(const std::string& path) {
  constexpr uint64_t kHalf = kMaxLogBytes / 2;
  const File file(path, O_RDONLY);
  const auto size = static_cast<uint64_t>(status_of(file.fd(), path).st_size);
  if (size <= kMaxLogBytes) return read_range(file.fd(), path, 0, size);
  return fmt::format("{}\n[{} left out]\n{}", read_range(file.fd(), path, 0, kHalf),
                     counted(size - kMaxLogBytes, "byte"),
                     read_range(file.fd(), path, size - kHalf, kHalf));
}

std::vector<std::string> telling_lines_of(std::string_view log) {
  const Lines lines = lines_with_text(log);
  Lines telling;
  for (const size_t index : find_telling(lines)) telling.push_back(lines[index]);
  return telling;
}

std::string excerpt_of(std::string_view log) {
  constexpr size_t kFirstLines = 3;
  constexpr size_t kLastLines = 5;
  constexpr size_t kLineLength = 200;
  const Lines lines = lines_with_text(log);
  const std::set<size_t> telling = find_telling(lines);
  Lines shown;
  size_t left_out = 0;
  for (size_t i = 0; i < lines.size(); ++i) {
    if (i >= kFirstLines && i + kLastLines < lines.size() && !telling.contains(i)) {
      ++left_out;
      continue;
    }
    if (left_out > 0)
      shown.push_back(fmt::format("[{}]", counted(std::exchange(left_out, 0), "more line")));
    shown.push_back(printable(abridged(lines[i], kLineLength)));
  }
  return join(shown, "\n");
}

}  // namespace recount

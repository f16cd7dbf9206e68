#include "torture/sql/oracle/row_text.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace recount::torture {
namespace {

constexpr size_t kLongestWholeBytes = 120;
constexpr size_t kKeptCharacters = 12;
constexpr std::string_view kMark = "…[";  // then the size, a colon, the hash and a bracket

template <class Visit>
void for_each_stretch(std::string_view text, Visit visit) {
  for (size_t end = 0; (end = text.find(kCellSeparator)) != std::string_view::npos;) {
    visit(text.substr(0, end));
    text.remove_prefix(end + kCellSeparator.size());
  }
  visit(text);
}

void condense(std::vector<Row>& rows) {
  for (Row& row : rows) row.text = condensed(row.text);
  std::sort(rows.begin(), rows.end());
}

// Rows mostly come in the order of their patterns, so the search goes on from the last hit.
template <class Matches>
bool find_from(size_t& start, size_t count, Matches is_match) {
  for (size_t tried = 0; tried < count; ++tried) {
    const size_t at = (start + tried) % count;
    if (!is_match(at)) continue;
    start = at + 1;
    return true;
  }
  return false;
}

}  // namespace

std::string condensed(std::string_view text) {
  if (text.size() <= kLongestWholeBytes) return std::string(text);
  std::vector<std::string> stretches;
  for_each_stretch(text, [&](std::string_view stretch) {
    stretches.push_back(stretch.size() <= kLongestWholeBytes
                            ? std::string(stretch)
                            : fmt::format("{}{}{}:{:016x}]",
                                          first_characters(stretch, kKeptCharacters), kMark,
                                          stretch.size(), checksum(stretch)));
  });
  return join(stretches, kCellSeparator);
}

uint64_t full_size_bytes(std::string_view text) {
  uint64_t size = text.size();
  for_each_stretch(text, [&](std::string_view stretch) {
    const size_t mark = stretch.rfind(kMark);
    if (mark == std::string_view::npos) return;
    const std::string_view rest = stretch.substr(mark + kMark.size());
    if (const std::optional<uint64_t> full = parse_unsigned(rest.substr(0, rest.find(':'))))
      size += *full - std::min<uint64_t>(*full, stretch.size());
  });
  return size;
}

void condense_rows(History& history) {
  for (Event& event : history) {
    if (event.recovered) {
      for (auto& table : event.recovered->tables) condense(table.second.rows);
    }
    if (!event.answer) continue;
    for (Change& change : event.answer->changes) {
      condense(change.removed);
      condense(change.added);
    }
  }
}

bool matches(std::string_view pattern, std::string_view text) {
  const size_t first = pattern.find(kAnyText);
  if (first == std::string_view::npos) return pattern == text;
  if (!text.starts_with(pattern.substr(0, first))) return false;
  text.remove_prefix(first);
  for (pattern.remove_prefix(first + 1);;) {
    const size_t end = pattern.find(kAnyText);
    if (end == std::string_view::npos) return text.ends_with(pattern);
    const size_t found = text.find(pattern.substr(0, end));
    if (found == std::string_view::npos) return false;
    text.remove_prefix(found + end);
    pattern.remove_prefix(end + 1);
  }
}

std::optional<std::string> mismatch(const std::vector<std::string>& patterns,
                                    const std::vector<Row>& rows, bool all_expected) {
  std::vector<bool> used(patterns.size());
  size_t next = 0;
  for (const Row& row : rows) {
    if (!find_from(next, patterns.size(), [&](size_t i) { return matches(patterns[i], row.text); }))
      return fmt::format("row ({}) is not one that it could write", abridged(row.text));
    used[next - 1] = true;
  }
  for (size_t i = 0; i < patterns.size() && all_expected; ++i) {
    if (used[i] || find_from(next, rows.size(),
                             [&](size_t at) { return matches(patterns[i], rows[at].text); }))
      continue;
    return fmt::format("no row is like ({})", abridged(join(split(patterns[i], kAnyText), "?")));
  }
  if (rows.size() == patterns.size() || (rows.size() < patterns.size() && !all_expected))
    return std::nullopt;
  return fmt::format("it writes {}, not {}", counted(patterns.size(), "row"), rows.size());
}

std::optional<std::string> mismatch(const Call& call, const Change& change) {
  for (const Row& row : change.removed) {
    if (call.removable && !std::binary_search(call.removable->begin(), call.removable->end(), row))
      return fmt::format("row ({}) is not one that it could remove", abridged(row.text));
  }
  if (!call.foreseen) return std::nullopt;
  // Without transactions, even an insert that can drop no row may stop half way.
  const bool is_whole =
      call.footprint.min_added > 0 && change.added.size() >= call.footprint.min_added;
  return mismatch(*call.foreseen, change.added, is_whole);
}

}  // namespace recount::torture

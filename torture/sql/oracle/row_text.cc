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

}  // namespace recount::torture

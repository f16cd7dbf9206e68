#pragma once

#include "dictionary/store.h"
#include "redo/record.h"

namespace recount::dictionary {

// Scans `range` as it looks with `overlay` on top of whatever `scan_below(visitor)` visits.
template <class ScanBelow>
void scan_through(const redo::Writes& overlay, const Range& range, Direction direction,
                  const Visitor& visit, ScanBelow scan_below) {
  auto low = overlay.lower_bound(range.begin);
  auto high = range.begin < range.end ? overlay.lower_bound(range.end) : low;
  if (low == high) return scan_below(visit);

  const bool ascending = direction == Direction::ascending;
  const auto head = [&] { return ascending ? low : std::prev(high); };
  bool wanted = true;
  const auto visit_head = [&] {
    const auto entry = ascending ? low++ : --high;
    if (entry->second) wanted = visit(entry->first, *entry->second);
  };
  scan_below([&](std::string_view key, std::string_view value) {
    while (wanted && low != high && (ascending ? head()->first < key : head()->first > key)) {
      visit_head();
    }
    if (wanted && low != high && head()->first == key) {
      visit_head();
    } else if (wanted) {
      wanted = visit(key, value);
    }
    return wanted;
  });
  while (wanted && low != high) visit_head();
}

}  // namespace recount::dictionary

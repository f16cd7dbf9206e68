#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <string_view>

// libfiu, for points.cc and bugs.cc. Every name is a view of a whole string literal.
namespace recount::faults::fiu {

extern std::atomic<bool> used;

// libfiu takes a lock even for a name that is not enabled, so it is asked only when in use.
inline bool in_use() { return used.load(std::memory_order_acquire); }
bool fails(std::string_view name);

void enable(std::string_view name, std::function<bool()> decide);
void disable(std::string_view name);

}  // namespace recount::faults::fiu

namespace recount::faults {

// Whether row i of a table is that of enumerator i.
template <class Table, class Member>
constexpr bool is_indexed_by(const Table& table, Member member) {
  for (size_t i = 0; i < table.size(); ++i) {
    if (static_cast<size_t>(table[i].*member) != i) return false;
  }
  return true;
}

}  // namespace recount::faults

#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <string_view>

// libfiu, for points.cc and bugs.cc. Every name is a view of a whole string literal.
namespace recount::faults::fiu {

// Under fiu-run, any name can be enabled at any time.
extern const bool kSteeredFromOutside;

// Whether this process has enabled one name. libfiu takes a lock even for a name that is not
// enabled, which would make threads contend, so it is asked only if it may say yes.
class Switch {
 public:
  bool may_fail() const { return on_.load(std::memory_order_acquire) || kSteeredFromOutside; }

  void enable(std::string_view name, std::function<bool()> decide);
  void disable(std::string_view name);

 private:
  std::atomic<bool> on_ = false;
};

bool fails(std::string_view name);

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

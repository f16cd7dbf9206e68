#pragma once

#include <array>
#include <string_view>

#include "base/error.h"

namespace recount {

// A row of a table that names an enumeration's values. find_named() goes the other way.
template <class Enum>
struct Named {
  Enum value;
  std::string_view name;
};

template <class Enum, size_t kSize>
std::string_view name_in(const std::array<Named<Enum>, kSize>& names, Enum value) {
  for (const Named<Enum>& row : names) {
    if (row.value == value) return row.name;
  }
  abort_on_bug("every value of an enumeration has a name");
}

}  // namespace recount

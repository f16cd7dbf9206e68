// The history knows a row by its text: its values, with kCellSeparator between them.
//
// A history is copied for many crashes, and a value can have megabytes. So a long value is
// condensed to its start, its size and a hash of the whole, which still tells it from any other.

#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "torture/sql/oracle/history.h"

namespace recount::torture {

constexpr std::string_view kCellSeparator = ", ";

// Works on each stretch between separators. So values may be condensed before they are joined or
// after, with the same result, and condensing twice changes nothing.
std::string condensed(std::string_view text);

// The size that a text had before it was condensed.
uint64_t full_size_bytes(std::string_view text);

// For the history of an image of format 1, which holds whole values.
void condense_rows(History& history);

}  // namespace recount::torture

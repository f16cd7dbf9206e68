// The history knows a row by its text: its values, with kCellSeparator between them.
//
// A history is copied for many crashes, and a value can have megabytes. So a long value is
// condensed to its start, its size and a hash of the whole, which still tells it from any other.

#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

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

// What a statement will write is known only in part before it has run: the database picks the ids,
// and converts some values. So a row is foreseen as a pattern: its text, with kAnyText for each
// part that is unknown. A row's own text never holds that character.

constexpr char kAnyText = '\x01';

bool matches(std::string_view pattern, std::string_view text);

// Says how `rows` differ from what was foreseen, or nothing if they do not. Every row must match a
// pattern, and if `all_expected`, every pattern a row.
std::optional<std::string> mismatch(const std::vector<std::string>& patterns,
                                    const std::vector<Row>& rows, bool all_expected);

// The same for a statement that writes rows, and what it has or would have changed.
std::optional<std::string> mismatch(const Call& call, const Change& change);

}  // namespace recount::torture

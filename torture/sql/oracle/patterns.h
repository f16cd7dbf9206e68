// What a statement will write is known only in part before it has run: the database picks the ids,
// and converts some values. So a row is foreseen as a pattern: its text, with kAnyText for each
// part that is unknown. A row's own text never holds that character.

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "torture/sql/oracle/history.h"

namespace recount::torture {

constexpr char kAnyText = '\x01';

bool matches(std::string_view pattern, std::string_view text);

// Says how `rows` differ from what was foreseen, or nothing if they do not. Every row must match a
// pattern, and if `all_expected`, every pattern a row.
std::optional<std::string> mismatch(const std::vector<std::string>& patterns,
                                    const std::vector<Row>& rows, bool all_expected);

// The same for a statement that writes rows, and what it has or would have changed.
std::optional<std::string> mismatch(const Call& call, const Change& change);

}  // namespace recount::torture

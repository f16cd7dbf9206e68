// The rule `no-reuse` for any program: each line of its output that is a whole number is an id that
// it has handed out. Ids may have any number of digits.

#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "torture/harness/verdict.h"

namespace recount::torture {

// Without leading zeros. Spaces around it do not matter.
std::optional<std::string> whole_number(std::string_view line);

// A line that has no end yet may be the start of other text, and does not count.
std::optional<std::string> largest_printed_id(std::string_view output);

// `next` is a result of whole_number().
Verdict judge_next_id(std::string_view output, const std::string& next);

}  // namespace recount::torture

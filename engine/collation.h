#pragma once

#include <string>
#include <string_view>

// MySQL's usual collation, utf8mb4_general_ci, for Latin, Greek and Cyrillic letters. Keys on disk
// are made with it, so it never asks the locale, and must never change.
namespace recount::engine {

// Strings are equal when their results are. Case and Latin accents count only if `exact`, and
// trailing spaces only unless `pads`.
std::string collate(std::string_view text, bool exact = false, bool pads = true);

// What the name of a collation says about those two.
bool is_exact_collation(std::string_view name);
bool is_padding_collation(std::string_view name);

// SQL's LIKE, with % and _ and a backslash to escape them.
bool is_like(std::string_view text, std::string_view pattern, bool exact);

// Names of columns and keys differ by accents, but not by case.
bool same_name(std::string_view a, std::string_view b);

// Whether two names differ at most in case and accents, however those are composed.
bool look_alike(std::string_view a, std::string_view b);

}  // namespace recount::engine

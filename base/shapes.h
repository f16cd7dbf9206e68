// The *shape* of a name or a message is what stays the same from one run to the next. Fingerprints
// are made from shapes, so a change here changes them.

#pragma once

#include <set>
#include <string>
#include <string_view>

namespace recount {

// "wal/000012.log" is "wal/#.log".
std::string without_numbers(std::string_view text);

// Of one part of a path: "sedX3kQ9z" is "*", and "tmp.4Fhd81XbQ2" is "tmp.*". It goes by looks, and
// so is only for names that a program may have drawn.
std::string without_random_words(std::string_view name);

// The words of a message, with "#" for each run of numbers, dates, paths, quoted names and `names`.
// "row 5 of 'orders' is lost" is "row # of # is lost".
std::string shape_of(std::string_view message, const std::set<std::string>& names = {});

}  // namespace recount

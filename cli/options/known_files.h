// Files of known findings. Each line has a fingerprint, and after it any comment. Empty lines and
// those that start with # are passed over.

#pragma once

#include <optional>
#include <set>
#include <string>

#include "torture/search/tally.h"

namespace recount::cli {

using KnownFindings = std::set<std::string>;  // their fingerprints

KnownFindings read_known(const std::string& path);

// If some new violations are in the file that recount ships for that target: a note that says so.
std::optional<std::string> note_on_shipped_file(const std::string& target,
                                                const std::vector<torture::Finding>& findings);

// Throws unless the file is missing, or is one to which save_known() can add.
void refuse_unfit_to_save(const std::string& path);

// Appends the new violations that it lacks, and says how many those were. Runs may share the file.
size_t save_known(const std::string& path, const std::vector<torture::Finding>& findings);

}  // namespace recount::cli

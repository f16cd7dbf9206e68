// Files of known findings. Each line has a fingerprint, and after it any comment. Empty lines and
// those that start with # are passed over.

#pragma once

#include <map>
#include <string>

#include "torture/search/tally.h"

namespace recount::cli {

using KnownFindings = std::map<std::string, std::string>;  // the comments, by fingerprint

KnownFindings read_known(const std::string& path);

// Throws unless the file is missing, or is one to which save_known() can add.
void refuse_unfit_to_save(const std::string& path);

// Appends the new violations that it lacks, and says how many those were. Runs may share the file.
size_t save_known(const std::string& path, const std::vector<torture::Finding>& findings);

}  // namespace recount::cli

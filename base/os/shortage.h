// Tells a failure that the machine has caused from one that a database has.
//
// A message proves nothing: a recovery that believes a damaged length also says "Cannot allocate
// memory". So an errno is trusted only where no program could have brought it on itself, and
// otherwise the machine is asked how much it has left.

#pragma once

#include <optional>
#include <string>

#include "base/error.h"

namespace recount {

// What this process lacks, if that explains `error`, which it has just met while working in
// `directory`.
std::optional<std::string> shortage_behind(const Error& error, const std::string& directory);

// Whether so little is left there that any failure may be for want of space.
bool lacks_disk_space(const std::string& directory);
bool has_no_disk_space(const std::string& directory);  // or next to none

}  // namespace recount

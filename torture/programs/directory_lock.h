// Two runs on one directory would spoil each other, so each claims it first.

#pragma once

#include <string>

#include "base/file.h"

namespace recount::torture {

// Where the user's directory is while a copy stands in its place. Whatever has this name is the
// user's own, and whole.
std::string aside_name_of(const std::string& directory);

// Throws if it is in use by a run that has it aside, or a killed run has left it there.
void refuse_directory_left_aside(const std::string& directory);

// It makes no file, and a program may still lock the directory for itself with flock().
class DirectoryLock {
 public:
  explicit DirectoryLock(const std::string& directory);  // throws as above, and if it is in use

 private:
  Descriptor directory_;
};

}  // namespace recount::torture

// Two runs on one directory would spoil each other, so each claims it first.

#pragma once

#include <optional>
#include <string>
#include <vector>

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

// recount's results and scratch space may lie in the directory under test, and are no part of it.

// As globs for faults::RecordOptions, which match nothing else.
std::vector<std::string> own_files_in(const std::string& directory, const std::string& results);

// Tells whether a program has used the folder of results, where its work would go unjudged.
class ResultsFolder {
 public:
  ResultsFolder(const std::string& directory, const std::string& results);  // before the run
  std::optional<std::string> warning() const;                               // after it

 private:
  uint64_t digest() const;

  const std::string path_;
  const bool is_inside_;
  const uint64_t first_digest_;
};

}  // namespace recount::torture

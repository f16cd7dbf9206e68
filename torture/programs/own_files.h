// recount's results and scratch space may lie in the directory under test, and are no part of it.

#pragma once

#include <optional>
#include <string>
#include <vector>

namespace recount::torture {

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

#pragma once

#include <sys/types.h>

#include <string>

#include "base/file.h"

namespace recount {

// A private temporary directory, removed with its owner.
//
// It is made in $TMPDIR if that is set, else in /dev/shm, else in /tmp. A locked marker file
// shows that it is in use, so the next Scratch clears what a killed process left, and no more.
class Scratch {
 public:
  enum class Medium { memory, disk };  // disk: never /dev/shm

  explicit Scratch(Medium medium = Medium::memory) : Scratch(parent_for(medium)) {}
  explicit Scratch(const std::string& parent);
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  static std::string parent_for(Medium medium);
  static constexpr std::string_view kNames = "recount-??????";  // as a glob

  const std::string& root() const { return root_; }
  std::string path(std::string_view name) const { return join_path(root_, name); }

 private:
  std::string root_;
  File marker_;
};

// Where a Scratch on disk would be. It goes when it is closed, or its processes die.
File make_nameless_file();

// Writes "data" for the scratch directory's path, which differs from run to run.
std::string without_path(std::string text, const std::string& path);

}  // namespace recount

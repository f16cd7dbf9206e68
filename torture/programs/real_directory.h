// The commands that judge a state are meant to work on its copy. One that writes to the user's real
// directory does harm, and is not judging the state. This finds that out, and prevents it where it
// can.

#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/file.h"
#include "faults/record/trace.h"
#include "torture/programs/program_settings.h"

namespace recount::torture {

// What the first run and the first look at the commands have shown to be needed.
struct Precautions {
  bool is_shielded = false;
  std::set<std::string> changed_files;  // by the program, so the real ones tell nothing of a crash
  std::set<std::string> link_targets;   // outside the directory, to which its states lead too

  friend bool operator==(const Precautions&, const Precautions&) = default;
};

constexpr const char* kReadsRealDirectory =
    "The check reads a file in the real directory that the program has changed. That file is the "
    "same for every crash.";

class RealDirectory {
 public:
  // `folder` is the commands' own, in scratch space.
  RealDirectory(const Program& program, std::string folder, Precautions precautions);

  const Precautions& precautions() const { return precautions_; }
  // If a command must not change that path: its name within the directory, or else all of it.
  std::optional<std::string> guarded_name(const std::string& path) const;
  [[noreturn]] void refuse_write_to(const std::string& name) const;

 private:
  friend class Shield;
  friend class ChangeWatch;

  const faults::RecordOptions directory_;  // what it ignores is recount's own
  const std::string folder_;
  const Precautions precautions_;
  std::vector<std::string> spared_;  // scratch space that lies in it
};

// Puts this process into namespaces in which an overlay covers the real directory. So what its
// commands write there goes to memory, where it is easy to find. They get System V objects of
// their own too, which end with the process.
class Shield {
 public:
  explicit Shield(const RealDirectory& real);  // as enter_namespaces()

  // After each look at a state. Throws if the directory was written to.
  void inspect() const;
  bool has_seen_a_read() const;  // of a changed file, by now

 private:
  void cover();
  std::optional<std::string> first_change_in(const std::string& directory) const;

  const RealDirectory& real_;
  const std::string upper_;    // the overlay's layer of changes
  std::optional<File> lower_;  // the real directory, if there is one
  Descriptor reads_;           // inotify, on the overlay, which nobody else can see
  struct stat upper_at_first_ {};
};

// Where there is no shield. It cannot tell who has made a change.
class ChangeWatch {
 public:
  explicit ChangeWatch(const RealDirectory& real);

  std::optional<std::string> take_change();  // a name that has changed since the last call

 private:
  void follow(const std::string& directory);

  const RealDirectory& real_;
  Descriptor inotify_;
  std::map<int, std::string> directories_;  // by their watches
};

}  // namespace recount::torture

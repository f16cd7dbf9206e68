// Turns creations, links, renames and removals that have succeeded into operations. Either end of
// one may be outside the recorded directory, or ignored, which is the same thing here.

#pragma once

#include "faults/record/outside.h"

namespace recount::faults {

// A name that a call acts on.
struct Place {
  std::string path;                     // by which this process reaches it
  std::optional<DirectoryEntry> entry;  // none if it is outside
  bool was_taken = false;               // of the target of a rename
};

class NameChanges {
 public:
  NameChanges(Mirror& mirror, Outside& outside, OutwardLinks& links);

  void made(const Place& place);
  void made_nameless(const struct stat& status, std::optional<Inode> directory);
  void linked(const Place& place);
  void removed(const Place& place);
  void renamed(const Place& from, const Place& to, bool exchanges);

 private:
  void arrive(const Place& place, Operation arrival);
  Inode import(const std::string& path, const struct stat& status, Operation creation,
               const DirectoryEntry& shown_at);
  void import_file(const std::string& path, const struct stat& status, Operation creation,
                   const DirectoryEntry& shown_at);
  void import_entries(const std::string& path, const struct stat& status, Inode directory);
  void apply_ignores_anew(Inode directory);
  void note_outside(const Place& place);
  Operation creation_of(const std::string& path, const struct stat& status) const;

  Mirror& mirror_;
  Outside& outside_;
  OutwardLinks& links_;
};

}  // namespace recount::faults

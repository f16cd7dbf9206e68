// Tells which operations of a trace come from one place in a program, so that the search tries each
// place before it repeats any, and one mistake is one finding.
//
// A stack names the place, unless it is an interpreter's. Then the file has to. Files are known by
// their *family*: the name that they end up with, less its numbers and random words. A temporary
// file is thus of the family of the one that it replaces. Where one place makes many families, such
// as with random names, those count as one.

#pragma once

#include <map>
#include <set>
#include <string>

#include "torture/harness/timeline.h"

namespace recount::torture {

class Sites {
 public:
  // Of the timeline's whole recording, and of what was unsynced before it.
  explicit Sites(const Timeline& timeline);

  // For the search, which would rather have too many: the kind, the stack and the family.
  uint64_t class_of(const faults::Operation& operation) const;
  // For each position, those of the moments on both sides of it, as one.
  std::vector<uint64_t> classes_around(const Recording& recording) const;

  // For findings, which would rather have too few: the family of the first file from that place.
  std::string place_of(faults::Inode file) const;               // that first changed it
  std::string name_of(const faults::FailableCall& call) const;  // "fsync of f"
  // The same, but two lines of code that make one family are told apart.
  std::string maker_of(faults::Inode file) const;
  std::string maker_of(const faults::Operation& operation) const;
  // The same, but only two functions are. One mistake there can span several of its lines.
  std::string function_of(const faults::Operation& operation) const;

  std::string describe(const faults::Operation& operation) const;  // "a write to the new f"
  const std::set<std::string>& names() const { return names_; }    // the last parts of all paths
  bool is_renamed(faults::Inode file) const { return files_.at(file).was_renamed; }

 private:
  struct File {
    faults::StackPtr first_stack;
    std::string path;
    bool was_renamed = false;
    bool replaces = false;  // its path was there at the start
    std::string family;
    std::string place;
  };

  void note(const faults::Operation& operation);
  void name_families(const Tree& start);
  void name_places();
  std::string place_of(const faults::Operation& operation) const;
  std::string numbered_place_of(const faults::Operation& operation,
                                std::string (*caller_of)(const faults::Stack&)) const;

  std::map<faults::Inode, File> files_;
  std::set<std::string> names_;
  std::map<std::string, uint64_t> outputs_;       // by their start, less its numbers
  std::vector<const faults::Operation*> firsts_;  // of each site, in order
  std::map<uint64_t, faults::Inode> sites_;       // the first file of each
};

}  // namespace recount::torture

// The names and attributes of all files at one moment, and the changes that can be made to them.
//
// A power loss may keep a change and lose an earlier one that it built on. If that gave the file
// its name, the change takes the file from wherever it is, as btrfs does when it replays its log.
// A change that makes no sense is lost too: no file is moved into a directory that is not there, no
// directory into itself, and no directory is removed while it holds something.

#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "faults/disk/cached_file.h"

namespace recount::faults {

// An operation on names or attributes.
struct MetadataChange {
  // A move can come apart: a file arrives in one directory and does not leave the other, or the
  // file that it replaces is removed and it does not arrive.
  enum class Part : uint8_t { whole, displacement, arrival, departure };

  Stamp stamp;
  Operation::Kind kind = Operation::Kind::create;
  Inode inode = 0;
  DirectoryEntry entry;
  DirectoryEntry target;
  Attributes attributes;
  bool exchanges = false;  // with a name inside or outside
  Part part = Part::whole;
  bool is_durable = false;
  bool is_final = false;  // it is durable as all that the file's names have come to

  // As things were when it was made.
  std::optional<Inode> other;      // what it replaced, or was exchanged with
  std::vector<Inode> above_entry;  // its directory and all above; none if that was outside
  std::vector<Inode> above_target;
  std::vector<DirectoryEntry> former_names;  // of the file, which a power loss may give back

  bool changes_entry() const { return !entry.name.empty() && part != Part::arrival; }
  bool changes_target() const { return !target.name.empty() && part != Part::departure; }
  // The name that it gives to its file, if any.
  const DirectoryEntry* given_name() const;
  bool crosses_directories() const {
    return !target.name.empty() && target.directory != entry.directory;
  }
};

class Metadata {
 public:
  using Entries = std::map<std::string, Inode>;

  struct StampedAttributes {
    Attributes attributes;
    Serial time_serial = 0;  // of the operation that gave the time
    bool time_was_set = false;

    void note_write(const Stamp& stamp);
  };

  // It has no name yet.
  void add(Inode inode, Node::Kind kind, const Attributes& attributes, Serial serial);

  MetadataChange change_for(const Operation& operation, Serial serial) const;
  // False, with nothing changed, if it makes no sense here.
  bool apply(const MetadataChange& change);

  std::optional<Inode> at(const DirectoryEntry& entry) const;
  const Entries& entries_of(Inode directory) const;
  bool is_directory(Inode inode) const { return directories_.contains(inode); }
  StampedAttributes attributes_of(Inode inode) const;
  // The directory and those above it; none if it is not below the recorded one.
  std::vector<Inode> lineage(Inode directory) const;

  std::map<std::string, Inode> inodes_by_path() const;  // "" is the recorded directory

  // Whether or not they can be reached.
  template <class Visit>
  void for_each_named(Visit visit) const {
    for (const auto& directory : directories_) {
      for (const auto& entry : directory.second.entries) visit(entry.second);
    }
  }

 private:
  struct Directory {
    Entries entries;
    std::optional<Inode> parent;
  };

  void change_attributes(const MetadataChange& change);
  bool exchange(const MetadataChange& change);
  std::vector<DirectoryEntry> names_taken_by(const MetadataChange& change) const;
  bool can_give_name(const MetadataChange& change) const;
  bool can_enter(Inode inode, Inode directory, bool was_inside) const;
  void set(const DirectoryEntry& entry, std::optional<Inode> inode, const Stamp& stamp);
  void walk(Inode inode, const std::string& path, std::map<std::string, Inode>& found) const;

  std::map<Inode, Directory> directories_{{kAboveRoot, {}}};
  std::map<Inode, StampedAttributes> attributes_;  // only where they are kept
};

}  // namespace recount::faults

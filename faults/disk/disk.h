// The disk model: which directories a power loss can leave after a series of operations. It does
// no I/O, and a crash state is a pure function of the operations and the choices.
// docs/disk-model.md gives the rules of both file systems.
//
// Names and contents are kept apart, as a file system keeps them. Each change that no sync has
// covered adds to a dimension: something that a power loss leaves open.
//
// 1. With every dimension at its newest option, the crash state is what a running program sees.
// 2. A sync only ever takes options away, and only of operations that had returned when it began.

#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/names.h"
#include "faults/disk/cached_file.h"
#include "faults/disk/operation.h"

namespace recount::faults {

enum class FileSystem : uint8_t { posix, ext4 };

constexpr auto kFileSystemNames =
    std::to_array<Named<FileSystem>>({{FileSystem::posix, "posix"}, {FileSystem::ext4, "ext4"}});

class Disk {
 public:
  Disk(const Tree& durable, FileSystem file_system);

  void apply(const Operation& operation);

  Tree current() const;  // what a running program sees, and what a kill leaves
  std::map<std::string, Inode> inodes_by_path() const;
  Inode inode_count() const { return static_cast<Inode>(inodes_.size()); }

  // What a power loss now would leave open, and the crash state for one choice in each.
  std::vector<Dimension> dimensions() const;
  Tree after_power_loss(const Choices& choices) const;

 private:
  using Entries = std::map<std::string, Inode>;
  using Directories = std::map<Inode, Entries>;

  struct Object {
    Node::Kind kind;
    CachedFile file;
  };
  struct NameChange {
    Serial serial;
    Operation::Kind kind;
    Inode inode;
    DirectoryEntry entry;
    DirectoryEntry target;

    bool moves() const {
      return kind == Operation::Kind::rename || kind == Operation::Kind::exchange;
    }
    bool touches(const DirectoryEntry& other) const {
      return entry == other || (moves() && target == other);
    }
    void apply_to(Directories& directories) const;
  };

  Inode add_object(Node::Kind kind, const Blob& content);
  void sync(const Operation& operation, Serial covers);
  void settle_names(Inode synced, Serial covers);
  void settle(std::vector<bool> wanted);
  Directories all_names() const;
  std::vector<Inode> dirty_files() const;
  template <class Visit>
  void walk(const Directories& directories, Inode directory, const std::string& path,
            Visit& visit) const;

  FileSystem file_system_;
  Serial serial_ = 0;
  std::vector<Object> inodes_;
  Directories durable_;
  std::vector<NameChange> pending_;
};

}  // namespace recount::faults

// The disk model: which directories a power loss can leave after a series of operations. It does
// no I/O, and a crash state is a pure function of the operations and the choices.
//
// Names and contents are kept apart, as a file system keeps them: a Journal has the one, and a
// CachedFile for each file the other. Each change that no sync has covered adds to a dimension:
// something that a power loss leaves open.
//
// 1. With every dimension at its newest option, the crash state is what a running program sees.
// 2. A sync covers only operations that were complete when it began.
// 3. Any choices give a state that the file system allows. Where it would not allow a loss by
//    itself, what depends on the lost operation is lost with it.

#pragma once

#include <map>
#include <string>
#include <vector>

#include "faults/disk/journal.h"

namespace recount::faults {

class Disk {
 public:
  Disk(const Tree& durable, FileSystem file_system);

  void apply(const Operation& operation);
  // A sync that the trace does not have. Later operations keep their serials.
  void add_sync(const Operation& added) { sync(added, serial_); }

  Tree current() const;  // what a running program sees, and what a kill leaves
  const Metadata& current_metadata() const { return journal_.current(); }
  const Blob& current_content(Inode inode) const {
    return inodes_.at(inode).file.current().content;
  }
  Node::Kind kind_of(Inode inode) const { return inodes_.at(inode).kind; }
  const Guarantees& guarantees() const { return *guarantees_; }
  Inode inode_count() const { return static_cast<Inode>(inodes_.size()); }

  // What a power loss now would leave open, and the crash state for one choice in each.
  std::vector<Dimension> dimensions() const;
  std::vector<Dimension> dimensions_of_names() const;
  std::vector<Dimension> dimensions_of(Inode file) const;
  uint64_t size_at(Inode file, uint32_t option) const {
    return inodes_.at(file).file.size_at(option);
  }
  Tree after_power_loss(Choices choices) const { return choose(choices); }
  // The same state's choices, with the losses that follow from the given ones.
  Choices with_consequences(Choices choices) const;

 private:
  struct Object {
    Node::Kind kind;
    CachedFile file;
    bool is_logged = false;  // it has been synced by itself, and the whole file system not since
  };
  using States = std::map<Inode, CachedFile::State>;

  Inode add_object(Node::Kind kind, const Blob& content, const Attributes& attributes);
  void sync(const Operation& operation, Serial serial);
  std::vector<Inode> dirty_files() const;
  Tree choose(Choices& choices) const;
  Tree tree_of(const Metadata& metadata, const States& chosen) const;

  const Guarantees* guarantees_;
  Serial serial_ = 0;
  std::vector<Object> inodes_;
  std::set<Inode> awaiting_;  // another file's sync may settle something of these
  Journal journal_;
};

}  // namespace recount::faults

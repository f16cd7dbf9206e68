// The changes to names and attributes that are not yet durable, and which of them a sync covers.
//
// A change is either in order or loose. Of those in order, a power loss keeps some first part, as a
// journal would, and truncations have their place among them. Each loose one is kept or lost by
// itself. The guarantees say which are loose: none, all, or those that a sync may have logged.
//
// 1. The loose changes come first, and one that is in order is kept only if all before it are.
// 2. Changes are always applied in the order they were made. A loose one that becomes durable keeps
//    its place until those before it are durable too.

#pragma once

#include <deque>
#include <set>

#include "faults/disk/metadata.h"

namespace recount::faults {

class Journal {
 public:
  struct Outcome {
    Metadata metadata;
    OrderBounds bounds;
    OrderBounds bounds_of_logged;  // for the files that may_be_logged()
  };

  explicit Journal(const Guarantees& guarantees) : guarantees_(&guarantees) {}

  // For the files that were there at the start, and for each that is created.
  void add_inode(Inode inode, Node::Kind kind, const Attributes& attributes, Serial serial);
  void add(const Operation& operation, Serial serial, bool is_file_logged);

  // These concern the changes before `covers`. `committed` is an operation that the sync's own file
  // has needed in the journal. The journal has committed those before the result.
  Serial sync(const Operation& sync, Serial covers, std::optional<Serial> committed);
  void sync_all(Serial covers);

  // Whether the log may have the file for the sake of its name, and so not with the data of one
  // time.
  bool may_be_logged(Inode file) const { return has_logged_ && renamed_.contains(file); }
  const Metadata& current() const { return current_; }
  std::vector<bool> possibly_named(Inode inode_count) const;  // by inode

  void add_dimensions(std::vector<Dimension>& dimensions) const;
  // No commit has the operations from `first_uncommitted` on.
  Outcome after_power_loss(ChoiceReader& choices, Serial first_uncommitted) const;

 private:
  Guarantees::OwnNames own_names_of(const Operation& sync) const {
    return sync.data_only ? guarantees_->fdatasync_covers : guarantees_->fsync_covers;
  }
  bool is_covered(const MetadataChange& change, const Operation& sync) const;
  void loosen(Serial below);
  void part_moves(size_t first);
  void settle_in_order(Serial below);
  bool has_names_to_log(Inode inode) const;
  bool concerns_logged_file(const MetadataChange& change) const;
  void log_final_names(Inode inode, Serial covers);
  void settle_loose();
  void add_displacement(const MetadataChange& move);
  void note_new_names(const MetadataChange& change);
  void note_former_names(MetadataChange& change);
  void make_room(size_t index, Metadata& metadata, std::vector<uint32_t*>& choices) const;

  const Guarantees* guarantees_;
  Metadata durable_;
  Metadata current_;
  std::vector<MetadataChange> loose_;
  std::deque<MetadataChange> in_order_;
  std::map<Inode, std::set<DirectoryEntry>> former_names_;
  // Given since the whole file system was last committed, with what each had named before.
  std::map<DirectoryEntry, std::optional<Inode>> new_names_;
  Serial in_order_from_ = 0;
  // These three go back to the last time that the whole file system was committed.
  std::set<Inode> synced_;
  std::set<Inode> renamed_;  // or created, linked, replaced or removed
  bool has_logged_ = false;  // any name
};

}  // namespace recount::faults

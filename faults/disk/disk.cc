#include "faults/disk/disk.h"

#include "base/error.h"

namespace recount::faults {
namespace {

using Kind = Operation::Kind;

bool replaces_a_file(const Operation& operation, const Metadata& names) {
  if (operation.kind == Kind::rename) return names.at(operation.target).has_value();
  return operation.kind == Kind::move_in && !operation.exchanges && names.at(operation.entry);
}

}  // namespace

Disk::Disk(const Tree& durable, FileSystem file_system)
    : guarantees_(&guarantees_of(file_system)), journal_(*guarantees_) {
  std::map<std::string, Inode> inodes;
  const auto add = [&](const std::string& path, const Node& node, DirectoryEntry entry) {
    const Inode inode = node.first_name.empty()
                            ? add_object(node.kind, node.content, node.attributes)
                            : inodes.at(node.first_name);
    inodes[path] = inode;
    journal_.add(
        {.kind = Kind::link, .inode = inode, .entry = std::move(entry), .was_synced = true}, 0,
        false);
  };
  add(".", durable.contains("") ? durable.at("") : Node{Node::Kind::directory},
      {kAboveRoot, kRootName});
  for (const auto& [path, node] : durable) {
    if (!path.empty()) add(path, node, {inodes.at(parent_path(path)), last_part(path)});
  }
}

Inode Disk::add_object(Node::Kind kind, const Blob& content, const Attributes& attributes) {
  journal_.add_inode(inode_count(), kind, attributes, serial_);
  inodes_.push_back({kind, CachedFile(content, *guarantees_)});
  return inode_count() - 1;
}

void Disk::apply(const Operation& operation) {
  if (operation.kind == Kind::output) return;
  if (operation.kind == Kind::create) {
    require(add_object(operation.node, operation.content, operation.attributes) == operation.inode,
            "inodes are numbered in order of creation");
    inodes_.back().is_logged = operation.was_synced && operation.entry.name.empty();
  }
  const Serial serial = serial_++;
  if (operation.syncs()) return sync(operation, serial);
  CachedFile& file = inodes_.at(operation.inode).file;
  if (operation.kind == Kind::write) file.write(serial, operation);
  if (operation.kind == Kind::allocate) file.allocate(serial, operation);
  if (operation.kind == Kind::truncate) file.truncate(serial, operation);
  if (replaces_a_file(operation, journal_.current())) file.replace_another(serial);
  if (file.awaits_others()) awaiting_.insert(operation.inode);
  if (operation.kind == Kind::write || operation.kind == Kind::allocate) return;
  if (!operation.changes_names() || !operation.entry.name.empty())
    journal_.add(operation, serial, inodes_.at(operation.inode).is_logged);
}

void Disk::sync(const Operation& operation, Serial serial) {
  if (operation.way == Operation::Way::flagged && !guarantees_->obeys_flag_of(operation.node))
    return;
  Cover covers{serial - operation.overlapped};
  for (const uint64_t back : operation.in_flight) covers.except.push_back(serial - back);
  if (operation.kind == Kind::sync_all) {
    for (Object& object : inodes_) {
      object.file.sync(covers);
      object.is_logged &= !object.file.is_clean();
    }
    return journal_.sync_all(covers.below);
  }
  std::optional<Serial> committed;
  if (operation.inode < inode_count()) {
    CachedFile& file = inodes_.at(operation.inode).file;
    if (operation.failed) {
      file.fail_sync(covers, operation.range);
    } else {
      committed = file.sync(covers, operation.range);
      inodes_[operation.inode].is_logged = true;
    }
  }
  if (operation.failed) return;
  const Serial below = journal_.sync(operation, covers.below, committed);
  const bool is_of_directory =
      operation.node == Node::Kind::directory || journal_.current().is_directory(operation.inode);
  // A direct write under O_DSYNC may have FUA, which flushes nothing else.
  const bool flushes = guarantees_->flushes_whole_disk && !is_of_directory && !operation.direct;
  std::erase_if(awaiting_, [&](Inode inode) {
    CachedFile& file = inodes_[inode].file;
    if (below > 0) file.commit(below, true);
    if (is_of_directory && guarantees_->directory_sync_commits_all)
      file.commit(covers.below + 1, false);
    if (flushes) file.flush(covers);
    return !file.awaits_others();
  });
}

Tree Disk::tree_of(const Metadata& metadata, const States& chosen) const {
  Tree tree;
  std::vector<const std::string*> first_names(inodes_.size());
  for (const auto& [path, inode] : metadata.inodes_by_path()) {
    Metadata::StampedAttributes stamped = metadata.attributes_of(inode);
    if (path.empty() && stamped.attributes.empty()) continue;
    const auto found = chosen.find(inode);
    const CachedFile::State& state =
        found != chosen.end() ? found->second : inodes_[inode].file.current();
    stamped.note_write(state.stamp);
    const auto added = tree.emplace_hint(
        tree.end(), path,
        Node{inodes_[inode].kind, state.content, stamped.attributes, stamped.time_was_set});
    if (first_names[inode] == nullptr) {
      first_names[inode] = &added->first;
    } else {
      added->second.first_name = *first_names[inode];
    }
  }
  return tree;
}

Tree Disk::current() const { return tree_of(journal_.current(), {}); }

// The files with unsynced changes that have a name in some crash state.
std::vector<Inode> Disk::dirty_files() const {
  std::vector<Inode> files;
  const std::vector<bool> is_named = journal_.possibly_named(inode_count());
  for (Inode inode = 0; inode < inode_count(); ++inode) {
    if (is_named[inode] && !inodes_[inode].file.is_clean()) files.push_back(inode);
  }
  return files;
}

std::vector<Dimension> Disk::dimensions_of_names() const {
  std::vector<Dimension> dimensions;
  journal_.add_dimensions(dimensions);
  return dimensions;
}

std::vector<Dimension> Disk::dimensions_of(Inode file) const {
  std::vector<Dimension> dimensions;
  inodes_.at(file).file.add_dimensions(dimensions);
  for (Dimension& dimension : dimensions) dimension.inode = file;
  return dimensions;
}

std::vector<Dimension> Disk::dimensions() const {
  std::vector<Dimension> dimensions = dimensions_of_names();
  for (const Inode inode : dirty_files()) {
    for (Dimension& dimension : dimensions_of(inode)) dimensions.push_back(std::move(dimension));
  }
  return dimensions;
}

Tree Disk::choose(Choices& choices) const {
  const std::vector<Inode> files = dirty_files();
  Serial first_uncommitted = kNoSerial;
  if (guarantees_->order != Guarantees::Holds::never && !awaiting_.empty()) {
    ChoiceReader of_files(choices, dimensions_of_names().size());
    for (const Inode inode : files)
      first_uncommitted =
          std::min(first_uncommitted, inodes_[inode].file.first_uncommitted(of_files));
  }
  ChoiceReader reader(choices);
  const Journal::Outcome names = journal_.after_power_loss(reader, first_uncommitted);
  States chosen;
  for (const Inode inode : files) {
    const OrderBounds& bounds =
        journal_.may_be_logged(inode) ? names.bounds_of_logged : names.bounds;
    chosen.emplace(inode, inodes_[inode].file.after_power_loss(reader, bounds));
  }
  return tree_of(names.metadata, chosen);
}

Choices Disk::with_consequences(Choices choices) const {
  choose(choices);
  return choices;
}

}  // namespace recount::faults

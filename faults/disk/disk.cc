#include "faults/disk/disk.h"

#include <algorithm>
#include <set>

#include "base/error.h"
#include "base/file.h"

namespace recount::faults {

using Kind = Operation::Kind;

// A change whose forerunner was lost makes no sense, and is lost with it.
void Disk::NameChange::apply_to(Directories& directories) const {
  Entries& entries = directories[entry.directory];
  if (kind == Kind::create || kind == Kind::link) {
    entries.try_emplace(entry.name, inode);
    return;
  }
  const auto source = entries.find(entry.name);
  if (source == entries.end() || source->second != inode) return;
  if (kind == Kind::exchange) {
    Entries& others = directories[target.directory];
    const auto other = others.find(target.name);
    if (other != others.end()) std::swap(source->second, other->second);
    return;
  }
  entries.erase(source);
  if (kind == Kind::rename) directories[target.directory][target.name] = inode;
}

Disk::Disk(const Tree& durable, FileSystem file_system) : file_system_(file_system) {
  std::map<std::string, Inode> directories{{".", add_object(Node::Kind::directory, Blob(""))}};
  for (const auto& [path, node] : durable) {
    const Inode inode = add_object(node.kind, node.content);
    durable_[directories.at(parent_path(path))][path.substr(path.rfind('/') + 1)] = inode;
    if (node.kind == Node::Kind::directory) directories[path] = inode;
  }
}

Inode Disk::add_object(Node::Kind kind, const Blob& content) {
  const bool posix = file_system_ == FileSystem::posix;
  inodes_.push_back({kind, CachedFile(content, posix ? 512 : 4096, posix)});
  return inode_count() - 1;
}

void Disk::apply(const Operation& operation) {
  if (operation.kind == Kind::output) return;
  const Serial serial = serial_++;
  if (operation.kind == Kind::create) {
    require(add_object(operation.node, Blob(operation.data)) == operation.inode,
            "inodes are numbered in order of creation");
  }
  CachedFile& file = inodes_.at(operation.inode).file;
  if (operation.kind == Kind::write) {
    file.write(serial, operation.offset, operation.data, operation.synchronous);
  } else if (operation.kind == Kind::truncate) {
    file.truncate(serial, operation.offset);
  } else if (operation.syncs()) {
    sync(operation, serial - operation.overlapped);
  } else if (!operation.entry.name.empty()) {
    pending_.push_back(
        {serial, operation.kind, operation.inode, operation.entry, operation.target});
  }
}

void Disk::sync(const Operation& operation, Serial covers) {
  if (operation.failed) return inodes_[operation.inode].file.fail_sync(covers);
  if (operation.kind == Kind::sync) {
    inodes_[operation.inode].file.sync(covers);
    return settle_names(operation.inode, covers);
  }
  for (Object& object : inodes_) object.file.sync(covers);
  std::vector<bool> wanted;
  for (const NameChange& change : pending_) wanted.push_back(change.serial < covers);
  settle(wanted);
}

void Disk::settle_names(Inode synced, Serial covers) {
  const bool is_directory = inodes_[synced].kind == Node::Kind::directory;
  const auto is_covered = [&](const NameChange& change) {
    if (file_system_ == FileSystem::ext4) {
      return is_directory || (change.inode == synced && change.kind != Kind::unlink);
    }
    return change.entry.directory == synced ||
           (change.moves() && change.target.directory == synced);
  };
  std::vector<bool> wanted;
  for (const NameChange& change : pending_)
    wanted.push_back(change.serial < covers && is_covered(change));
  settle(wanted);
}

// Makes the wanted changes durable, and with them the earlier ones that they need: on ext4 all,
// and otherwise those to the same names.
void Disk::settle(std::vector<bool> wanted) {
  const auto needs = [&](const NameChange& later, const NameChange& earlier) {
    return file_system_ == FileSystem::ext4 || earlier.touches(later.entry) ||
           (later.moves() && earlier.touches(later.target));
  };
  for (size_t later = pending_.size(); later-- > 0;) {
    for (size_t earlier = 0; wanted[later] && earlier < later; ++earlier) {
      if (!wanted[earlier]) wanted[earlier] = needs(pending_[later], pending_[earlier]);
    }
  }
  std::vector<NameChange> rest;
  for (size_t i = 0; i < pending_.size(); ++i) {
    if (wanted[i]) {
      pending_[i].apply_to(durable_);
    } else {
      rest.push_back(std::move(pending_[i]));
    }
  }
  pending_ = std::move(rest);
}

template <class Visit>
void Disk::walk(const Directories& directories, Inode directory, const std::string& path,
                Visit& visit) const {
  const auto found = directories.find(directory);
  if (found == directories.end()) return;
  for (const auto& [name, inode] : found->second) {
    const std::string child = join_path(path, name);
    visit(child, inode);
    if (inodes_[inode].kind == Node::Kind::directory) walk(directories, inode, child, visit);
  }
}

Disk::Directories Disk::all_names() const {
  Directories directories = durable_;
  for (const NameChange& change : pending_) change.apply_to(directories);
  return directories;
}

std::map<std::string, Inode> Disk::inodes_by_path() const {
  std::map<std::string, Inode> inodes;
  auto visit = [&](const std::string& path, Inode inode) { inodes[path] = inode; };
  walk(all_names(), 0, "", visit);
  return inodes;
}

Tree Disk::current() const {
  Tree tree;
  for (const auto& [path, inode] : inodes_by_path()) {
    tree.emplace_hint(tree.end(), path, Node{inodes_[inode].kind, inodes_[inode].file.current()});
  }
  return tree;
}

// The files with unsynced changes that have a name in some crash state.
std::vector<Inode> Disk::dirty_files() const {
  std::set<Inode> files;
  const auto consider = [&](Inode inode) {
    if (!inodes_[inode].file.is_clean()) files.insert(inode);
  };
  for (const auto& directory : durable_) {
    for (const auto& entry : directory.second) consider(entry.second);
  }
  for (const NameChange& change : pending_) consider(change.inode);
  return {files.begin(), files.end()};
}

std::vector<Dimension> Disk::dimensions() const {
  std::vector<Dimension> dimensions;
  for (const NameChange& change : pending_) {
    if (dimensions.empty() || file_system_ == FileSystem::posix) dimensions.emplace_back();
    dimensions.back().serials.push_back(change.serial);
  }
  for (const Inode inode : dirty_files()) inodes_[inode].file.add_dimensions(dimensions);
  return dimensions;
}

Tree Disk::after_power_loss(const Choices& choices) const {
  ChoiceReader reader(choices);
  Directories directories = durable_;
  const bool in_order = file_system_ == FileSystem::ext4;
  const size_t prefix = in_order && !pending_.empty() ? reader.take() : 0;
  for (size_t i = 0; i < pending_.size(); ++i) {
    if (in_order ? i < prefix : reader.take() != 0) pending_[i].apply_to(directories);
  }
  std::map<Inode, Blob> chosen;
  for (const Inode inode : dirty_files())
    chosen.emplace(inode, inodes_[inode].file.after_power_loss(reader));

  Tree tree;
  auto visit = [&](const std::string& path, Inode inode) {
    const auto found = chosen.find(inode);
    tree.emplace(path, Node{inodes_[inode].kind,
                            found != chosen.end() ? found->second : inodes_[inode].file.current()});
  };
  walk(directories, 0, "", visit);
  return tree;
}

}  // namespace recount::faults

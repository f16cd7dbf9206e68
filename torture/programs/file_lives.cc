#include "torture/programs/file_lives.h"

#include <algorithm>

namespace recount::torture {
namespace {

using faults::Inode;
using faults::Operation;

class Follower {
 public:
  explicit Follower(const Tree& start) : start_(start), disk_(start, faults::FileSystem::ext4) {
    first_ = files();
    for (const auto& [path, inode] : first_) arrive(path, inode);
  }

  void follow(const Operation& operation) {
    disk_.apply(operation);
    if (operation.kind == Operation::Kind::sync_all) {
      for (const auto& life : lives_.lives) settle(life.first);
    } else if (operation.kind != Operation::Kind::output && operation.inode < disk_.inode_count()) {
      is_file(operation.inode) ? follow_file(operation) : follow_directory(operation);
    }
    ++now_;
  }

  FileLives finish() {
    lives_.at_end = files();
    for (const auto& [path, inode] : lives_.at_end) {
      arrive(path, inode);
      if (!start_.contains(path) && is_plain(inode)) lives_.new_files[path] = inode;
    }
    for (const auto& [path, inode] : first_) {
      if (!lives_.at_end.contains(path) && is_plain(inode) && start_.at(path).content.size() > 0)
        lives_.removals.push_back({path, inode, left_at_[path]});
    }
    std::stable_sort(lives_.removals.begin(), lives_.removals.end(),
                     [](const auto& a, const auto& b) { return a.at < b.at; });
    return std::move(lives_);
  }

 private:
  bool is_plain(Inode inode) const { return disk_.kind_of(inode) == Node::Kind::file; }

  // A link that could lead outside is changed or left out in a state, and so cannot be compared.
  bool is_file(Inode inode) const {
    return is_plain(inode) || (disk_.kind_of(inode) == Node::Kind::symlink &&
                               link_stays_inside("", disk_.current_content(inode).bytes()));
  }

  std::map<std::string, Inode> files() const {
    std::map<std::string, Inode> all = disk_.current_metadata().inodes_by_path();
    std::erase_if(all, [&](const auto& entry) { return !is_file(entry.second); });
    return all;
  }

  void settle(Inode inode) {
    const Blob& content = disk_.current_content(inode);
    lives_.lives[inode].settled.push_back({now_, content.hash(), content.size()});
  }

  void arrive(const std::string& path, Inode inode) {
    lives_.holders[path].insert(inode);
    settle(inode);
  }

  void follow_file(const Operation& operation) {
    FileLives::Life& life = lives_.lives[operation.inode];
    life.was_touched |= operation.changes_files();
    if (operation.changes_data()) life.changed_at.push_back(now_);
    switch (operation.kind) {
      case Operation::Kind::create:
        life.created_at = now_;
        lives_.holders[operation.path].insert(operation.inode);
        if (!is_plain(operation.inode)) settle(operation.inode);
        return;
      case Operation::Kind::sync:
        if (!operation.failed) settle(operation.inode);
        return;
      case Operation::Kind::link:
      case Operation::Kind::move_in: return arrive(operation.path, operation.inode);
      case Operation::Kind::exchange: return follow_directory(operation);
      case Operation::Kind::rename: arrive(operation.target_path, operation.inode); [[fallthrough]];
      case Operation::Kind::unlink:
      case Operation::Kind::move_out: left_at_[operation.path] = now_; return;
      default: return;
    }
  }

  // A directory that moves renames all that it holds.
  void follow_directory(const Operation& operation) {
    if (!operation.moves_name() && operation.kind != Operation::Kind::move_in &&
        operation.kind != Operation::Kind::move_out)
      return;
    const auto has_moved = [&](const std::string& path) {
      const auto is_in = [&](const std::string& top) {
        return path == top || path.starts_with(top + "/");
      };
      return is_in(operation.path) || is_in(operation.target_path) || operation.path.empty();
    };
    for (const auto& [path, inode] : files()) {
      if (has_moved(path)) arrive(path, inode);
    }
    for (const auto& [path, inode] : first_) {
      if (!has_moved(path)) continue;
      left_at_[path] = now_;
      lives_.lives[inode].was_touched = true;
    }
  }

  const Tree& start_;
  faults::Disk disk_;
  std::map<std::string, Inode> first_;
  std::map<std::string, size_t> left_at_;
  FileLives lives_;
  size_t now_ = 0;
};

}  // namespace

std::vector<uint64_t> FileLives::Life::contents_since(size_t time) const {
  std::vector<uint64_t> hashes;
  for (const Contents& contents : settled) {
    if (contents.at >= time) hashes.push_back(contents.hash);
  }
  return hashes;
}

size_t FileLives::Life::last_change_before(size_t time) const {
  const auto later = std::lower_bound(changed_at.begin(), changed_at.end(), time);
  if (later != changed_at.begin()) return *std::prev(later);
  return changed_at.empty() || !created_at ? 0 : changed_at.back();
}

FileLives FileLives::follow(const Tree& start, const Recording& recording) {
  Follower follower(start);
  for (size_t i = 0; i < recording.moments.size(); ++i) follower.follow(recording.operation_at(i));
  return follower.finish();
}

}  // namespace recount::torture

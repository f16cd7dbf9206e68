#include "faults/tree/tree_writer.h"

#include <unistd.h>

#include <algorithm>

#include "base/error.h"

namespace recount {
namespace {

bool can_be_written_over(const struct stat& status, const Node& wanted) {
  const mode_t owners_bits = status.st_mode & (wanted.attributes.mode ? ~S_IXUSR : ~0U) & S_IRWXU;
  return S_ISREG(status.st_mode) && status.st_nlink == 1 && owners_bits == (S_IRUSR | S_IWUSR);
}

// What is at a path already.
struct Kept {
  struct stat status {};
  std::optional<KnownContent> known;

  bool holds(const Blob& content) const {
    return known && known->except.empty() &&
           static_cast<uint64_t>(status.st_size) == content.size() &&
           known->content.hash() == content.hash();
  }
};

class TreeWriter {
 public:
  TreeWriter(const Tree& tree, const std::string& root, const TreeWriting& how)
      : tree_(tree), root_(root), how_(how) {}

  uint64_t write() {
    remove_strays("");
    std::vector<const Tree::value_type*> with_new_attributes;
    for (const auto& entry : tree_) {
      if (is_left_alone(entry.first)) continue;
      const bool is_as_wanted = !entry.first.empty() && bring_up_to_date(entry.first, entry.second);
      if (!is_as_wanted && !entry.second.attributes.empty()) with_new_attributes.push_back(&entry);
    }
    // Backwards, since a directory's mode may shut us out of it.
    std::for_each(with_new_attributes.rbegin(), with_new_attributes.rend(), [&](const auto* entry) {
      entry->second.attributes.apply_to(join_path(root_, entry->first));
    });
    return read_bytes_;
  }

 private:
  bool is_left_alone(const std::string& path) const {
    return how_.leaves_alone && how_.leaves_alone(path);
  }

  // True if it is known to have had its contents and its attributes already.
  bool bring_up_to_date(const std::string& path, const Node& node) {
    const auto kept = kept_.find(&node);
    if (kept == kept_.end()) create(node, join_path(root_, path));
    if (kept == kept_.end() || node.kind != Node::Kind::file) return false;
    Kept& old = kept->second;
    if (old.holds(node.content))
      return node.attributes.changed_since(Attributes::of(old.status)).empty();
    File file(join_path(root_, path), O_RDWR | O_NOFOLLOW);
    read_bytes_ += write_blob(file, old.status.st_size, node.content, std::move(old.known));
    return false;
  }

  void remove_strays(const std::string& directory) {
    for (const std::string& name : list_directory(join_path(root_, directory))) {
      const std::string relative = join_path(directory, name);
      if (is_left_alone(relative)) continue;
      const auto wanted = tree_.find(relative);
      std::optional<Kept> kept =
          wanted == tree_.end() ? std::nullopt : keep(relative, wanted->second);
      if (!kept) {
        remove_tree(join_path(root_, relative));
        continue;
      }
      kept_[&wanted->second] = std::move(*kept);
      if (wanted->second.kind == Node::Kind::directory) remove_strays(relative);
    }
  }

  // A file that is right already need not be writable.
  std::optional<Kept> keep(const std::string& path, const Node& wanted) const {
    Kept kept{status_of(join_path(root_, path))};
    if (kind_of(kept.status) != wanted.kind || !wanted.first_name.empty()) return std::nullopt;
    if (wanted.kind == Node::Kind::directory) {
      // It gets its own mode again at the end.
      const mode_t mode = kept.status.st_mode & ALLPERMS;
      if ((mode & S_IRWXU) != S_IRWXU) ::chmod(join_path(root_, path).c_str(), mode | S_IRWXU);
      return kept;
    }
    if (wanted.kind == Node::Kind::file && kept.status.st_nlink == 1 && how_.content_of)
      kept.known = how_.content_of(path, kept.status);
    const bool serves = can_be_written_over(kept.status, wanted) ||
                        (wanted.attributes.mode && kept.holds(wanted.content));
    return serves ? std::optional(std::move(kept)) : std::nullopt;
  }

  void create(const Node& node, const std::string& path) const {
    if (!node.first_name.empty()) {
      if (::link(join_path(root_, node.first_name).c_str(), path.c_str()) != 0)
        fail_io("create the link", path);
    } else if (node.kind == Node::Kind::directory) {
      if (::mkdir(path.c_str(), 0777) != 0) fail_io("create", path);
    } else if (node.kind == Node::Kind::symlink) {
      if (::symlink(node.content.bytes().c_str(), path.c_str()) != 0)
        fail_io("create the link", path);
    } else {
      File file(path, O_RDWR | O_CREAT | O_EXCL);
      write_blob(file, 0, node.content);
    }
  }

  const Tree& tree_;
  const std::string& root_;
  const TreeWriting& how_;
  std::map<const Node*, Kept> kept_;
  uint64_t read_bytes_ = 0;
};

}  // namespace

uint64_t write_tree(const Tree& tree, const std::string& root, const TreeWriting& how) {
  make_directories(root);
  if (tree.contains("")) ::chmod(root.c_str(), S_IRWXU);
  return TreeWriter(tree, root, how).write();
}

}  // namespace recount

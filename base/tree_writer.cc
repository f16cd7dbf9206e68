// Writes a tree over whatever a directory holds. One crash state is much like the last, so files
// are kept and only their differences written. On a disk the other pages then stay clean.

#include <unistd.h>

#include <algorithm>

#include "base/error.h"
#include "base/tree.h"

namespace recount {
namespace {

// `file` is as long as `content`, and has only zeros from `old_size` on.
void write_differences(File& file, const Blob& content, uint64_t old_size) {
  std::optional<uint64_t> data = 0;  // the file has none between the chunk and there
  for (uint64_t offset = 0; offset < content.size(); offset += Blob::kChunkBytes) {
    const std::string_view wanted = content.chunk(offset / Blob::kChunkBytes);
    if (wanted.empty() && data && *data < offset) data = next_data(file.fd(), offset);
    if (offset >= old_size || !data || *data >= offset + Blob::kChunkBytes) {
      file.write_at(offset, wanted);
      continue;
    }
    const std::string old = read_range(file.fd(), file.path(), offset, Blob::kChunkBytes);
    if (wanted.empty() ? !is_all_zeros(old) : old != wanted)
      file.write_at(offset, content.read(offset, old.size()));
  }
}

void fill(File file, const Blob& content, uint64_t old_size) {
  if (!content.chunk(0).empty() && content.size() <= Blob::kChunkBytes) {
    file.write_at(0, content.chunk(0));
    if (old_size > content.size()) file.truncate(content.size());
    return;
  }
  if (old_size != content.size()) file.truncate(content.size());
  write_differences(file, content, old_size);
}

bool can_be_written_over(const struct stat& status, const Node& wanted) {
  if (kind_of(status) != wanted.kind || !wanted.first_name.empty()) return false;
  if (S_ISDIR(status.st_mode)) return (status.st_mode & S_IRWXU) == S_IRWXU;
  const mode_t owners_bits = status.st_mode & (wanted.attributes.mode ? ~S_IXUSR : ~0U) & S_IRWXU;
  return S_ISREG(status.st_mode) && status.st_nlink == 1 && owners_bits == (S_IRUSR | S_IWUSR);
}

class TreeWriter {
 public:
  using LeavesAlone = std::function<bool(const std::string& path)>;

  TreeWriter(const Tree& tree, const std::string& root, const LeavesAlone& leaves_alone)
      : tree_(tree), root_(root), leaves_alone_(leaves_alone) {}

  void write() {
    remove_strays("");
    for (const auto& [path, node] : tree_) {
      if (path.empty() || is_left_alone(path)) continue;
      const auto kept = kept_sizes_.find(&node);
      if (kept == kept_sizes_.end()) {
        create(node, join_path(root_, path));
      } else if (node.kind == Node::Kind::file) {
        fill(File(join_path(root_, path), O_RDWR | O_NOFOLLOW), node.content, kept->second);
      }
    }
    // Backwards, since a directory's mode may shut us out of it.
    std::for_each(tree_.rbegin(), tree_.rend(), [&](const auto& entry) {
      if (!entry.second.attributes.empty() && !is_left_alone(entry.first))
        entry.second.attributes.apply_to(join_path(root_, entry.first));
    });
  }

 private:
  bool is_left_alone(const std::string& path) const { return leaves_alone_ && leaves_alone_(path); }

  void remove_strays(const std::string& directory) {
    for (const std::string& name : list_directory(join_path(root_, directory))) {
      const std::string relative = join_path(directory, name);
      if (is_left_alone(relative)) continue;
      const std::string path = join_path(root_, relative);
      const auto wanted = tree_.find(relative);
      struct stat status {};
      if (wanted != tree_.end()) status = status_of(path);
      if (wanted == tree_.end() || !can_be_written_over(status, wanted->second)) {
        remove_tree(path);
        continue;
      }
      kept_sizes_[&wanted->second] = static_cast<uint64_t>(status.st_size);
      if (S_ISDIR(status.st_mode)) remove_strays(relative);
    }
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
      fill(File(path, O_RDWR | O_CREAT | O_EXCL), node.content, 0);
    }
  }

  const Tree& tree_;
  const std::string& root_;
  const LeavesAlone& leaves_alone_;
  std::map<const Node*, uint64_t> kept_sizes_;
};

}  // namespace

void write_tree(const Tree& tree, const std::string& root,
                const std::function<bool(const std::string& path)>& leaves_alone) {
  make_directories(root);
  if (tree.contains("")) ::chmod(root.c_str(), S_IRWXU);
  TreeWriter(tree, root, leaves_alone).write();
}

}  // namespace recount

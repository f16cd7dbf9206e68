#include "base/tree.h"

#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <optional>

#include "base/bytes.h"
#include "base/error.h"
#include "base/file.h"

namespace recount {
namespace {

struct stat examine(const std::string& path) {
  struct stat status {};
  if (::lstat(path.c_str(), &status) != 0) fail_io("examine", path);
  return status;
}

std::optional<Node::Kind> kind_of(const struct stat& status) {
  if (S_ISDIR(status.st_mode)) return Node::Kind::directory;
  if (S_ISLNK(status.st_mode)) return Node::Kind::symlink;
  if (!S_ISREG(status.st_mode)) return std::nullopt;
  return (status.st_mode & S_IXUSR) != 0 ? Node::Kind::executable : Node::Kind::file;
}

std::string read_link(const std::string& path) {
  std::array<char, PATH_MAX> target{};
  const ssize_t size = ::readlink(path.c_str(), target.data(), target.size());
  if (size < 0) fail_io("read the link", path);
  return {target.data(), static_cast<size_t>(size)};
}

void read_into(Tree& tree, const std::string& root, const std::string& directory) {
  for (const std::string& name : list_directory(join_path(root, directory))) {
    const std::string relative = join_path(directory, name);
    const std::string path = join_path(root, relative);
    const std::optional<Node::Kind> kind = kind_of(examine(path));
    if (!kind) continue;
    Node& node = tree[relative] = {.kind = *kind};
    if (kind == Node::Kind::directory) {
      read_into(tree, root, relative);
    } else {
      node.content = Blob(kind == Node::Kind::symlink ? read_link(path) : read_file(path));
    }
  }
}

// Skips what is there already. In a large file that is most of it, and on a disk the pages stay
// clean for the next sync.
void write_differences(File& file, std::string_view bytes, uint64_t old_size) {
  constexpr size_t kChunkBytes = size_t{64} << 10;
  if (bytes.size() <= kChunkBytes || old_size == 0) return file.write_at(0, bytes);
  std::string old(kChunkBytes, '\0');
  for (size_t offset = 0; offset < bytes.size(); offset += kChunkBytes) {
    const std::string_view wanted = bytes.substr(offset, kChunkBytes);
    const ssize_t count = ::pread(file.fd(), old.data(), wanted.size(), static_cast<off_t>(offset));
    if (std::string_view(old.data(), std::max<ssize_t>(count, 0)) != wanted)
      file.write_at(offset, wanted);
  }
}

// Writes a tree over whatever a directory holds.
class TreeWriter {
 public:
  TreeWriter(const Tree& tree, const std::string& root) : tree_(tree), root_(root) {}

  void write() {
    remove_strays("");
    for (const auto& [path, node] : tree_) {
      const auto kept = kept_sizes_.find(&node);
      if (kept == kept_sizes_.end()) {
        create(node, join_path(root_, path));
      } else if (node.kind != Node::Kind::directory) {
        File file(join_path(root_, path), O_RDWR | O_NOFOLLOW);
        write_differences(file, node.content.bytes(), kept->second);
        if (kept->second > node.content.bytes().size()) file.truncate(node.content.bytes().size());
      }
    }
  }

 private:
  // Leaves only what can be written over in place.
  void remove_strays(const std::string& directory) {
    for (const std::string& name : list_directory(join_path(root_, directory))) {
      const std::string relative = join_path(directory, name);
      const std::string path = join_path(root_, relative);
      const auto wanted = tree_.find(relative);
      struct stat status {};
      if (wanted != tree_.end()) status = examine(path);
      const bool reusable =
          S_ISDIR(status.st_mode) || (S_ISREG(status.st_mode) && status.st_nlink == 1);
      if (!reusable || kind_of(status) != wanted->second.kind ||
          (~status.st_mode & (S_IRUSR | S_IWUSR)) != 0) {
        remove_tree(path);
        continue;
      }
      kept_sizes_[&wanted->second] = static_cast<uint64_t>(status.st_size);
      if (S_ISDIR(status.st_mode)) remove_strays(relative);
    }
  }

  static void create(const Node& node, const std::string& path) {
    if (node.kind == Node::Kind::directory) {
      if (::mkdir(path.c_str(), 0777) != 0) fail_io("create", path);
    } else if (node.kind == Node::Kind::symlink) {
      if (::symlink(node.content.bytes().c_str(), path.c_str()) != 0)
        fail_io("create the link", path);
    } else {
      File file(path, O_WRONLY | O_CREAT | O_EXCL);
      file.write_at(0, node.content.bytes());
      if (node.kind == Node::Kind::executable && ::fchmod(file.fd(), 0755) != 0)
        fail_io("set the mode of", path);
    }
  }

  const Tree& tree_;
  const std::string& root_;
  std::map<const Node*, uint64_t> kept_sizes_;
};

}  // namespace

Blob::Blob(std::string bytes) {
  const uint64_t hash = checksum(bytes);
  shared_ = std::make_shared<const Shared>(Shared{std::move(bytes), hash});
}

uint64_t hash_tree(const Tree& tree) {
  uint64_t hash = 0;
  for (const auto& [path, node] : tree) {
    hash = checksum(path, hash + node.content.hash() + static_cast<uint64_t>(node.kind));
  }
  return hash;
}

Tree read_tree(const std::string& root) {
  Tree tree;
  read_into(tree, root, "");
  return tree;
}

void write_tree(const Tree& tree, const std::string& root) {
  make_directories(root);
  TreeWriter(tree, root).write();
}

}  // namespace recount

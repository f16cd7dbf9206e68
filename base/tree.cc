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

// Leaves only what can be written over in place.
void remove_strays(const Tree& tree, const std::string& root, const std::string& directory) {
  for (const std::string& name : list_directory(join_path(root, directory))) {
    const std::string relative = join_path(directory, name);
    const std::string path = join_path(root, relative);
    const auto wanted = tree.find(relative);
    const struct stat status = examine(path);
    const bool same_kind = wanted != tree.end() && kind_of(status) == wanted->second.kind;
    if (same_kind && S_ISDIR(status.st_mode)) {
      remove_strays(tree, root, relative);
    } else if (!same_kind || S_ISLNK(status.st_mode) || status.st_nlink > 1 ||
               (status.st_mode & S_IWUSR) == 0) {
      remove_tree(path);
    }
  }
}

void write_node(const Node& node, const std::string& path) {
  const std::string& bytes = node.content.bytes();
  if (node.kind == Node::Kind::directory) {
    if (::mkdir(path.c_str(), 0777) != 0 && errno != EEXIST) fail_io("create", path);
  } else if (node.kind == Node::Kind::symlink) {
    if (::symlink(bytes.c_str(), path.c_str()) != 0) fail_io("create the link", path);
  } else {
    File file(path, O_WRONLY | O_CREAT | O_NOFOLLOW);
    file.write_at(0, bytes);
    file.truncate(bytes.size());
    if (node.kind == Node::Kind::executable && ::fchmod(file.fd(), 0755) != 0) {
      fail_io("set the mode of", path);
    }
  }
}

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
  remove_strays(tree, root, "");
  for (const auto& [path, node] : tree) write_node(node, join_path(root, path));
}

}  // namespace recount

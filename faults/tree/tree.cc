#include "faults/tree/tree.h"

#include <algorithm>
#include <vector>

#include "base/error.h"
#include "base/text.h"
#include "faults/tree/blob_file.h"

namespace recount {
namespace {

class TreeReader {
 public:
  TreeReader(const std::string& root, const TreeReading& how) : root_(root), how_(how) {}

  Tree read() {
    if (how_.keeps_attributes)
      tree_[""] = {Node::Kind::directory, {}, Attributes::of(status_of(join_path(root_, "")))};
    read_directory("");
    for (auto& file : names_) {
      std::vector<std::string>& names = file.second;
      std::sort(names.begin(), names.end());
      for (size_t i = 1; i < names.size(); ++i) tree_[names[i]].first_name = names[0];
    }
    return std::move(tree_);
  }

 private:
  void read_directory(const std::string& directory) {
    const LentPermission lent(join_path(root_, directory), S_IRUSR | S_IXUSR);
    for (const std::string& name : list_directory(join_path(root_, directory))) {
      const std::string relative = join_path(directory, name);
      if (!how_.leaves_out || !how_.leaves_out(relative)) read_entry(relative);
    }
  }

  void read_entry(const std::string& relative) {
    const std::string path = join_path(root_, relative);
    const struct stat status = status_of(path);
    const std::optional<Node::Kind> kind = kind_of(status);
    if (!kind) return;
    Node& node = tree_[relative] = {.kind = *kind};
    if (how_.keeps_attributes) node.attributes = Attributes::of(status);
    if (kind == Node::Kind::directory) return read_directory(relative);
    if (status.st_nlink > 1) names_[id_of(status)].push_back(relative);
    if (kind == Node::Kind::symlink) {
      node.content = Blob(read_link(path));
      return;
    }
    const Descriptor file = open_despite_mode(path);
    if (file.get() < 0) fail_io("open", path);
    const bool has_model = how_.like != nullptr && how_.like->contains(relative);
    node.content =
        read_blob(file.get(), path, spool_, has_model ? how_.like->at(relative).content : Blob());
  }

  const std::string& root_;
  const TreeReading& how_;
  Spool spool_;
  Tree tree_;
  std::map<FileId, std::vector<std::string>> names_;  // of hard links
};

}  // namespace

std::optional<Node::Kind> kind_of(const struct stat& status) {
  if (S_ISDIR(status.st_mode)) return Node::Kind::directory;
  if (S_ISLNK(status.st_mode)) return Node::Kind::symlink;
  return S_ISREG(status.st_mode) ? std::optional(Node::Kind::file) : std::nullopt;
}

// Only the start of a target may lead up, since only there is the way known to hold no other link.
bool link_stays_inside(const std::string& path, std::string_view target) {
  for (auto depth = std::count(path.begin(), path.end(), '/');
       depth > 0 && target.starts_with("../"); --depth)
    target.remove_prefix(3);
  const std::vector<std::string> parts = split(target, '/');
  return !target.starts_with('/') && std::count(parts.begin(), parts.end(), "..") == 0 &&
         target.find('\0') == std::string::npos && !target.empty();
}

uint64_t hash_tree(const Tree& tree) {
  uint64_t hash = 0;
  for (const auto& [path, node] : tree) {
    hash = checksum(path, hash + node.content.hash() + static_cast<uint64_t>(node.kind));
    if (!node.first_name.empty()) hash = checksum(node.first_name, hash);
    if (node.attributes.empty()) continue;
    Attributes counted = node.attributes;
    if (!node.time_was_set) counted.modified_ns.reset();
    hash = checksum(encode(counted), hash);
  }
  return hash;
}

Tree read_tree(const std::string& root, const TreeReading& how) {
  return TreeReader(root, how).read();
}

}  // namespace recount

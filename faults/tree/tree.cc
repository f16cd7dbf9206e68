// Between trees and real directories, with the modes, owners and times of their files. A program
// may leave a mode that shuts its own user out, so both the reader and the writer work around that.

#include "faults/tree/tree.h"

#include <algorithm>
#include <array>
#include <vector>

#include <unistd.h>

#include "base/error.h"
#include "base/text.h"

namespace recount {
namespace {

constexpr int64_t kNsPerSecond = 1'000'000'000;
constexpr uint32_t kUnchangedId = ~uint32_t{0};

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

Attributes Attributes::of(const struct stat& status) {
  Attributes attributes{status.st_mode & ALLPERMS, status.st_uid, status.st_gid};
  int64_t whole_ns = 0;
  if (!__builtin_mul_overflow(status.st_mtim.tv_sec, kNsPerSecond, &whole_ns) &&
      !__builtin_add_overflow(whole_ns, status.st_mtim.tv_nsec, &whole_ns))
    attributes.modified_ns = whole_ns;
  return attributes;
}

Attributes Attributes::changed_since(const Attributes& before) const {
  const auto if_changed = [](auto now, auto then) { return now == then ? std::nullopt : now; };
  return {if_changed(mode, before.mode), if_changed(user, before.user),
          if_changed(group, before.group), if_changed(modified_ns, before.modified_ns)};
}

void Attributes::update(const Attributes& changed) {
  if (changed.mode) mode = changed.mode;
  if (changed.user) user = changed.user;
  if (changed.group) group = changed.group;
  if (changed.modified_ns) modified_ns = changed.modified_ns;
}

void Attributes::apply_to(const std::string& path) const {
  if (empty()) return;
  const struct stat status = status_of(path);
  const Attributes needed = changed_since(of(status));
  // Apart, since a process may be allowed the one and not the other.
  const auto give = [&](uint32_t to_user, uint32_t to_group) {
    if (::lchown(path.c_str(), to_user, to_group) != 0 && errno != EPERM && errno != EINVAL)
      fail_io("set the owner of", path);
  };
  if (needed.group) give(kUnchangedId, *group);
  if (needed.user) give(*user, kUnchangedId);
  // A new owner takes the set-id bits away.
  const bool needs_mode = mode && (needed.mode || needed.user || needed.group);
  if (needs_mode && !S_ISLNK(status.st_mode) && ::chmod(path.c_str(), *mode & ALLPERMS) != 0)
    fail_io("set the mode of", path);
  if (!needed.modified_ns) return;
  const int64_t rest_ns = *modified_ns % kNsPerSecond;
  const timespec time{*modified_ns / kNsPerSecond - (rest_ns < 0 ? 1 : 0),
                      rest_ns + (rest_ns < 0 ? kNsPerSecond : 0)};
  const std::array<timespec, 2> times{timespec{0, UTIME_OMIT}, time};
  if (::utimensat(AT_FDCWD, path.c_str(), times.data(), AT_SYMLINK_NOFOLLOW) != 0)
    fail_io("set the time of", path);
}

LentPermission::LentPermission(std::string path, mode_t bits) : path_(std::move(path)) {
  struct stat status {};
  if (::geteuid() == 0 || ::stat(path_.c_str(), &status) != 0 || (status.st_mode & bits) == bits)
    return;
  if (::chmod(path_.c_str(), (status.st_mode | bits) & ALLPERMS) == 0)
    former_mode_ = status.st_mode & ALLPERMS;
}

LentPermission::~LentPermission() {
  const int cause = errno;
  if (former_mode_) ::chmod(path_.c_str(), *former_mode_);
  errno = cause;
}

Descriptor open_despite_mode(const std::string& path) {
  constexpr int kFlags = O_RDONLY | O_CLOEXEC | O_NONBLOCK;
  if (const int fd = ::open(path.c_str(), kFlags); fd >= 0 || errno != EACCES)
    return Descriptor(fd);
  const LentPermission lent(path, S_IRUSR);
  return Descriptor(::open(path.c_str(), kFlags));
}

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

uint64_t write_tree(const Tree& tree, const std::string& root, const TreeWriting& how) {
  make_directories(root);
  if (tree.contains("")) ::chmod(root.c_str(), S_IRWXU);
  return TreeWriter(tree, root, how).write();
}

}  // namespace recount

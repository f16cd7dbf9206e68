#include "faults/tree/tree_copy.h"

#include <sys/inotify.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>

namespace recount {
namespace {

// A few small files cost less to write again than to follow.
constexpr uint64_t kSmallFileBytes = 4 * kChunkBytes;
constexpr size_t kFewFiles = 64;
// The user's other programs need watches too.
constexpr size_t kMaxFollowed = 16'384;
constexpr uint32_t kWritten = IN_MODIFY | IN_CLOSE_WRITE;
// With these, a file keeps its watch and its contents. A new or a lost name is among them.
constexpr uint32_t kTouched = IN_ATTRIB | IN_MOVE_SELF;

// 0 if a directory above it shuts us out.
ino_t inode_at(const std::string& path) {
  const auto status = examine(path, false);
  return status ? status->st_ino : 0;
}

}  // namespace

TreeCopy::Events TreeCopy::take_events() {
  Events masks;
  // Those of a watched file itself have no name, and so all one size.
  std::array<char, 256 * sizeof(inotify_event)> bytes{};
  for (ssize_t count = 0;
       inotify_.get() >= 0 && (count = ::read(inotify_.get(), bytes.data(), bytes.size())) > 0;) {
    for (ssize_t at = 0; at < count; at += sizeof(inotify_event)) {
      inotify_event event{};
      std::memcpy(&event, &bytes[at], sizeof event);
      masks[event.wd] |= event.mask;
    }
  }
  return masks;
}

std::optional<KnownContent> TreeCopy::content_of(const Followed& file, uint32_t events,
                                                 const struct stat& status) {
  // A file that is gone has lost its watch, whichever has its number now.
  if (file.inode != status.st_ino || (events & IN_IGNORED) != 0) return std::nullopt;
  KnownContent known{file.node.content};
  const bool has_its_size = static_cast<uint64_t>(status.st_size) == file.node.content.size();
  if ((events & kWritten) == 0) return has_its_size ? std::optional(known) : std::nullopt;
  if (!writes_ || !trusts_writes_) return std::nullopt;
  const auto seen = writes_->find(id_of(status));
  if (seen == writes_->end() ? (events & IN_MODIFY) != 0 : !seen->second.is_complete)
    return std::nullopt;
  has_relied_on_writes_ = true;
  if (seen == writes_->end()) return known;
  known.content.resize(std::min(known.content.size(), seen->second.smallest_size));
  known.except = seen->second.ranges;
  return known;
}

// No event comes to a file when a directory above it moves.
std::unordered_set<std::string_view> TreeCopy::find_untouched(const Tree& tree,
                                                              const Events& events) const {
  std::unordered_set<std::string_view> paths;
  if (directories_.empty() || std::any_of(directories_.begin(), directories_.end(),
                                          [&](int watch) { return events.contains(watch); }))
    return paths;
  for (const auto& [path, file] : files_) {
    const auto wanted = tree.find(path);
    if (wanted != tree.end() && !events.contains(file.watch) && file.node.first_name.empty() &&
        wanted->second == file.node)
      paths.insert(wanted->first);
  }
  return paths;
}

void TreeCopy::write(const Tree& tree) {
  const Events events = take_events();
  if (events.are_incomplete()) forget();
  // The others may have put a link in its place, and what that leads to is not ours to write over.
  if (const auto status = examine(root_, false); status && !S_ISDIR(status->st_mode)) {
    remove_tree(root_);
    forget();
  }
  const std::unordered_set<std::string_view> untouched = find_untouched(tree, events);
  std::unordered_set<std::string_view> known_paths = untouched;
  const auto known_content = [&](const std::string& path,
                                 const struct stat& status) -> std::optional<KnownContent> {
    const auto file = files_.find(path);
    if (file == files_.end()) return std::nullopt;
    auto known = content_of(file->second, events.of(file->second.watch), status);
    if (known) known_paths.insert(tree.find(path)->first);
    return known;
  };
  has_relied_on_writes_ = false;
  try {
    bytes_read_ = write_tree(
        tree, root_,
        {[&](const std::string& path) { return untouched.contains(path); }, known_content});
    if (has_relied_on_writes_ && ++writes_relied_on_ == next_audit_) audit(tree);
  } catch (...) {
    forget();
    throw;
  }
  writes_.reset();
  follow(tree, known_paths);
}

// A process that was not watched, such as a daemon, may have written to the same file as one that
// was. That would show in most states, so a few are compared in full.
void TreeCopy::audit(const Tree& tree) {
  next_audit_ *= 64;
  const Tree real = read_tree(root_, {.like = &tree});
  trusts_writes_ = std::all_of(real.begin(), real.end(), [&](const auto& entry) {
    const auto wanted = tree.find(entry.first);
    return wanted != tree.end() && wanted->second.content == entry.second.content;
  });
  if (!trusts_writes_) write_tree(tree, root_);
}

// Negative if it cannot be watched. It is then compared.
int TreeCopy::add_watch(const std::string& path, uint32_t mask) {
  if (inotify_.get() < 0) inotify_ = Descriptor(::inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
  return ::inotify_add_watch(inotify_.get(), join_path(root_, path).c_str(), mask | IN_DONT_FOLLOW);
}

void TreeCopy::follow(const Tree& tree, const std::unordered_set<std::string_view>& known) {
  const Events own = take_events();
  std::erase_if(files_, [&](const auto& file) {
    const uint32_t events = own.of(file.second.watch);
    const bool may_be_another = (events & IN_IGNORED) != 0 || own.are_incomplete() ||
                                ((events & kTouched) != 0 && known.contains(file.first) &&
                                 inode_at(join_path(root_, file.first)) != file.second.inode);
    return may_be_another || !known.contains(file.first);
  });
  const bool has_many = tree.size() > kFewFiles;
  directories_.clear();
  if (has_many) directories_.push_back(add_watch("", IN_MOVE_SELF));
  auto next = files_.begin();
  for (const auto& [path, node] : tree) {
    if (next != files_.end() && next->first == path) {
      (next++)->second.node = node;
    } else if (node.kind == Node::Kind::directory && has_many) {
      directories_.push_back(directories_.size() < kMaxFollowed ? add_watch(path, IN_MOVE_SELF)
                                                                : -1);
    } else if (node.kind == Node::Kind::file && (node.content.data_bytes() > kSmallFileBytes ||
                                                 (has_many && files_.size() < kMaxFollowed))) {
      if (const int watch = add_watch(path, kWritten | kTouched); watch >= 0)
        files_[path] = {node, watch, inode_at(join_path(root_, path))};
    }
  }
  if (std::count(directories_.begin(), directories_.end(), -1) > 0) directories_.clear();
}

void TreeCopy::forget() { files_.clear(); }

}  // namespace recount

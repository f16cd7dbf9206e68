#include "faults/device/replayer.h"

#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include <cstdio>

namespace recount::faults {
namespace {

using Kind = Operation::Kind;

void expect_done(bool is_done, const Operation& operation) {
  if (!is_done) fail_io("replay", "the " + operation.describe());
}

Descriptor handle_of(const std::string& path) { return File(path, O_PATH | O_NOFOLLOW).release(); }

std::string name_outside(Inode inode) { return fmt::format("outside/{}", inode); }

std::map<std::string, Inode> starting_inodes(const Tree& start) {
  return Disk(start, FileSystem::posix).current_metadata().inodes_by_path();
}

// A tree does not say which of a file's zeros were ever written, but the first direct write does.
void lay_out_zeros(const std::string& path, const Node& node, const Operation& write) {
  const Blob& content = node.content;
  const uint64_t end = std::min(write.offset + write.data.size(), content.size());
  File file(path, O_WRONLY | O_NOFOLLOW);
  for (uint64_t page = write.offset - write.offset % kPageBytes; page < end; page += kPageBytes) {
    const std::string zeros = content.read(page, std::min(kPageBytes, content.size() - page));
    if (!is_all_zeros(zeros)) continue;
    if (!write.direct->was_unwritten(page)) {
      file.write_at(page, zeros);
    } else if (::fallocate(file.fd(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                           static_cast<off_t>(page), kPageBytes) != 0) {
      fail_io("punch a hole in", write.path);
    }
  }
  node.attributes.apply_to(path);
}

}  // namespace

std::vector<Inode> inodes_of(const Operation& operation) {
  std::vector<Inode> inodes{operation.inode};
  if (!operation.entry.name.empty()) inodes.push_back(operation.entry.directory);
  if (!operation.target.name.empty()) inodes.push_back(operation.target.directory);
  return inodes;
}

void Replayer::prepare(RealFileSystem& real, const Tree& start, const Operations& operations) {
  write_tree(start, real.path(kReplayedDirectory));
  std::map<Inode, std::string> starting_paths;
  for (const auto& [path, inode] : starting_inodes(start)) starting_paths[inode] = path;
  for (size_t i = operations.size(); i-- > 0;) {
    const Operation& each = *operations[i];
    const auto path = starting_paths.find(each.inode);
    if (each.kind == Kind::write && each.direct && path != starting_paths.end()) {
      lay_out_zeros(join_path(real.path(kReplayedDirectory), path->second), start.at(path->second),
                    each);
    }
  }

  Tree outside{{"outside", {Node::Kind::directory}}};
  for (const auto& each : operations) {
    if (each->kind == Kind::create && each->was_outside)
      outside[name_outside(each->inode)] = {each->node, each->content, each->attributes};
  }
  write_tree(outside, real.path("away"));
}

Replayer::Replayer(RealFileSystem& real, const Tree& start, const Operations& operations)
    : real_(real) {
  ::getrlimit(RLIMIT_NOFILE, &former_limit_);
  const rlimit highest{former_limit_.rlim_max, former_limit_.rlim_max};
  ::setrlimit(RLIMIT_NOFILE, &highest);

  std::set<Inode> named;
  for (const auto& each : operations) {
    for (const Inode inode : inodes_of(*each)) named.insert(inode);
    if (each->kind == Kind::create && each->was_outside)
      handles_[each->inode] = handle_of(real.path("away/" + name_outside(each->inode)));
  }
  const std::string root = real.path(kReplayedDirectory);
  handles_[kAboveRoot] = handle_of(parent_path(root));
  for (const auto& [path, inode] : starting_inodes(start)) {
    if (named.contains(inode)) handles_[inode] = handle_of(join_path(root, path));
  }
}

Replayer::~Replayer() { ::setrlimit(RLIMIT_NOFILE, &former_limit_); }

int Replayer::open(Inode inode) {
  if (!open_.contains(inode)) {
    const std::string path = path_to(handles_.at(inode));
    const struct stat status = status_of(handle(inode), path);
    if (S_ISLNK(status.st_mode)) fail_io("replay", "a call on a symbolic link", ELOOP);
    open_.try_emplace(inode, path, S_ISDIR(status.st_mode) ? O_RDONLY : O_RDWR);
  }
  return open_.at(inode).fd();
}

std::string Replayer::path_of(const DirectoryEntry& entry) const {
  if (entry.directory == kAboveRoot) return real_.path(kReplayedDirectory);
  return join_path(path_to(handles_.at(entry.directory)), entry.name);
}

// Nothing if that name of it is gone.
std::optional<std::string> Replayer::path_of(Inode inode) const {
  const Descriptor& file = handles_.at(inode);
  std::string path = real_.path(read_link(path_to(file)).substr(1));
  const std::optional<struct stat> named = examine(path, false);
  if (!named || id_of(*named) != id_of(status_of(file.get(), path))) return std::nullopt;
  return path;
}

void Replayer::perform(const Operation& operation) {
  switch (operation.kind) {
    case Kind::create: return create(operation);
    case Kind::write: return write(operation);
    case Kind::truncate:
      return expect_done(
          ::ftruncate(open(operation.inode), static_cast<off_t>(operation.offset)) == 0, operation);
    case Kind::allocate:
      return expect_done(
          ::fallocate(open(operation.inode), FALLOC_FL_KEEP_SIZE,
                      static_cast<off_t>(operation.range.begin),
                      static_cast<off_t>(operation.range.end - operation.range.begin)) == 0,
          operation);
    case Kind::attributes: return change_attributes(operation.inode, operation.attributes);
    case Kind::sync:
    case Kind::sync_all: return sync(operation);
    case Kind::output: return;
    default: return change_name(operation);
  }
}

void Replayer::create(const Operation& creation) {
  if (creation.was_outside) {
    if (!creation.entry.name.empty()) change_name(creation);
    return;
  }
  if (creation.entry.name.empty()) {
    const File& made =
        open_.try_emplace(creation.inode, real_.path(""), O_TMPFILE | O_RDWR).first->second;
    handles_[creation.inode] = File(fmt::format("/proc/self/fd/{}", made.fd()), O_PATH).release();
  } else {
    const std::string path = path_of(creation.entry);
    const mode_t mode =
        creation.attributes.mode.value_or(creation.node == Node::Kind::file ? 0644 : 0755);
    expect_done((creation.node == Node::Kind::file ? ::mknod(path.c_str(), S_IFREG | mode, 0)
                 : creation.node == Node::Kind::directory
                     ? ::mkdir(path.c_str(), mode)
                     : ::symlink(creation.content.bytes().c_str(), path.c_str())) == 0,
                creation);
    handles_[creation.inode] = handle_of(path);
  }
  Attributes own = creation.attributes;
  own.modified_ns.reset();
  change_attributes(
      creation.inode,
      own.changed_since(Attributes::of(status_of(handle(creation.inode), creation.path))));
}

// A file may have a name outside that the trace does not tell of. It gets one now.
std::string Replayer::source_outside(Inode inode) {
  if (const auto known = path_of(inode); known && is_within(real_.path("away"), *known))
    return *known;
  std::string path = real_.path(fmt::format("away/{}", names_outside_++));
  if (::linkat(handle(inode), "", AT_FDCWD, path.c_str(), AT_EMPTY_PATH) != 0)
    fail_io("replay", "a name outside");
  return path;
}

void Replayer::change_name(const Operation& change) {
  const std::string path = path_of(change.entry);
  const auto move = [&](const std::string& from, const std::string& to, bool exchanges) {
    expect_done(::renameat2(AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(),
                            exchanges ? RENAME_EXCHANGE : 0) == 0,
                change);
  };
  switch (change.kind) {
    case Kind::link:
      return expect_done(
          ::linkat(handle(change.inode), "", AT_FDCWD, path.c_str(), AT_EMPTY_PATH) == 0, change);
    case Kind::unlink: return expect_done(std::remove(path.c_str()) == 0, change);
    case Kind::rename:
    case Kind::exchange: return move(path, path_of(change.target), change.kind == Kind::exchange);
    case Kind::move_out:
      return move(path, real_.path(fmt::format("away/{}", names_outside_++)), false);
    default:
      return move(source_outside(change.inode), path, change.exchanges && examine(path, false));
  }
}

void Replayer::change_attributes(Inode inode, const Attributes& changed) {
  if (changed.empty()) return;
  if (const std::optional<std::string> path = path_of(inode)) {
    changed.apply_to(*path);
  } else if (changed.mode) {
    ::chmod(path_to(handles_.at(inode)).c_str(), *changed.mode);
  }
}

void Replayer::write(const Operation& write) {
  const int fd = open(write.inode);
  if (write.direct) {
    const File direct(path_to(handles_.at(write.inode)), O_WRONLY | O_DIRECT);
    AlignedBytes bytes(write.data.size());
    write.data.copy_to(bytes.data());
    const iovec all{bytes.data(), write.data.size()};
    return expect_done(
        ::pwritev2(direct.fd(), &all, 1, static_cast<off_t>(write.offset),
                   write.direct->is_atomic ? kAtomicWrite : 0) == static_cast<ssize_t>(all.iov_len),
        write);
  }
  std::string buffer;
  write_range(fd, write.path, write.offset, write.data.view(buffer));
}

void Replayer::sync(const Operation& sync) {
  if (sync.kind == Kind::sync_all)
    return expect_done(::syncfs(File(real_.path(""), O_RDONLY).fd()) == 0, sync);
  if (sync.inode == kOutside) {
    const std::string path = real_.path(sync.node == Node::Kind::directory ? "away" : "away/file");
    const File other(path, O_RDONLY | (sync.node == Node::Kind::directory ? 0 : O_CREAT));
    return expect_done(::fsync(other.fd()) == 0, sync);
  }
  const int fd = open(sync.inode);
  if (sync.failed) {
    if (sync.node == Node::Kind::file) real_.write_back(fd, sync.range, WriteMode::fails);
    return;
  }
  if (sync.range.is_whole() || real_.guarantees().syncs_whole_files)
    return expect_done((sync.data_only ? ::fdatasync(fd) : ::fsync(fd)) == 0, sync);
  // No other call syncs a range and writes nothing.
  const uint64_t begin = sync.range.begin - sync.range.begin % kPageBytes;
  const uint64_t length = std::min(sync.range.end, kMaxFileBytes) - begin;
  void* pages = ::mmap(nullptr, length, PROT_READ, MAP_SHARED, fd, static_cast<off_t>(begin));
  expect_done(pages != MAP_FAILED, sync);
  const bool is_synced = ::msync(pages, length, MS_SYNC) == 0;
  ::munmap(pages, length);
  expect_done(is_synced, sync);
  if (!sync.data_only) real_.commit();
}

}  // namespace recount::faults

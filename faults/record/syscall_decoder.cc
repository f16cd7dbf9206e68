#include "faults/record/syscall_decoder.h"

#include <linux/falloc.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include <cstdio>
#include <cstring>
#include <filesystem>

#include "base/error.h"
#include "base/file.h"

namespace recount::faults {
namespace {

using Action = SyscallRule::Action;
using Kind = Operation::Kind;
constexpr int8_t kNone = SyscallRule::kNone;

std::optional<struct stat> examine(const std::string& path, bool follows_links = true) {
  struct stat status {};
  const int failed =
      ::fstatat(AT_FDCWD, path.c_str(), &status, follows_links ? 0 : AT_SYMLINK_NOFOLLOW);
  return failed == 0 ? std::optional(status) : std::nullopt;
}

std::string read_link(const std::string& path) {
  std::error_code gone;
  return std::filesystem::read_symlink(path, gone);
}

std::string locate(const Tracee& tracee, const Tracee::Syscall& call, SyscallRule::Place place) {
  const uint64_t fd =
      place.fd == kNone ? static_cast<uint64_t>(AT_FDCWD) : call.arguments[place.fd];
  if (place.path != kNone) return tracee.argument_path(fd, call.arguments[place.path]);
  return place.fd == kNone ? "" : tracee.descriptor_path(fd);
}

uint64_t flags_of(const SyscallDecoder::Call& call) {
  return call.rule->flags == kNone ? 0 : call.syscall.arguments[call.rule->flags];
}

uint64_t size_of(const std::optional<struct stat>& status) {
  return status ? static_cast<uint64_t>(status->st_size) : 0;
}

}  // namespace

SyscallDecoder::SyscallDecoder(const Disk& disk, const RecordOptions& options, Trace& trace)
    : options_(options), trace_(trace), paths_(disk.inode_count()) {
  std::map<std::string, Inode> inodes = disk.inodes_by_path();
  inodes[""] = 0;
  for (const auto& [path, inode] : inodes) {
    const auto status = examine(join_path(options.root, path), path.empty());
    if (!status) fail_io("examine", join_path(options.root, path));
    inodes_[{status->st_dev, status->st_ino}] = inode;
    paths_[inode] = path;
    if (path.empty()) device_ = status->st_dev;
  }
  if (const auto output = examine(options.output_path)) output_ = {output->st_dev, output->st_ino};
}

std::optional<Inode> SyscallDecoder::known(const std::optional<struct stat>& status) const {
  const auto found = status ? inodes_.find({status->st_dev, status->st_ino}) : inodes_.end();
  return found == inodes_.end() ? std::nullopt : std::optional(found->second);
}

// Nothing if the path is outside the recorded directory, or ignored.
std::optional<DirectoryEntry> SyscallDecoder::entry_of(const std::string& path) const {
  const std::optional<Inode> directory = known(examine(parent_path(path)));
  if (!directory) return std::nullopt;
  const std::string trimmed = path.substr(0, path.find_last_not_of('/') + 1);
  DirectoryEntry entry{*directory, trimmed.substr(trimmed.rfind('/') + 1)};
  return options_.ignores(path_of(entry)) ? std::nullopt : std::optional(std::move(entry));
}

std::string SyscallDecoder::path_of(const DirectoryEntry& entry) const {
  return join_path(paths_[entry.directory], entry.name);
}

std::optional<SyscallDecoder::Call> SyscallDecoder::enter(const Tracee& tracee) {
  const std::optional<Tracee::Syscall> syscall = tracee.entering();
  if (!syscall || syscall->rule >= syscall_rules().size()) return std::nullopt;
  const SyscallRule& rule = syscall_rules()[syscall->rule];
  Call call{.rule = &rule,
            .syscall = *syscall,
            .first = locate(tracee, *syscall, rule.first),
            .second = locate(tracee, *syscall, rule.second),
            .operations_before = disk_operations_};
  if (!call.first.empty()) call.before = examine(call.first, !rule.acts_on_name());
  call.is_recorded = known(call.before).has_value();
  if (!call.is_recorded) note_outside(tracee, call);
  return matters(tracee, call) ? std::optional(std::move(call)) : std::nullopt;
}

void SyscallDecoder::note_outside(const Tracee& tracee, const Call& call) {
  const Action action = call.rule->action;
  if (action == Action::sync_all) unsynced_outside_.clear();
  if (!call.before || !S_ISREG(call.before->st_mode)) return;
  const FileId file{call.before->st_dev, call.before->st_ino};
  if (action == Action::sync) unsynced_outside_.erase(file);
  if (action != Action::write || unsynced_outside_.contains(file)) return;
  if ((tracee.open_file(call.syscall.arguments[call.rule->first.fd]).flags & O_DSYNC) == 0)
    unsynced_outside_.insert(file);
}

bool SyscallDecoder::matters(const Tracee& tracee, Call& call) {
  switch (call.rule->action) {
    case Action::open:
      if (call.rule->indirect) {
        uint64_t& flags = call.syscall.arguments[call.rule->flags];
        flags = tracee.read_word(flags).value_or(0);
      }
      // A new file anywhere matters: it may take the inode number of one that was removed.
      if (call.before) return call.is_recorded || (flags_of(call) & O_TMPFILE) == O_TMPFILE;
      call.is_recorded = entry_of(call.first).has_value();
      return true;
    case Action::make:
    case Action::link: call.is_recorded = entry_of(call.first).has_value(); return true;
    case Action::rename: return call.is_recorded || entry_of(call.second);
    case Action::write:
      call.runs_alone = call.second.empty();  // a splice may wait for another tracee
      return call.is_recorded ||
             (call.before && FileId(call.before->st_dev, call.before->st_ino) == output_);
    case Action::sync: call.runs_alone = false; return call.is_recorded;
    case Action::sync_all:
      call.runs_alone = false;
      return !call.before || call.before->st_dev == device_;
    case Action::map:
      if (call.is_recorded && (call.syscall.arguments[2] & PROT_WRITE) != 0) {
        trace_.mapped.insert(*known(call.before));
      }
      return false;
    case Action::asynchronous: trace_.asynchronous_call = call.rule->name; return false;
    case Action::die: return true;
    default: return call.is_recorded;
  }
}

void SyscallDecoder::leave(const Tracee& tracee, const Call& call, int64_t result) {
  const Action action = call.rule->action;
  const Inode inode = known(call.before).value_or(0);
  if (action == Action::sync || (action == Action::sync_all && result == 0)) {
    return add({.kind = action == Action::sync ? Kind::sync : Kind::sync_all,
                .inode = inode,
                .node = call.before && S_ISDIR(call.before->st_mode) ? Node::Kind::directory
                                                                     : Node::Kind::file,
                .failed = result < 0,
                .overlapped = disk_operations_ - call.operations_before});
  }
  if (result < 0) return;
  switch (action) {
    case Action::open: return opened(tracee, call, static_cast<uint64_t>(result));
    case Action::make:
      if (const auto made = examine(call.first, false)) inodes_.erase({made->st_dev, made->st_ino});
      return appeared(call.first);
    case Action::link: return appeared(call.first);
    case Action::unlink:
      if (const auto entry = entry_of(call.first)) {
        add({.kind = Kind::unlink, .inode = inode, .entry = *entry, .path = path_of(*entry)});
      }
      return;
    case Action::rename: return renamed(call);
    case Action::write: return written(tracee, call, static_cast<uint64_t>(result));
    case Action::truncate: return add_resize(inode, call);
    case Action::allocate: return allocated(call);
    case Action::clone_file:
      return add_contents(inode, call.first, 0, size_of(examine(call.first)));
    default: return;
  }
}

void SyscallDecoder::opened(const Tracee& tracee, const Call& call, uint64_t fd) {
  const bool nameless = (flags_of(call) & O_TMPFILE) == O_TMPFILE;
  if (call.before && !nameless) {
    if (S_ISREG(call.before->st_mode)) add_resize(*known(call.before), call);
    return;
  }
  const std::optional<struct stat> made = examine(tracee.descriptor_path(fd));
  if (!made) return;
  inodes_.erase({made->st_dev, made->st_ino});
  if (!nameless) return appeared(read_link(tracee.descriptor_path(fd)));
  if (call.is_recorded) add_inode(*made, {*known(call.before), ""});
}

// A name has come to be. What it names is new, known, or has come in from outside with contents.
void SyscallDecoder::appeared(const std::string& path) {
  const std::optional<DirectoryEntry> entry = entry_of(path);
  const std::optional<struct stat> status = examine(path, false);
  if (!entry || !status) return;
  if (const std::optional<Inode> inode = known(status); inode && !S_ISDIR(status->st_mode)) {
    paths_[*inode] = path_of(*entry);
    add({.kind = Kind::link, .inode = *inode, .entry = *entry});
  } else if (S_ISLNK(status->st_mode)) {
    add_inode(*status, *entry, read_link(path));
  } else if (S_ISREG(status->st_mode)) {
    if (unsynced_outside_.erase({status->st_dev, status->st_ino}) > 0) {
      add_contents(add_inode(*status, *entry), path, 0, size_of(status));
    } else {
      add_inode(*status, *entry, read_back(0, path, 0, size_of(status)));
    }
  } else if (S_ISDIR(status->st_mode)) {
    add_inode(*status, *entry);
    for (const std::string& name : list_directory(path)) appeared(join_path(path, name));
  }
}

void SyscallDecoder::renamed(const Call& call) {
  const bool exchanges = (flags_of(call) & RENAME_EXCHANGE) != 0;
  std::optional<DirectoryEntry> from = call.is_recorded ? entry_of(call.first) : std::nullopt;
  const std::optional<DirectoryEntry> to = entry_of(call.second);
  // Between two names of one file, rename does nothing.
  if (!exchanges && examine(call.first, false)) return;
  if (!to) {
    if (from)
      add({.kind = Kind::unlink,
           .inode = *known(call.before),
           .entry = *from,
           .path = path_of(*from)});
    return;
  }
  if (!from) {
    // From outside: made under a name that nothing has, then moved in one step like any other.
    const std::string path = join_path(options_.root, path_of(*to));
    const size_t creation = trace_.operations.size();
    inodes_.erase({call.before->st_dev, call.before->st_ino});
    appeared(path);
    if (trace_.operations.size() == creation) return;
    const bool output_came_first = trace_.operations[creation].kind == Kind::output;
    Operation& made = trace_.operations[creation + (output_came_first ? 1 : 0)];
    made.entry.name = fmt::format(".incoming-{}", made.inode);
    from = made.entry;
  }
  const Inode inode = *known(call.before);
  paths_[inode] = path_of(*to);
  add({.kind = exchanges ? Kind::exchange : Kind::rename,
       .inode = inode,
       .entry = *from,
       .target = *to,
       .path = path_of(*from),
       .target_path = path_of(*to)});
}

void SyscallDecoder::written(const Tracee& tracee, const Call& call, uint64_t count) {
  const SyscallRule& rule = *call.rule;
  const Tracee::OpenFile file = tracee.open_file(call.syscall.arguments[rule.first.fd]);
  const uint64_t given = rule.offset == kNone ? 0 : call.syscall.arguments[rule.offset];
  uint64_t end = file.position;
  if ((file.flags & O_APPEND) != 0 || (flags_of(call) & RWF_APPEND) != 0) {
    end = size_of(examine(call.first));
  } else if (rule.indirect) {
    if (given != 0) end = tracee.read_word(given).value_or(0);
  } else if (rule.offset != kNone && given != ~uint64_t{0}) {
    end = given + count;
  }
  const bool synchronous =
      (file.flags & O_DSYNC) != 0 || (flags_of(call) & (RWF_DSYNC | RWF_SYNC)) != 0;
  if (end < count) return;
  if (call.is_recorded)
    return add_contents(*known(call.before), call.first, end - count, count, synchronous);
  // Kept here, since a program that opens /dev/stdout anew truncates the file.
  trace_.operations.push_back({.kind = Kind::output,
                               .offset = output_bytes_ += count,
                               .data = read_back(0, call.first, end - count, count)});
}

void SyscallDecoder::allocated(const Call& call) {
  const Inode inode = *known(call.before);
  const uint64_t mode = flags_of(call);
  const uint64_t offset = call.syscall.arguments[call.rule->offset];
  const uint64_t size = size_of(examine(call.first));
  add_resize(inode, call);
  if (offset >= size) return;
  if ((mode & (FALLOC_FL_COLLAPSE_RANGE | FALLOC_FL_INSERT_RANGE)) != 0) {
    add_contents(inode, call.first, offset, size - offset);
  } else if ((mode & (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE)) != 0) {
    add_contents(inode, call.first, offset, std::min(call.syscall.arguments[3], size - offset));
  }
}

Inode SyscallDecoder::add_inode(const struct stat& status, const DirectoryEntry& entry,
                                std::string durable) {
  const auto inode = static_cast<Inode>(paths_.size());
  inodes_[{status.st_dev, status.st_ino}] = inode;
  paths_.push_back(path_of(entry));
  const Node::Kind plain = S_ISLNK(status.st_mode) ? Node::Kind::symlink : Node::Kind::file;
  add({.kind = Kind::create,
       .inode = inode,
       .entry = entry,
       .node = S_ISDIR(status.st_mode) ? Node::Kind::directory : plain,
       .data = std::move(durable)});
  return inode;
}

std::string SyscallDecoder::read_back(Inode inode, const std::string& path, uint64_t offset,
                                      uint64_t count) {
  if (count == 0) return "";
  recorded_bytes_ += count;
  if (recorded_bytes_ > kMaxTraceBytes || offset > kMaxTraceBytes) {
    fail(Error::Kind::unjudged, "the trace has passed its limit of {} GiB, at a write to {}",
         kMaxTraceBytes >> 30, paths_[inode]);
  }
  std::string data(count, '\0');
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (file.get() < 0)
    fail(Error::Kind::unjudged, "the recorder cannot read back {}: {}", paths_[inode],
         std::strerror(errno));
  for (size_t done = 0; done < count;) {
    const ssize_t read =
        ::pread(file.get(), &data[done], count - done, static_cast<off_t>(offset + done));
    if (read <= 0) fail_io("read back a write to", paths_[inode], read == 0 ? ENODATA : errno);
    done += static_cast<size_t>(read);
  }
  return data;
}

void SyscallDecoder::add_contents(Inode inode, const std::string& path, uint64_t offset,
                                  uint64_t count, bool synchronous) {
  if (count == 0) return;
  add({.kind = Kind::write,
       .inode = inode,
       .offset = offset,
       .data = read_back(inode, path, offset, count),
       .synchronous = synchronous});
}

void SyscallDecoder::add_resize(Inode inode, const Call& call) {
  const uint64_t size = size_of(examine(call.first));
  if (size > kMaxTraceBytes) {
    fail(Error::Kind::unjudged, "{} is larger than the limit of {} GiB", paths_[inode],
         kMaxTraceBytes >> 30);
  }
  if (size != size_of(call.before)) add({.kind = Kind::truncate, .inode = inode, .offset = size});
}

// The caller is still stopped, so no output until now can have relied on its operation.
void SyscallDecoder::add(Operation operation) {
  if (const uint64_t size = options_.output_size ? options_.output_size() : 0;
      size > output_bytes_) {
    trace_.operations.push_back({.kind = Kind::output, .offset = output_bytes_ = size});
  }
  if (operation.path.empty()) operation.path = paths_[operation.inode];
  trace_.operations.push_back(std::move(operation));
  ++disk_operations_;
}

// Modes are not modelled, so a new file is executable in every state if it ends up so.
void SyscallDecoder::finish() {
  for (Operation& operation : trace_.operations) {
    if (operation.kind != Kind::create || operation.node != Node::Kind::file) continue;
    const auto status = examine(join_path(options_.root, paths_[operation.inode]), false);
    if (known(status) == operation.inode && (status->st_mode & S_IXUSR) != 0) {
      operation.node = Node::Kind::executable;
    }
  }
}

}  // namespace recount::faults

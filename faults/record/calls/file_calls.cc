// The part of SyscallDecoder for calls that name a file, by a path or a descriptor.

#include "base/error.h"
#include "faults/record/calls/syscall_decoder.h"

#include <linux/falloc.h>
#include <linux/fs.h>
#include <linux/openat2.h>
#include <sys/uio.h>
#include <unistd.h>

#include <climits>
#include <cstdio>

namespace recount::faults {
namespace {

using Action = SyscallRule::Action;
using Kind = Operation::Kind;
using Call = SyscallDecoder::Call;

// Whether it is an openat2() for which "/" is its directory.
bool has_own_root(const Tracee& tracee, const Call& call) {
  if (call.rule->action != Action::open || !call.rule->indirect) return false;
  const std::optional<open_how> how = tracee.read<open_how>(call.flags());
  return how && (how->resolve & RESOLVE_IN_ROOT) != 0;
}

// Whether a symbolic link at the end of its first path is followed.
bool follows_links(const Tracee& tracee, const Call& call) {
  const SyscallRule& rule = *call.rule;
  if (rule.action != Action::attributes) return !rule.acts_on_name();
  if (rule.first.fd != SyscallRule::kNone &&
      call.first.path == tracee.descriptor_path(call.argument(rule.first.fd)))
    return true;
  return !rule.stops_at_link && (call.flags() & AT_SYMLINK_NOFOLLOW) == 0;
}

// Where a write begins that has written `count` bytes by now, to a file of that size.
uint64_t start_of_write(const Tracee& tracee, const Call& call, const Tracee::OpenFile& file,
                        uint64_t size_bytes, uint64_t count) {
  const SyscallRule& rule = *call.rule;
  const uint64_t given = rule.offset == SyscallRule::kNone ? 0 : call.argument(rule.offset);
  if (WriteFlags::of(file.flags, call.flags()).appends) return size_bytes - count;
  if (rule.indirect && given != 0) return tracee.read<uint64_t>(given).value_or(count) - count;
  return !rule.indirect && rule.offset != SyscallRule::kNone && given != ~uint64_t{0}
             ? given
             : file.position - count;
}

Tracee::OpenFile open_file_of(const Tracee& tracee, const Call& call) {
  return call.file.get() >= 0 ? Tracee::OpenFile::of(call.file)
                              : tracee.open_file(call.argument(call.rule->first.fd));
}

// For what cannot be read back. At most `count`.
std::string bytes_given_to(const Tracee& tracee, const Call& call, uint64_t count) {
  if (call.rule->counted)
    return tracee.read_bytes(call.argument(1), std::min(count, call.argument(2)));
  std::string bytes;
  for (const iovec& part :
       tracee.read_array<iovec>(call.argument(1), std::min<uint64_t>(call.argument(2), IOV_MAX))) {
    bytes += tracee.read_bytes(reinterpret_cast<uint64_t>(part.iov_base),
                               std::min<uint64_t>(part.iov_len, count - bytes.size()));
  }
  return bytes;
}

std::optional<DirectWrite> direct_write_of(const Mirror& mirror, const Tracee& tracee,
                                           const Call& call) {
  if (call.file.get() >= 0 && (::fcntl(call.file.get(), F_GETFL) & O_DIRECT) == 0)
    return std::nullopt;
  const Tracee::OpenFile file = open_file_of(tracee, call);
  const uint64_t offset = start_of_write(tracee, call, file, size_of(call.before), 0);
  const uint64_t count = call.rule->counted ? std::min(call.argument(2), kMaxCallBytes)
                                            : bytes_given_to(tracee, call, kMaxCallBytes).size();
  return examine_direct_write(mirror, *call.inode, call.first.path, {offset, offset + count},
                              WriteFlags::of(file.flags, call.flags()));
}

}  // namespace

std::string SyscallDecoder::locate(const Tracee& tracee, const Call& call,
                                   SyscallRule::Place place) {
  const uint64_t fd =
      place.fd == SyscallRule::kNone ? static_cast<uint64_t>(AT_FDCWD) : call.argument(place.fd);
  if (place.path != SyscallRule::kNone && has_own_root(tracee, call))
    return tracee.descriptor_path(fd) + "/" + tracee.read_string(call.argument(place.path));
  if (place.path != SyscallRule::kNone) return tracee.argument_path(fd, call.argument(place.path));
  return place.fd == SyscallRule::kNone ? "" : tracee.descriptor_path(fd);
}

// The open file is the tracee's own, so its position and flags apply. What else a write depends on
// is the writer's size limit, its right to keep set-id bits, and the alignment of a direct write.
std::optional<int64_t> SyscallDecoder::perform(const Tracee& tracee, Call& call) const {
  const uint64_t count = call.argument(2);
  if (!call.rule->counted || call.file.get() < 0 || !call.before || count > kChunkBytes ||
      (call.before->st_mode & (S_IFMT | S_ISUID | S_ISGID)) != S_IFREG || !may_perform_ ||
      (::fcntl(call.file.get(), F_GETFL) & (O_DIRECT | O_DSYNC)) != 0 ||
      has_size_limit(tracee.tid()))
    return std::nullopt;
  std::string bytes = tracee.read_bytes(call.argument(1), count);
  if (bytes.size() < count) return std::nullopt;
  const ssize_t written = call.rule->offset == SyscallRule::kNone
                              ? ::write(call.file.get(), bytes.data(), count)
                              : ::pwrite(call.file.get(), bytes.data(), count,
                                         static_cast<off_t>(call.argument(call.rule->offset)));
  // One that fails has done nothing, and the tracee is to get an error of its own.
  if (written < 0) return std::nullopt;
  bytes.resize(written);
  call.written = std::move(bytes);
  return written;
}

FailableCall SyscallDecoder::describe_in_full(const Tracee& tracee, const Call& call) const {
  FailableCall described = describe(call);
  described.writes = call.rule->action == Action::write && !call.point;
  if (!described.writes || !call.rule->writes_from_memory()) return described;
  const Tracee::OpenFile file = open_file_of(tracee, call);
  described.offset = start_of_write(tracee, call, file, size_of(call.before), 0);
  described.bytes = bytes_given_to(tracee, call, kMaxCallBytes);
  return described;
}

void SyscallDecoder::note_lookups(const Tracee& tracee, const Call& call) {
  for (const SyscallRule::Place place : {call.rule->first, call.rule->second}) {
    if (place.path == SyscallRule::kNone) continue;
    const std::string path = real_path(locate(tracee, call, place));
    if (!path.empty()) mirror_.note_lookup(path, call.rule->action == Action::open);
  }
}

bool SyscallDecoder::enter_on_files(const Tracee& tracee, Call& call) {
  const SyscallRule& rule = *call.rule;
  if (rule.action == Action::attributes && !mirror_.options().keeps_attributes) return false;
  call.first.path = locate(tracee, call, rule.first);
  call.second.path = locate(tracee, call, rule.second);
  if (rule.action == Action::write || rule.action == Action::sync)
    call.file = files_.borrow(tracee, call.argument(rule.first.fd));
  if (rule.acts_on_name()) files_.close_readers();
  if (call.file.get() >= 0) {
    call.before = examine(call.file);
  } else if (!call.first.path.empty()) {
    call.before = examine(call.first.path, follows_links(tracee, call));
  }
  if (!call.before && tracee.is_out_of_reach())
    refuse_to_follow(
        "a process that is not dumpable or has changed its user, without CAP_SYS_PTRACE");
  call.inode = mirror_.known(call.before);
  // A number that was reused unseen, by a socket or a pipe, is no recorded file.
  if (call.inode && !kind_of(*call.before)) call.inode.reset();
  call.is_recorded = call.inode && call.inode != kAboveRoot;
  if (rule.acts_on_name() || (rule.action == Action::open && !call.before)) {
    call.first.entry = mirror_.entry_of(call.first.path);
    if (rule.action == Action::rename) {
      call.second.entry = mirror_.entry_of(call.second.path);
      call.second.was_taken = !call.second.entry && examine(call.second.path, false);
    }
    call.is_recorded = call.first.entry || call.second.entry;
  }
  if (call.is_recorded || mirror_.is_output(call.before) || mirror_.may_be_answer(call.before) ||
      rule.action == Action::sync_all)
    look();
  if (rule.action == Action::reflink || rule.may_clone) note_clone(tracee, call);

  switch (rule.action) {
    case Action::open:
      if (rule.indirect) {
        uint64_t& flags = call.syscall.arguments[rule.flags];
        flags = tracee.read<uint64_t>(flags).value_or(0);
      }
      if (is_outside_file(call) &&
          (rule.flags == SyscallRule::kNone || (call.flags() & O_TRUNC) != 0))
        outside_.will_change(call.first.path, *call.before, 0);
      return !call.before || call.is_recorded || is_outside_file(call) ||
             (call.flags() & O_TMPFILE) == O_TMPFILE;
    case Action::write: return enter_write(tracee, call);
    case Action::sync:
    case Action::sync_all:
      call.runs_alone = false;
      call.start = mirror_.now();
      return call.inode || mirror_.is_on_our_device(call.before) || call.first.path.empty();
    case Action::truncate:
    case Action::allocate:
    case Action::reflink:
      if (is_outside_file(call)) outside_.will_change(call.first.path, *call.before, 0);
      return call.is_recorded || is_outside_file(call);
    case Action::attributes:
      if (!call.inode && mirror_.is_on_our_device(call.before))
        outside_.will_change_attributes(*call.before);
      return call.is_recorded;
    default: return true;
  }
}

// A call names its file by a descriptor, by a path, or by the two together. It is not marked as
// recorded, so it is never made to fail.
bool SyscallDecoder::enter_unknown(const Tracee& tracee, Call& call) const {
  constexpr int8_t kNone = SyscallRule::kNone;
  std::vector<SyscallRule::Place> places{{0, 1}, {0, kNone}, {kNone, 0}};
  if (call.rule->first.fd != kNone) places = {call.rule->first};
  for (const SyscallRule::Place place : places) {
    if (place.path != kNone && tracee.read_string(call.argument(place.path)).empty()) continue;
    call.inode = mirror_.known(examine(locate(tracee, call, place)));
    if (call.inode && call.inode != kAboveRoot) break;
  }
  call.runs_alone = false;  // it may wait for another tracee
  return call.inode && call.inode != kAboveRoot;
}

void SyscallDecoder::note_unknown(const Call& call) {
  const std::string path = mirror_.path_of(*call.inode);
  mirror_.note_unobserved(
      fmt::format("what {} {} did to {}", call.rule->name,
                  call.rule->number == SyscallRule::kNone
                      ? fmt::format("{:#x}", static_cast<uint32_t>(call.argument(1)))
                      : std::to_string(call.syscall.number),
                  path.empty() ? "." : path));
}

void SyscallDecoder::note_clone(const Tracee& tracee, const Call& call) {
  uint64_t source = call.argument(call.rule->may_clone ? 0 : 2);
  if (!call.rule->may_clone && static_cast<uint32_t>(call.argument(1)) == FICLONERANGE)
    source = tracee.read<file_clone_range>(source).value_or(file_clone_range{}).src_fd;
  for (const Status& end : {call.before, examine(tracee.descriptor_path(source))}) {
    if (end && S_ISREG(end->st_mode)) mirror_.note_clone(mirror_.known(end));
  }
}

bool SyscallDecoder::enter_write(const Tracee& tracee, Call& call) {
  const bool is_output = mirror_.is_output(call.before);
  if (!call.is_recorded && !is_output && call.before && S_ISREG(call.before->st_mode))
    links_.note_change_to(call.first.path);
  call.runs_alone = call.second.path.empty();  // a splice may wait for another tracee
  if (call.is_recorded && call.rule->writes_from_memory())
    call.direct = direct_write_of(mirror_, tracee, call);
  if (!is_outside_file(call)) return call.is_recorded || is_output;
  const Tracee::OpenFile file = open_file_of(tracee, call);
  outside_.will_change(call.first.path, *call.before,
                       start_of_write(tracee, call, file, size_of(call.before), 0));
  return true;
}

Operation SyscallDecoder::change_by(const Call& call) const {
  Operation change{.inode = *call.inode};
  if (mirror_.options().keeps_attributes)
    change.modified_ns = mirror_.time_of(call.examine_first());
  return change;
}

void SyscallDecoder::leave_on_files(const Tracee& tracee, const Call& call, uint64_t result) {
  switch (call.rule->action) {
    case Action::open: return opened(tracee, call, result);
    case Action::make: return names_.made(call.first);
    case Action::link: return names_.linked(call.first);
    case Action::unlink:
      if (call.before && call.before->st_nlink == 1) outside_.forget(id_of(*call.before));
      return names_.removed(call.first);
    case Action::rename:
      return names_.renamed(call.first, call.second, (call.flags() & RENAME_EXCHANGE) != 0);
    case Action::write: return written(tracee, call, result);
    case Action::truncate: return resized(call);
    case Action::allocate: return allocated(call);
    case Action::reflink:
      if (call.inode) return add_clone(mirror_, change_by(call), call.first.path);
      return outside_.wrote(id_of(*call.before), {});
    case Action::attributes:
      if (const Status after = examine(call.first.path, follows_links(tracee, call)))
        changed_attributes(call, *after);
      return;
    default: return;
  }
}

void SyscallDecoder::opened(const Tracee& tracee, const Call& call, uint64_t fd) {
  if ((call.flags() & O_TMPFILE) == O_TMPFILE) {
    if (const Status made = examine(tracee.descriptor_path(fd)))
      names_.made_nameless(*made, call.inode);
  } else if (!call.before) {
    // The name may have been a link to where the file now is.
    const std::string path = tracee.descriptor_target(fd);
    names_.made({path, mirror_.entry_of(path)});
  } else if (S_ISREG(call.before->st_mode)) {
    resized(call);
  }
}

void SyscallDecoder::resized(const Call& call) {
  const Status after = call.examine_first();
  if (!after) return;
  if (after->st_size == call.before->st_size) {
    // It changes nothing, but the file system stores that size.
    if (call.inode && call.rule->action == Action::truncate && after->st_size > 0)
      mirror_.add({.kind = Kind::truncate, .inode = *call.inode, .offset = size_of(after)});
    return;
  }
  if (call.inode) return add_resize(mirror_, change_by(call), size_of(after));
  links_.note_change_to(call.first.path);
  outside_.resized(id_of(*after), size_of(after));
}

void SyscallDecoder::allocated(const Call& call) {
  const ByteRange range{call.argument(2), call.argument(2) + call.argument(3)};
  if (call.inode) return add_allocation(mirror_, change_by(call), call.flags(), range);
  resized(call);
  if ((call.flags() & ~FALLOC_FL_KEEP_SIZE) == 0) return;
  const bool shifts = (call.flags() & (FALLOC_FL_COLLAPSE_RANGE | FALLOC_FL_INSERT_RANGE)) != 0;
  outside_.wrote(id_of(*call.before), {range.begin, shifts ? UINT64_MAX : range.end});
}

Slice SyscallDecoder::read_back(const Call& call, const std::string& name, ByteRange range) {
  if (call.written) return *call.written;
  const std::string path = call.file.get() >= 0 ? path_to(call.file) : call.first.path;
  const uint64_t count = range.end - range.begin;
  const int file = files_.reader_of(id_of(*call.before), path, name);
  Slice data = count <= kChunkBytes ? read_range(file, name, range.begin, count)
                                    : mirror_.spool().copy(file, name, range.begin, count);
  if (data.size() < count) fail_io("read back a write to", name, ENODATA);
  return data;
}

void SyscallDecoder::printed(const Tracee& tracee, const Call& call, uint64_t count) {
  if (!S_ISREG(call.before->st_mode)) {
    if (!call.rule->writes_from_memory())
      refuse_to_follow(fmt::format("output to a terminal by {}", call.rule->name));
    return mirror_.add_output(*call.before, bytes_given_to(tracee, call, count));
  }
  const uint64_t offset = start_of_write(tracee, call, open_file_of(tracee, call),
                                         size_of(call.examine_first()), count);
  mirror_.add_output(*call.before, read_back(call, "the output", {offset, offset + count}));
}

void SyscallDecoder::written(const Tracee& tracee, const Call& call, uint64_t count) {
  const Status after = call.examine_first();
  if (count == 0 || !after) return;
  if (!call.inode && mirror_.is_output(call.before)) return printed(tracee, call, count);
  const Tracee::OpenFile file = open_file_of(tracee, call);
  const WriteFlags flags = WriteFlags::of(file.flags, call.flags());
  const uint64_t offset = start_of_write(tracee, call, file, size_of(after), count);
  const ByteRange range{offset, offset + count};
  if (!call.inode) {
    if (!is_outside_file(call)) return;
    outside_.wrote(id_of(*after), range);
    if (flags.syncs) outside_.synced(call.first.path, *after, flags.sync_of(range), mirror_.now());
    return;
  }
  if (mirror_.options().injection)
    writers_of_[*call.inode].emplace(tracee.process(), call.argument(call.rule->first.fd));
  const std::string name = mirror_.path_of(*call.inode);
  Slice data = read_back(call, name, range);
  changed_attributes(call, *after);  // a write takes the set-id bits away
  mirror_.add({.inode = *call.inode,
               .offset = offset,
               .data = std::move(data),
               .modified_ns = mirror_.time_of(after),
               .direct = call.direct,
               .way = flags.syncs ? Operation::Way::synchronous : Operation::Way::plain,
               .path = name});
  add_sync_after_write(mirror_, *call.inode,
                       call.file.get() >= 0
                           ? call.file.get()
                           : files_.reader_of(id_of(*after), call.first.path, name),
                       range, flags);
}

void SyscallDecoder::synced(const Call& call, int64_t result) {
  if (call.rule->action == Action::sync_all) {
    if (result < 0) return;
    outside_.synced_all();
    return mirror_.add_sync({.kind = Kind::sync_all}, call.start);
  }
  // These never got as far as the data.
  if (result == -EBADF || result == -EINVAL) return;
  if (const Status after = call.examine_first(); after && result == 0 && !call.is_recorded)
    outside_.synced(call.first.path, *after, {.data_only = call.rule->data_only}, call.start);
  if (!call.inode) return;
  writers_of_.erase(*call.inode);
  mirror_.add_sync({.kind = Kind::sync,
                    .inode = *call.inode,
                    .data_only = call.rule->data_only,
                    .failed = result < 0},
                   call.start);
  if (result < 0) undo_unsynced_writes(mirror_, *call.inode, call.first.path);
}

// A time that is set counts even if it is the same, so that two runs give the same operations.
void SyscallDecoder::changed_attributes(const Call& call, const struct stat& after) {
  const Attributes now = mirror_.attributes_of(after);
  Attributes changed = now.changed_since(mirror_.attributes_of(call.before));
  changed.modified_ns = call.rule->sets_time ? now.modified_ns : std::nullopt;
  if (!changed.empty())
    mirror_.add({.kind = Kind::attributes, .inode = *call.inode, .attributes = changed});
}

}  // namespace recount::faults

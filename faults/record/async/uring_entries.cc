#include "faults/record/async/uring_entries.h"

#include <linux/io_uring.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace recount::faults {
namespace {

using AsyncAction = AsyncRequest::Action;

// Newer than the oldest headers that this builds with.
constexpr uint8_t kTruncate = 55;
constexpr uint8_t kReadVectorFixed = 60;
constexpr uint8_t kWriteVectorFixed = 61;
constexpr uint8_t kLastKnown = 62;

constexpr uint64_t kMaxSlots = uint64_t{1} << 20;
constexpr uint64_t kAtPosition = ~uint64_t{0};

AsyncAction action_of(uint8_t opcode) {
  switch (opcode) {
    case IORING_OP_WRITE:
    case IORING_OP_WRITEV:
    case IORING_OP_WRITE_FIXED:
    case kWriteVectorFixed:
    case IORING_OP_SPLICE: return AsyncAction::write;
    case IORING_OP_FSYNC: return AsyncAction::sync;
    case IORING_OP_FALLOCATE: return AsyncAction::allocate;
    case kTruncate: return AsyncAction::truncate;
    case IORING_OP_OPENAT:
    case IORING_OP_OPENAT2: return AsyncAction::open;
    case IORING_OP_MKDIRAT: return AsyncAction::make_directory;
    case IORING_OP_SYMLINKAT: return AsyncAction::make_symlink;
    case IORING_OP_LINKAT: return AsyncAction::link;
    case IORING_OP_UNLINKAT: return AsyncAction::unlink;
    case IORING_OP_RENAMEAT: return AsyncAction::rename;
    default: return AsyncAction::other;
  }
}

bool gives_zero(uint8_t opcode) {
  return opcode == IORING_OP_NOP || opcode == IORING_OP_CLOSE || opcode == IORING_OP_STATX ||
         opcode == IORING_OP_FADVISE || opcode == IORING_OP_MADVISE ||
         opcode == IORING_OP_SYNC_FILE_RANGE;
}

// Where a request puts what it reads. With several buffers, that is taken to be anywhere.
std::optional<ByteRange> memory_filled_by(const io_uring_sqe& entry) {
  const uint8_t opcode = entry.opcode;
  if (opcode == IORING_OP_READV || opcode == kReadVectorFixed || opcode == IORING_OP_RECVMSG)
    return ByteRange();
  if (opcode != IORING_OP_READ && opcode != IORING_OP_READ_FIXED && opcode != IORING_OP_RECV)
    return std::nullopt;
  return ByteRange{entry.addr, entry.addr + entry.len};
}

bool overlap(const ByteRange& a, const ByteRange& b) { return a.begin < b.end && b.begin < a.end; }

// The links in it are resolved now.
std::string path_at(const Tracee& tracee, uint64_t directory_fd, uint64_t address, bool follows) {
  std::string path = tracee.argument_path(directory_fd, address);
  while (path.size() > 1 && path.back() == '/') path.pop_back();
  return follows ? real_path(path) : join_path(real_path(parent_path(path)), last_part(path));
}

}  // namespace

AsyncRequest UringEntries::read(const io_uring_sqe& entry, uint64_t number, Batch& batch) {
  AsyncRequest request{.tag = entry.user_data,
                       .action = action_of(entry.opcode),
                       .gives_zero = gives_zero(entry.opcode),
                       .drains = (entry.flags & IOSQE_IO_DRAIN) != 0,
                       .is_silent = (entry.flags & IOSQE_CQE_SKIP_SUCCESS) != 0};
  if (const std::optional<ByteRange> memory = memory_filled_by(entry))
    batch.filled.push_back(*memory);
  switch (request.action) {
    case AsyncAction::other: read_on_slots(entry, batch); break;
    case AsyncAction::open: read_open(entry, number, batch.tracee, request); break;
    case AsyncAction::write:
    case AsyncAction::sync:
    case AsyncAction::allocate:
    case AsyncAction::truncate: read_on_file(entry, batch, request); break;
    default: read_on_names(entry, batch.tracee, request);
  }
  return request;
}

std::shared_ptr<RequestedFile> UringEntries::file_of(const io_uring_sqe& entry, Batch& batch) {
  if ((entry.flags & IOSQE_FIXED_FILE) == 0) {
    std::shared_ptr<RequestedFile>& file = batch.files[entry.fd];
    if (!file) file = RequestedFile::of(mirror_, batch.tracee, entry.fd);
    return file;
  }
  const auto found = slots_.find(entry.fd);
  if (found == slots_.end()) return std::make_shared<RequestedFile>();
  RequestedFile& file = *found->second;
  // Since it was registered, it may have been moved in, or written through its descriptor.
  if (!file.inode && !file.opened_by) file.inode = mirror_.known(file.status);
  if (entry.off == kAtPosition && file.fd >= 0 && !batch.files.contains(file.fd)) {
    const auto& now = batch.files[file.fd] = RequestedFile::of(mirror_, batch.tracee, file.fd);
    if (now->status && file.status && id_of(*now->status) == id_of(*file.status))
      file.position = now->position;
  }
  return found->second;
}

void UringEntries::read_on_file(const io_uring_sqe& entry, Batch& batch, AsyncRequest& request) {
  request.file = file_of(entry, batch);
  const RequestedFile& file = *request.file;
  if (entry.off != kAtPosition) request.offset = entry.off;
  if (!effects_.matters(file)) {
    request = {.tag = request.tag, .drains = request.drains, .is_silent = request.is_silent};
  } else if (request.action == AsyncAction::sync) {
    request.data_only = (entry.fsync_flags & IORING_FSYNC_DATASYNC) != 0;
    if (entry.off + entry.len > 0) request.range = {entry.off, entry.off + std::max(entry.len, 1U)};
  } else if (request.action == AsyncAction::allocate) {
    request.offset = entry.off;
    request.length = entry.addr;
    request.flags = entry.len;
  } else if (request.action == AsyncAction::truncate) {
    request.length = entry.off;
  } else {
    read_write(entry, batch, request);
  }
}

// What a write takes from a pipe, or from a read that it waits for, is read back when it is done.
void UringEntries::read_write(const io_uring_sqe& entry, Batch& batch,
                              AsyncRequest& request) const {
  const RequestedFile& file = *request.file;
  if (entry.opcode == IORING_OP_SPLICE) {
    request.length = entry.len;
  } else {
    request.flags = entry.rw_flags;
    const bool is_vector = entry.opcode == IORING_OP_WRITEV || entry.opcode == kWriteVectorFixed;
    const ByteRange memory =
        is_vector ? ByteRange() : ByteRange{entry.addr, entry.addr + entry.len};
    const bool is_unfilled = batch.waits && std::any_of(batch.filled.begin(), batch.filled.end(),
                                                        [&](const ByteRange& filled) {
                                                          return overlap(filled, memory);
                                                        });
    const bool is_wanted = file.inode || file.opened_by || mirror_.is_output(file.status);
    read_buffers(batch.tracee, entry.addr, entry.len, is_vector, is_wanted && !is_unfilled,
                 request);
  }
  if (!request.data && file.inode) request.file->hold();
  if (!request.offset || WriteFlags::of(file.flags, request.flags).appends ||
      !(file.inode || file.opened_by))
    return;
  const ByteRange range{*request.offset, *request.offset + request.length};
  for (const auto& [other, unread] : batch.unread) {
    if (other == &file && overlap(unread, range))
      refuse_to_follow("an io_uring chain that reads data, writes it, and then writes over it");
  }
  if (!request.data) batch.unread.emplace_back(&file, range);
}

void UringEntries::read_on_names(const io_uring_sqe& entry, const Tracee& tracee,
                                 AsyncRequest& request) const {
  if (request.action == AsyncAction::make_symlink) {
    request.source = tracee.read_string(entry.addr);
    request.path = path_at(tracee, entry.fd, entry.addr2, false);
  } else if (request.action == AsyncAction::rename || request.action == AsyncAction::link) {
    request.flags = entry.rename_flags;
    const bool follows = request.action == AsyncAction::link &&
                         (entry.hardlink_flags & (AT_SYMLINK_FOLLOW | AT_EMPTY_PATH)) != 0;
    request.source = path_at(tracee, entry.fd, entry.addr, follows);
    request.path = path_at(tracee, entry.len, entry.addr2, false);
  } else {
    request.path = path_at(tracee, entry.fd, entry.addr, false);
  }
}

void UringEntries::read_open(const io_uring_sqe& entry, uint64_t number, const Tracee& tracee,
                             AsyncRequest& request) {
  request.flags = entry.opcode == IORING_OP_OPENAT ? entry.open_flags
                                                   : tracee.read<uint64_t>(entry.addr2).value_or(0);
  request.path = path_at(tracee, entry.fd, entry.addr, true);
  request.file = std::make_shared<RequestedFile>(RequestedFile{.status = examine(request.path),
                                                               .path = request.path,
                                                               .flags = request.flags,
                                                               .opened_by = number});
  if (entry.file_index == IORING_FILE_INDEX_ALLOC) {
    awaiting_slots_[number] = request.file;
  } else if (entry.file_index != 0) {
    slots_[entry.file_index - 1] = request.file;
  }
}

void UringEntries::read_on_slots(const io_uring_sqe& entry, Batch& batch) {
  const auto is_recorded = [](const std::shared_ptr<RequestedFile>& file) {
    return file && (file->inode || file->opened_by);
  };
  if (entry.opcode == IORING_OP_FILES_UPDATE) {
    if (static_cast<uint32_t>(entry.off) != IORING_FILE_INDEX_ALLOC)
      return register_files(batch.tracee, static_cast<uint32_t>(entry.off), entry.addr, entry.len);
    for (const int fd :
         batch.tracee.read_array<int>(entry.addr, std::min<uint64_t>(entry.len, kMaxSlots))) {
      if (is_recorded(RequestedFile::of(mirror_, batch.tracee, fd)))
        refuse_to_follow("IORING_OP_FILES_UPDATE into slots that the kernel chooses");
    }
  } else if (entry.opcode == IORING_OP_CLOSE && entry.file_index != 0) {
    slots_.erase(entry.file_index - 1);
  } else if (entry.opcode == IORING_OP_MSG_RING && entry.addr == IORING_MSG_SEND_FD) {
    const auto sent = slots_.find(static_cast<uint32_t>(entry.addr3));
    if (sent != slots_.end() && is_recorded(sent->second))
      refuse_to_follow("a registered file that IORING_OP_MSG_RING sends to another ring");
  } else if (entry.opcode == IORING_OP_URING_CMD || entry.opcode > kLastKnown) {
    if (const std::optional<Inode> inode = file_of(entry, batch)->inode) {
      refuse_to_follow(fmt::format("io_uring's operation {} on {}", entry.opcode,
                                   printable(mirror_.path_of(*inode))));
    }
  }
}

void UringEntries::register_files(const Tracee& tracee, uint32_t first_slot, uint64_t fds,
                                  uint64_t count) {
  uint32_t slot = first_slot;
  for (const int fd : tracee.read_array<int>(fds, std::min(count, kMaxSlots))) {
    if (fd >= 0) {
      slots_[slot] = RequestedFile::of(mirror_, tracee, fd);
    } else if (fd != IORING_REGISTER_FILES_SKIP) {
      slots_.erase(slot);
    }
    ++slot;
  }
}

void UringEntries::note_result(uint64_t number, int64_t result) {
  auto awaiting = awaiting_slots_.extract(number);
  if (awaiting && result >= 0) slots_[static_cast<uint32_t>(result)] = awaiting.mapped();
}

}  // namespace recount::faults

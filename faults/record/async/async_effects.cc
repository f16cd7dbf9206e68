#include "faults/record/async/async_effects.h"

#include <sys/uio.h>

#include <climits>
#include <cstdio>

#include "base/error.h"

namespace recount::faults {
namespace {

using AsyncAction = AsyncRequest::Action;
using Kind = Operation::Kind;

// Output cannot be taken back, and a link that fails would cancel this.
bool prints_at_its_end(const AsyncRequest& request) { return request.after && !request.is_silent; }

}  // namespace

std::shared_ptr<RequestedFile> RequestedFile::of(const Mirror& mirror, const Tracee& tracee,
                                                 uint64_t fd) {
  auto file = std::make_shared<RequestedFile>();
  file->path = tracee.descriptor_path(fd);
  file->status = examine(file->path);
  file->inode = mirror.known(file->status);
  if (file->status && S_ISREG(file->status->st_mode)) {
    const Tracee::OpenFile open = tracee.open_file(fd);
    file->flags = open.flags;
    file->position = open.position;
  }
  file->fd = static_cast<int>(fd);
  if (!file->inode && mirror.is_on_our_device(file->status)) file->hold();
  return file;
}

void RequestedFile::hold() {
  if (held.get() >= 0) return;
  Descriptor found(::open(path.c_str(), O_PATH | O_CLOEXEC));
  const Status now = examine(found);
  if (!now || (status && id_of(*now) != id_of(*status))) return;
  held = std::move(found);
  path = path_to(held);
}

void read_buffers(const Tracee& tracee, uint64_t address, uint64_t count, bool is_vector,
                  bool takes_data, AsyncRequest& into) {
  struct Buffer {
    uint64_t address;
    uint64_t size;
  };
  const std::vector<Buffer> buffers =
      is_vector ? tracee.read_array<Buffer>(address, std::min<uint64_t>(count, IOV_MAX))
                : std::vector<Buffer>{{address, count}};
  if (!is_vector) into.buffer = address;
  std::string data;
  for (const Buffer& buffer : buffers) {
    const uint64_t size = std::min(buffer.size, kMaxCallBytes - into.length);
    into.length += size;
    if (takes_data) data += tracee.read_bytes(buffer.address, size);
  }
  if (takes_data && data.size() == into.length) into.data = std::move(data);
}

bool AsyncEffects::matters(const RequestedFile& file) const {
  return file.inode || file.opened_by || mirror_.is_output(file.status) ||
         (mirror_.is_on_our_device(file.status) && kind_of(*file.status));
}

Operation AsyncEffects::change_to(Inode inode) const {
  Operation change{.inode = inode, .way = Operation::Way::asynchronous};
  if (mirror_.options().keeps_attributes)
    change.modified_ns = mirror_.time_of(examine(mirror_.real_path_of(inode)));
  return change;
}

void AsyncEffects::start(Work& work) {
  const AsyncRequest& request = work.request;
  if (request.action == AsyncAction::write) start_write(work);
  const bool may_cut = request.action == AsyncAction::truncate ||
                       request.action == AsyncAction::allocate ||
                       (request.action == AsyncAction::open && (request.flags & O_TRUNC) != 0);
  if (may_cut && !mirror_.known(request.file->status) && outside_.may_come_in(request.file->status))
    outside_.will_change(request.file->path, *request.file->status, 0);
  work.start = mirror_.now();
}

void AsyncEffects::start_write(Work& work) {
  AsyncRequest& request = work.request;
  RequestedFile& file = *request.file;
  if (mirror_.is_output(file.status)) {
    if (!request.data)
      refuse_to_follow("output that one io_uring request reads and another writes");
    if (!prints_at_its_end(request)) mirror_.add_output(*file.status, *request.data);
    return;
  }
  const uint64_t size = file.inode ? mirror_.content(*file.inode).size() : size_of(file.status);
  if (WriteFlags::of(file.flags, request.flags).appends) request.offset = size;
  if (!request.offset)
    request.offset = std::exchange(file.position, file.position + request.length);
  if (!file.inode && outside_.may_come_in(file.status))
    outside_.will_change(file.path, *file.status, *request.offset);
  if (!file.inode || !request.data) return;
  // The kernel starts a request that waits for others before the recorder learns of that.
  const bool may_have_begun = request.after || request.drains;
  std::optional<DirectWrite> direct =
      examine_direct_write(mirror_, *file.inode, may_have_begun ? "" : file.path,
                           {*request.offset, *request.offset + request.length},
                           WriteFlags::of(file.flags, request.flags));
  work.flight = mirror_.begin_write({.inode = *file.inode,
                                     .offset = *request.offset,
                                     .data = std::move(*request.data),
                                     .direct = std::move(direct),
                                     .way = Operation::Way::asynchronous,
                                     .stack = request.stack});
}

void AsyncEffects::finish(Work& work, int64_t result, const Tracee& owner) {
  const AsyncRequest& request = work.request;
  const size_t first = mirror_.trace_size();
  if (request.action == AsyncAction::write) {
    finish_write(work, static_cast<uint64_t>(std::max<int64_t>(result, 0)), owner);
  } else if (request.action == AsyncAction::sync) {
    finish_sync(work, result);
  } else if (result < 0 || request.action == AsyncAction::other) {
    return;
  } else if (request.action == AsyncAction::open) {
    finish_open(request, result, owner);
  } else if (!request.file) {
    finish_on_names(request);
  } else if (const std::optional<Inode> inode = request.file->inode) {
    request.action == AsyncAction::truncate
        ? add_resize(mirror_, change_to(*inode), request.length)
        : add_allocation(mirror_, change_to(*inode), request.flags,
                         {*request.offset, *request.offset + request.length});
  } else if (const Status now = examine(request.file->held)) {
    outside_.resized(id_of(*now),
                     request.action == AsyncAction::truncate ? request.length : size_of(now));
  }
  for (size_t index = first; index < mirror_.trace_size(); ++index)
    mirror_.operation(index).stack = request.stack;
  mirror_.join_since(first);
}

void AsyncEffects::finish_write(Work& work, uint64_t written_bytes, const Tracee& owner) {
  const AsyncRequest& request = work.request;
  const RequestedFile& file = *request.file;
  if (work.flight) mirror_.end_write(*work.flight, written_bytes);
  if (written_bytes > 0 && mirror_.is_output(file.status) && prints_at_its_end(request))
    mirror_.add_output(*file.status, request.data->substr(0, written_bytes));
  if (written_bytes == 0 || !request.offset || mirror_.is_output(file.status)) return;
  const ByteRange range{*request.offset, *request.offset + written_bytes};
  if (work.flight) {
    mirror_.operation(work.flight->index).modified_ns = change_to(*file.inode).modified_ns;
  } else if (file.inode) {
    Operation write = change_to(*file.inode);
    write.offset = range.begin;
    write.data = read_back(request, written_bytes, owner);
    mirror_.add(std::move(write));
  } else if (outside_.may_come_in(file.status)) {
    outside_.wrote(id_of(*file.status), range);
  }
  const WriteFlags flags = WriteFlags::of(file.flags, request.flags);
  if (file.inode) {
    const Descriptor real = open_despite_mode(mirror_.real_path_of(*file.inode));
    add_sync_after_write(mirror_, *file.inode, real.get(), range, flags);
  } else if (flags.syncs) {
    add_sync(file, flags.sync_of(range), mirror_.now());
  }
}

// A file that its chain has both opened and renamed cannot be found yet. The buffer serves then.
std::string AsyncEffects::read_back(const AsyncRequest& request, uint64_t count,
                                    const Tracee& owner) const {
  const RequestedFile& file = *request.file;
  const std::string name = mirror_.path_of(*file.inode);
  const std::string path = file.held.get() >= 0 ? file.path : mirror_.real_path_of(*file.inode);
  if (request.buffer != 0 && !examine(path)) return owner.read_bytes(request.buffer, count);
  return read_range(open_to_read_back(path, name).get(), name, *request.offset, count);
}

void AsyncEffects::finish_sync(const Work& work, int64_t result) {
  const AsyncRequest& request = work.request;
  if (result == -ECANCELED || result == -EINVAL || result == -EBADF) return;
  add_sync(*request.file,
           {.range = request.range, .data_only = request.data_only, .failed = result < 0},
           work.start);
}

void AsyncEffects::add_sync(const RequestedFile& file, Operation sync, const Completed& start) {
  if (file.inode) {
    sync.kind = Kind::sync;
    sync.inode = *file.inode;
    mirror_.add_sync(std::move(sync), start);
  } else if (const Status now = examine(file.held); now && !sync.failed) {
    outside_.synced(file.path, *now, sync, start);
  }
}

void AsyncEffects::finish_open(const AsyncRequest& request, int64_t fd, const Tracee& owner) {
  RequestedFile& file = *request.file;
  file.opened_by.reset();
  const Place place = place_of(request.path);
  if ((request.flags & O_TMPFILE) == O_TMPFILE) {
    if (const Status made = examine(owner.descriptor_path(fd)); made && made->st_nlink == 0)
      names_.made_nameless(*made, mirror_.known(examine(request.path)));
    return;
  }
  if (place.entry) {
    file.inode = mirror_.names().at(*place.entry);
    // The status is from the submission. Since then its chain may have taken that file away.
    if (!file.inode && (request.flags & O_CREAT) != 0 && (!file.status || kind_of(*file.status)))
      file.inode = make(place, Node::Kind::file);
  } else {
    if (!file.status) names_.made(place);
    file.hold();
    file.status = examine(file.held);
    file.inode = mirror_.known(file.status);
  }
  if ((request.flags & O_TRUNC) == 0) return;
  if (file.inode) {
    add_resize(mirror_, change_to(*file.inode), 0);
  } else if (file.status) {
    outside_.resized(id_of(*file.status), 0);
  }
}

void AsyncEffects::finish_on_names(const AsyncRequest& request) {
  const Place place = place_of(request.path);
  if (request.action == AsyncAction::make_directory) {
    make(place, Node::Kind::directory);
  } else if (request.action == AsyncAction::make_symlink) {
    make(place, Node::Kind::symlink, request.source);
  } else if (request.action == AsyncAction::unlink) {
    names_.removed(place);
  } else if (request.action == AsyncAction::rename) {
    names_.renamed(place_of(request.source), place, (request.flags & RENAME_EXCHANGE) != 0);
  } else {
    const std::optional<DirectoryEntry> source = place_of(request.source).entry;
    const std::optional<Inode> inode = source ? mirror_.names().at(*source) : std::nullopt;
    if (!inode || !place.entry) return names_.linked(place);
    mirror_.add({.kind = Kind::link, .inode = *inode, .entry = *place.entry});
  }
}

std::optional<Inode> AsyncEffects::make(const Place& place, Node::Kind kind,
                                        std::string_view content) {
  if (!place.entry) {
    names_.made(place);
    return std::nullopt;
  }
  const size_t index = mirror_.trace_size();
  const Inode inode = mirror_.add_creation(
      {.entry = *place.entry, .node = kind, .content = Blob(content)}, *place.entry);
  unbound_[inode] = index;
  return inode;
}

void AsyncEffects::bind_new_files() {
  std::erase_if(unbound_, [&](const auto& file) {
    const Status status = examine(mirror_.real_path_of(file.first), false);
    if (!status) return false;
    mirror_.bind(file.first, id_of(*status));
    mirror_.operation(file.second).attributes = mirror_.attributes_of(status);
    return true;
  });
}

void AsyncEffects::abandon(const Work& work) {
  const AsyncRequest& request = work.request;
  if (request.action != AsyncAction::sync && request.file && request.file->inode)
    abandoned_.insert(*request.file->inode);
}

void AsyncEffects::catch_up_with_abandoned() {
  for (const Inode inode : std::exchange(abandoned_, {})) {
    const std::string path = mirror_.real_path_of(inode);
    const Status status = examine(path, false);
    if (mirror_.known(status) == inode && S_ISREG(status->st_mode))
      catch_up(mirror_, change_to(inode), path);
  }
}

}  // namespace recount::faults

#include "faults/record/async/async_request.h"

#include <sys/uio.h>

#include <climits>

namespace recount::faults {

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

}  // namespace recount::faults

#include "faults/device/logging_disk.h"

#include <algorithm>

#include <unistd.h>

#include "base/os/scratch.h"

namespace recount::faults {

size_t DiskLog::flushed_by(size_t count) const {
  const auto after = std::upper_bound(flushes.begin(), flushes.end(), count);
  return after == flushes.begin() ? 0 : *std::prev(after);
}

Blob DiskLog::image_after(size_t flushed, size_t count,
                          const std::function<bool(size_t)>& keeps) const {
  Blob image = first_image;
  for (size_t i = 0; i < count; ++i) {
    if (i < flushed || keeps(i)) image.write(writes[i].offset, writes[i].data);
  }
  return image;
}

LoggingDisk::LoggingDisk(Blob image)
    : log_{std::move(image)}, log_file_(make_nameless_file().release()), loop_(start_server()) {}

File LoggingDisk::start_server() {
  Descriptor mount;
  {
    const InheritedDescriptor fuse(File("/dev/fuse", O_RDWR).release());
    mount = mount_nowhere(
        "fuse", {fmt::format("fd={}", fuse.get()), fmt::format("rootmode={:o}", S_IFREG),
                 fmt::format("user_id={}", ::getuid()), fmt::format("group_id={}", ::getgid())});
    server_.emplace([&](Channel& /*unused*/) {
      serve_disk(fuse.get(), log_.first_image, log_file_.get(), controls_);
    });
  }
  return {path_to(mount), O_RDWR | O_DIRECT};
}

const DiskLog& LoggingDisk::log() {
  constexpr std::string_view kName = "the disk's log";
  while (log_bytes_read_ < controls_.log_bytes) {
    LogHeader header;
    log_bytes_read_ += read_into(log_file_.get(), kName, log_bytes_read_,
                                 {reinterpret_cast<char*>(&header), sizeof header});
    const Slice data = spool_.copy(log_file_.get(), kName, log_bytes_read_, header.size_bytes);
    log_bytes_read_ += header.size_bytes;
    if (data.empty()) log_.flushes.push_back(log_.writes.size());
    for (uint64_t at = 0; at < data.size(); at += log_.writes.back().data.size()) {
      const uint64_t offset = header.offset + at;
      log_.writes.push_back({offset, data.part(at, kPageBytes - offset % kPageBytes)});
    }
  }
  return log_;
}

void LoggingDisk::with_writes(WriteMode mode, const std::function<void()>& work) {
  controls_.mode = mode;
  work();
  loop_.drain_queue();
  controls_.mode = WriteMode::completes;
}

// The server looks at its controls after each request.
void LoggingDisk::release() {
  controls_.releases = true;
  while (controls_.releases) loop_.drain_queue();
}

}  // namespace recount::faults

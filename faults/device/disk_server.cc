#include "faults/device/disk_server.h"

#if RECOUNT_HAS_FUSE

#define FUSE_USE_VERSION 34
#include <fuse_lowlevel.h>
#include <poll.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <vector>

#include "base/file.h"

namespace recount::faults {
namespace {

class DiskServer {
 public:
  DiskServer(Blob image, int log_fd, DiskControls& controls)
      : image_(std::move(image)), log_fd_(log_fd), controls_(controls) {}

  void run(fuse_session* session) {
    // Something may be waiting for a held write, and could not even be killed meanwhile.
    constexpr std::chrono::milliseconds kLongestSilence(200);
    fuse_buf request{};  // NOLINT(bugprone-invalid-enum-default-initialization): no flag is set
    pollfd kernel{.fd = fuse_session_fd(session), .events = POLLIN};
    for (Deadline patience = kNever;;) {
      if (::poll(&kernel, 1, held_.empty() ? -1 : 1) > 0) {
        const int count = fuse_session_receive_buf(session, &request);
        if (count <= 0 && count != -EINTR) return;
        if (count > 0) fuse_session_process_buf(session, &request);
        patience = Clock::now() + kLongestSilence;
      }
      if (controls_.releases || (!held_.empty() && Clock::now() > patience)) release();
    }
  }

  static fuse_lowlevel_ops operations() {
    fuse_lowlevel_ops all{};
    all.init = [](void* /*server*/, fuse_conn_info* connection) {
      connection->max_background = connection->congestion_threshold = UINT16_MAX;
    };
    all.getattr = [](fuse_req_t request, auto...) { of(request).describe(request); };
    all.read = [](fuse_req_t request, fuse_ino_t, size_t count, off_t offset, fuse_file_info*) {
      const std::string bytes = of(request).image_.read(offset, count);
      fuse_reply_buf(request, bytes.data(), bytes.size());
    };
    all.write = [](fuse_req_t request, fuse_ino_t, const char* bytes, size_t count, off_t offset,
                   fuse_file_info*) {
      of(request).take({request, static_cast<uint64_t>(offset), {bytes, count}});
    };
    all.fsync = [](fuse_req_t request, auto...) {
      of(request).log(0, "");
      fuse_reply_err(request, 0);
    };
    return all;
  }

 private:
  struct Write {
    fuse_req_t request;
    uint64_t offset;
    std::string bytes;
  };

  static DiskServer& of(fuse_req_t request) {
    return *static_cast<DiskServer*>(fuse_req_userdata(request));
  }

  void describe(fuse_req_t request) const {
    constexpr double kValidSeconds = 1e9;
    struct stat status {};
    status.st_mode = S_IFREG | S_IRUSR | S_IWUSR;
    status.st_nlink = 1;
    status.st_size = static_cast<off_t>(image_.size());
    fuse_reply_attr(request, &status, kValidSeconds);
  }

  void take(Write write) {
    switch (controls_.mode.load()) {
      case WriteMode::completes: return complete(write);
      case WriteMode::is_held: return held_.push_back(std::move(write));
      case WriteMode::fails: fuse_reply_err(write.request, EIO);
    }
  }

  void complete(const Write& write) {
    image_.write(write.offset, spool_.keep(write.bytes));
    log(write.offset, write.bytes);
    fuse_reply_write(write.request, write.bytes.size());
  }

  void release() {
    controls_.mode = WriteMode::completes;
    for (const Write& write : std::exchange(held_, {})) complete(write);
    controls_.releases = false;
  }

  void log(uint64_t offset, std::string_view bytes) {
    const LogHeader header{offset, bytes.size()};
    std::string record(reinterpret_cast<const char*>(&header), sizeof header);
    write_range(log_fd_, "the disk's log", controls_.log_bytes, record.append(bytes));
    controls_.log_bytes += record.size();
  }

  Blob image_;
  Spool spool_;
  const int log_fd_;
  DiskControls& controls_;
  std::vector<Write> held_;
};

}  // namespace

void serve_disk(int fuse_fd, Blob image, int log_fd, DiskControls& controls) {
  // When memory is short, this process must not wait for writes to its own disk.
  ::prctl(PR_SET_IO_FLUSHER, 1, 0, 0, 0);
  DiskServer server(std::move(image), log_fd, controls);
  const fuse_lowlevel_ops operations = DiskServer::operations();
  std::string name = "recount";
  char* words = name.data();
  fuse_args arguments{.argc = 1, .argv = &words};
  fuse_session* session = fuse_session_new(&arguments, &operations, sizeof operations, &server);
  // Given such a path, libfuse takes the descriptor, and mounts nothing.
  if (session == nullptr ||
      fuse_session_mount(session, fmt::format("/dev/fd/{}", fuse_fd).c_str()) != 0)
    fail(Error::Kind::io, "cannot start a FUSE server");
  // The end of a mount is no news, but libfuse prints it.
  ::dup2(File("/dev/null", O_WRONLY).fd(), STDERR_FILENO);
  server.run(session);
}

}  // namespace recount::faults

#else

void recount::faults::serve_disk(int /*fuse_fd*/, Blob /*image*/, int /*log_fd*/,
                                 DiskControls& /*controls*/) {
  abort_on_bug("a disk is served only by a build with libfuse");
}

#endif

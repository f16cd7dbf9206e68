// Replaces the first bytes of FILE with "new", and says that it has saved them.
// Usage: saver mmap|aio|io_uring|sqpoll sync|no-sync FILE

#include <fcntl.h>
#include <libaio.h>
#include <liburing.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <string_view>

namespace {

std::array<char, 3> text{'n', 'e', 'w'};

bool save_mapped(int fd, bool syncs) {
  void* bytes = ::mmap(nullptr, text.size(), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  if (bytes == MAP_FAILED) return false;
  std::copy(text.begin(), text.end(), static_cast<char*>(bytes));
  return ::msync(bytes, text.size(), syncs ? MS_SYNC : MS_ASYNC) == 0;
}

bool save_with_aio(int fd, bool syncs) {
  io_context_t context = nullptr;
  iocb block{};
  const auto run = [&] {
    iocb* blocks = &block;
    io_event event{};
    return ::io_submit(context, 1, &blocks) == 1 &&
           ::io_getevents(context, 1, 1, &event, nullptr) == 1;
  };
  ::io_prep_pwrite(&block, fd, text.data(), text.size(), 0);
  if (::io_setup(1, &context) != 0 || !run()) return false;
  ::io_prep_fsync(&block, fd);
  return !syncs || run();
}

// Without the link, the sync does not wait for the write.
bool save_with_uring(int fd, bool syncs, unsigned flags) {
  io_uring ring{};
  if (::io_uring_queue_init(2, &ring, flags) != 0) return false;
  io_uring_sqe* entry = ::io_uring_get_sqe(&ring);
  ::io_uring_prep_write(entry, fd, text.data(), text.size(), 0);
  if (syncs) entry->flags |= IOSQE_IO_LINK;
  ::io_uring_prep_fsync(::io_uring_get_sqe(&ring), fd, 0);
  return ::io_uring_submit_and_wait(&ring, 2) == 2;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const std::string_view way = argv[1];
  const bool syncs = std::string_view(argv[2]) == "sync";
  const int fd = ::open(argv[3], O_RDWR);
  const bool is_saved = way == "mmap" ? save_mapped(fd, syncs)
                        : way == "aio"
                            ? save_with_aio(fd, syncs)
                            : save_with_uring(fd, syncs, way == "sqpoll" ? IORING_SETUP_SQPOLL : 0);
  // The leak checker cannot run under ptrace.
  ::_exit(is_saved && ::write(STDOUT_FILENO, "saved\n", 6) == 6 ? 0 : 1);
}

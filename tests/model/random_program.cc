#include "tests/model/random_program.h"

#include <libaio.h>
#include <liburing.h>
#include <linux/falloc.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include <cstdio>

#include "base/text.h"
#include "faults/disk/guarantees.h"
#include "faults/disk/operation.h"

namespace recount::testing {
namespace {

using faults::kPageBytes;
using Kind = Node::Kind;

template <class... Arguments>
std::string if_done(bool is_done, fmt::format_string<Arguments...> text, Arguments&&... arguments) {
  return is_done ? fmt::format(text, std::forward<Arguments>(arguments)...) : "";
}

uint64_t size_of(const Descriptor& file) {
  return static_cast<uint64_t>(std::max<off_t>(::lseek(file.get(), 0, SEEK_END), 0));
}

// Whether it has succeeded.
bool run_with_aio(iocb& block) {
  // Ending a context takes the kernel many milliseconds, so there is one for each process.
  static std::pair<pid_t, io_context_t> context;
  if (context.first != ::getpid() && ::io_setup(2, &(context = {::getpid(), nullptr}).second) != 0)
    return false;
  iocb* blocks = &block;
  io_event event{};
  int count = ::io_submit(context.second, 1, &blocks);
  if (count != 1) return false;
  // The end of an earlier io_uring can interrupt the wait.
  do {
    count = ::io_getevents(context.second, 1, 1, &event, nullptr);
  } while (count == -EINTR);
  return count == 1 && static_cast<long>(event.res) >= 0;
}

}  // namespace

void RandomProgram::lay_out(const std::string& home) {
  const auto file = [](size_t size, char byte) {
    return Node{.content = Blob(std::string(size, byte))};
  };
  const Node directory{Kind::directory};
  write_tree({{"in", directory},
              {"in/a", file(5000, 'o')},
              {"in/b", file(100, 'p')},
              {"in/d", directory},
              {"in/d/a", file(9000, 'q')},
              {"out", directory},
              {"out/a", file(5000, 'r')}},
             home);
  // Three pages that were written, one of them with zeros, and three that are only allocated.
  File pages(join_path(home, "in/d/b"), O_WRONLY | O_CREAT);
  pages.append(std::string(2 * kPageBytes, 's') + std::string(kPageBytes, 0));
  if (::fallocate(pages.fd(), 0, 0, 6 * kPageBytes) != 0) fail_io("allocate", pages.path());
}

RandomProgram::RandomProgram(uint64_t seed, std::string home)
    : random_(seed), home_(std::move(home)), steps_left_(random_.between(3, 7)) {}

std::string RandomProgram::step() {
  using P = RandomProgram;
  constexpr std::array kSteps{&P::write,          &P::write,          &P::write,
                              &P::write,          &P::write,          &P::write_mapped,
                              &P::resize,         &P::resize,         &P::copy,
                              &P::rename,         &P::write_with_aio, &P::write_with_uring,
                              &P::rename,         &P::rename,         &P::rename,
                              &P::link,           &P::remove,         &P::change_attributes,
                              &P::make,           &P::sync,           &P::sync,
                              &P::sync,           &P::sync,           &P::sync,
                              &P::write_directly, &P::write_directly, &P::write_directly};
  --steps_left_;
  for (;;) {
    std::string done = (this->*random_.pick(kSteps))();
    if (!done.empty()) return done;
  }
}

std::vector<std::string> RandomProgram::paths(Kind kind) const {
  std::vector<std::string> found;
  std::vector<std::string> queue{"in", "out"};
  while (!queue.empty()) {
    const std::string path = std::move(queue.back());
    queue.pop_back();
    const std::optional<Kind> its_kind = kind_of(status_of(real(path)));
    if (its_kind == kind) found.push_back(path);
    if (its_kind != Kind::directory) continue;
    for (const std::string& name : list_directory(real(path)))
      queue.push_back(join_path(path, name));
  }
  return found;
}

// Mostly inside, and often the file of the last step, since rules meet on one file.
std::string RandomProgram::some(Kind kind) {
  const std::vector<std::string> all = paths(kind);
  if (all.empty()) return "in/none";
  if (std::count(all.begin(), all.end(), last_file_) > 0 && random_.one_in(2)) return last_file_;
  std::string path = random_.pick(all);
  if (path.starts_with("out")) path = random_.pick(all);
  if (kind == Kind::file) last_file_ = path;
  return path;
}

std::string RandomProgram::some_name() {
  const std::string directory = some(Kind::directory);
  return last_file_ =
             join_path(directory, std::string(1, static_cast<char>('a' + random_.below(3))));
}

uint64_t RandomProgram::some_size() {
  constexpr std::array<uint64_t, 6> kSizes{50, 100, 3000, 4096, 6000, 9000};
  return random_.pick(kSizes);
}

uint64_t RandomProgram::some_offset(const std::string& file) {
  const uint64_t size = size_of(open(file, O_RDONLY));
  const std::array<uint64_t, 6> offsets{0, size, size, size / 2, 4000, size + 5000};
  return random_.pick(offsets);
}

Descriptor RandomProgram::open(const std::string& path, int flags) const {
  return Descriptor(::open(real(path).c_str(), flags | O_CLOEXEC | O_NOFOLLOW, 0644));
}

std::string RandomProgram::write() {
  constexpr auto kFlags = std::to_array<Named<int>>({{0, ""},
                                                     {0, ""},
                                                     {0, ""},
                                                     {0, ""},
                                                     {O_TRUNC, " O_TRUNC"},
                                                     {O_TRUNC, " O_TRUNC"},
                                                     {O_APPEND, " O_APPEND"},
                                                     {O_SYNC, " O_SYNC"},
                                                     {O_DSYNC, " O_DSYNC"}});
  const std::string path = random_.one_in(3) ? some_name() : some(Kind::file);
  const Named<int> flags = random_.pick(kFlags);
  const Descriptor file = open(path, O_WRONLY | O_CREAT | flags.value);
  if (file.get() < 0) return "";
  const uint64_t offset = size_of(file) == 0 ? 0 : some_offset(path);
  const std::string data = some_data();
  const ssize_t count = ::pwrite(file.get(), data.data(), data.size(), static_cast<off_t>(offset));
  return fmt::format("write {} {}*{} at {}{}", path, data[0], count, offset, flags.name);
}

std::string RandomProgram::write_directly() {
  constexpr auto kFlags = std::to_array<Named<int>>({{0, ""},
                                                     {0, ""},
                                                     {0, ""},
                                                     {0, ""},
                                                     {RWF_DSYNC, " RWF_DSYNC"},
                                                     {faults::kAtomicWrite, " RWF_ATOMIC"}});
  const std::string path = random_.one_in(2) ? last_file_ = "in/d/b" : some(Kind::file);
  const Descriptor file = open(path, O_WRONLY | O_DIRECT);
  if (file.get() < 0) return "";
  const Named<int> flags = random_.pick(kFlags);
  const auto offset =
      static_cast<off_t>(random_.below(size_of(file) / kPageBytes + 1) * kPageBytes);
  alignas(kPageBytes) std::array<char, 3 * kPageBytes> buffer{};
  buffer.fill(letter_);
  const iovec bytes{buffer.data(), random_.between(1, 3) * kPageBytes};
  const bool is_asynchronous = random_.one_in(3);
  iocb block{};
  ::io_prep_pwritev2(&block, file.get(), &bytes, 1, offset, flags.value);
  if (is_asynchronous ? !run_with_aio(block)
                      : ::pwritev2(file.get(), &bytes, 1, offset, flags.value) < 0)
    return "";
  return fmt::format("{}direct write {} {}*{} at {}{}", is_asynchronous ? "AIO " : "", path,
                     letter_++, bytes.iov_len, offset, flags.name);
}

std::string RandomProgram::write_mapped() {
  const std::string path = some(Kind::file);
  const Descriptor file = open(path, O_RDWR);
  const uint64_t size = size_of(file);
  void* address = ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file.get(), 0);
  if (address == MAP_FAILED) return "";
  const uint64_t offset = random_.below(size);
  const std::string data = some_data().substr(0, size - offset);
  data.copy(static_cast<char*>(address) + offset, data.size());
  const uint64_t synced = random_.one_in(2) ? 0 : std::min(some_size(), size);
  if (synced > 0) ::msync(address, synced, MS_SYNC);
  ::munmap(address, size);
  return fmt::format("store {} {}*{} at {}, msync {}", path, data[0], data.size(), offset, synced);
}

std::string RandomProgram::write_with_aio() {
  const std::string path = some(Kind::file);
  const Descriptor file = open(path, O_WRONLY);
  const uint64_t offset = some_offset(path);
  std::string data = some_data();
  iocb block{};
  ::io_prep_pwrite(&block, file.get(), data.data(), data.size(), static_cast<off_t>(offset));
  if (!run_with_aio(block)) return "";
  ::io_prep_fdsync(&block, file.get());
  const bool syncs = random_.one_in(2) && run_with_aio(block);
  return fmt::format("AIO write {} {}*{} at {}{}", path, data[0], data.size(), offset,
                     syncs ? ", fdatasync" : "");
}

std::string RandomProgram::write_with_uring() {
  const std::string path = some(Kind::file);
  const Descriptor file = open(path, O_WRONLY);
  io_uring ring{};
  if (file.get() < 0 || ::io_uring_queue_init(4, &ring, 0) != 0) return "";
  const uint64_t offset = some_offset(path);
  const std::string data = some_data();
  std::string done =
      fmt::format("io_uring write {} {}*{} at {}", path, data[0], data.size(), offset);
  io_uring_sqe* entry = ::io_uring_get_sqe(&ring);
  ::io_uring_prep_write(entry, file.get(), data.data(), static_cast<unsigned>(data.size()), offset);
  const auto next = [&] {
    entry->flags |= IOSQE_IO_LINK;
    return entry = ::io_uring_get_sqe(&ring);
  };
  if (random_.one_in(2)) {
    ::io_uring_prep_fsync(next(), file.get(), 0);
    done += ", fsync";
  }
  const std::string from = real(path);
  const std::string to = random_.one_in(3) ? real(some_name()) : "";
  if (!to.empty()) {
    ::io_uring_prep_renameat(next(), AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(), 0);
    done += ", rename to " + last_file_;
  }
  const unsigned count = ::io_uring_sq_ready(&ring);
  io_uring_cqe* completion = nullptr;
  ::io_uring_submit(&ring);
  ::io_uring_wait_cqe_nr(&ring, &completion, count);
  ::io_uring_queue_exit(&ring);
  return done;
}

std::string RandomProgram::resize() {
  const std::string path = some(Kind::file);
  const Descriptor file = open(path, O_WRONLY);
  const auto size = static_cast<off_t>(random_.one_in(6) ? 0 : some_size());
  if (size == 0 || random_.one_in(2))
    return if_done(::ftruncate(file.get(), size) == 0, "truncate {} to {}", path, size);
  constexpr auto kModes =
      std::to_array<Named<int>>({{0, "fallocate"},
                                 {0, "fallocate"},
                                 {FALLOC_FL_KEEP_SIZE, "reserve"},
                                 {FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, "punch"},
                                 {FALLOC_FL_ZERO_RANGE, "zero"},
                                 {FALLOC_FL_COLLAPSE_RANGE, "collapse"},
                                 {FALLOC_FL_INSERT_RANGE, "insert"}});
  const Named<int> mode = random_.pick(kModes);
  const bool shifts = (mode.value & (FALLOC_FL_COLLAPSE_RANGE | FALLOC_FL_INSERT_RANGE)) != 0;
  const auto offset = static_cast<off_t>(shifts ? 0 : some_offset(path));
  const off_t length = shifts ? static_cast<off_t>(kPageBytes) : size;
  return if_done(::fallocate(file.get(), mode.value, offset, length) == 0, "{} {} {} at {}",
                 mode.name, path, length, offset);
}

std::string RandomProgram::copy() {
  const std::string from = some(Kind::file);
  const std::string to = some_name();
  const Descriptor source = open(from, O_RDONLY);
  if (source.get() < 0 || from == to) return "";
  const Descriptor target = open(to, O_WRONLY | O_CREAT);
  if (target.get() < 0) return "";
  constexpr size_t kAll = 1 << 20;
  const uint64_t way = random_.below(3);
  if (way == 0)
    return fmt::format("sendfile {} to {}: {}", from, to,
                       ::sendfile(target.get(), source.get(), nullptr, kAll));
  if (way == 1 && ::ioctl(target.get(), FICLONE, source.get()) == 0)
    return fmt::format("clone {} to {}", from, to);
  return fmt::format("copy_file_range {} to {}: {}", from, to,
                     ::copy_file_range(source.get(), nullptr, target.get(), nullptr, kAll, 0));
}

std::string RandomProgram::rename() {
  const std::string from = some(random_.one_in(4) ? Kind::directory : Kind::file);
  const std::string to = some_name();
  const unsigned flags = random_.one_in(6) ? RENAME_EXCHANGE : 0;
  return if_done(
      from.find('/') != std::string::npos && from != to &&
          ::renameat2(AT_FDCWD, real(from).c_str(), AT_FDCWD, real(to).c_str(), flags) == 0,
      "{} {} to {}", flags == 0 ? "rename" : "exchange", from, to);
}

std::string RandomProgram::link() {
  const std::string from = some(Kind::file);
  const std::string to = some_name();
  if (!random_.one_in(3))
    return if_done(::link(real(from).c_str(), real(to).c_str()) == 0, "link {} as {}", from, to);
  const Descriptor file = open("in", O_TMPFILE | O_WRONLY);
  const std::string data = some_data();
  if (exists(real(to)) || ::write(file.get(), data.data(), data.size()) < 0) return "";
  const bool syncs = random_.one_in(2) && ::fsync(file.get()) == 0;
  return if_done(::linkat(AT_FDCWD, fmt::format("/proc/self/fd/{}", file.get()).c_str(), AT_FDCWD,
                          real(to).c_str(), AT_SYMLINK_FOLLOW) == 0,
                 "O_TMPFILE {}*{}{}, link as {}", data[0], data.size(), syncs ? ", fsync" : "", to);
}

std::string RandomProgram::remove() {
  const std::string path = some(random_.one_in(3) ? Kind::directory : Kind::file);
  return if_done(path.find('/') != std::string::npos && std::remove(real(path).c_str()) == 0,
                 "remove {}", path);
}

std::string RandomProgram::make() {
  const std::string path = some_name();
  if (random_.one_in(4))
    return if_done(::symlink("none", real(path).c_str()) == 0, "symlink {}", path);
  return if_done(::mkdir(real(path).c_str(), 0755) == 0, "mkdir {}", path);
}

std::string RandomProgram::change_attributes() {
  const std::string path = some(random_.one_in(4) ? Kind::directory : Kind::file);
  if (random_.one_in(3))
    return if_done(::utimensat(AT_FDCWD, real(path).c_str(), nullptr, 0) == 0, "touch {}", path);
  return if_done(::chmod(real(path).c_str(), 0700) == 0, "chmod {}", path);
}

std::string RandomProgram::sync() {
  const std::string path = some(random_.one_in(3) ? Kind::directory : Kind::file);
  const Descriptor file = open(path, O_RDONLY);
  if (random_.one_in(20)) return if_done(::syncfs(file.get()) == 0, "syncfs");
  if (random_.one_in(2)) return if_done(::fdatasync(file.get()) == 0, "fdatasync {}", path);
  return if_done(::fsync(file.get()) == 0, "fsync {}", path);
}

}  // namespace recount::testing

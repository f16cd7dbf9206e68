#include "base/file.h"

#include <dirent.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <memory>

#include "base/error.h"

namespace recount {
namespace {

template <class Write>
void write_all(std::string_view bytes, std::string_view path, Write write) {
  for (size_t done = 0; done < bytes.size();) {
    const ssize_t count = write(bytes.substr(done), done);
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) fail_io("write", path, count == 0 ? ENOSPC : errno);
    done += static_cast<size_t>(count);
  }
}

}  // namespace

Descriptor::~Descriptor() {
  if (fd_ >= 0) ::close(fd_);
}

File::File(std::string path, int flags)
    : path_(std::move(path)), fd_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
  if (fd() < 0) fail_io((flags & O_CREAT) != 0 ? "create" : "open", path_);
}

File File::standard_input() {
  return {"standard input", Descriptor(::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0))};
}

void File::write_at(uint64_t offset, std::string_view bytes) {
  write_range(fd(), path_, offset, bytes);
}

void File::append(std::string_view bytes) {
  write_all(bytes, path_, [&](std::string_view rest, size_t /*done*/) {
    return ::write(fd(), rest.data(), rest.size());
  });
}

void File::truncate(uint64_t size_bytes) {
  if (TEMP_FAILURE_RETRY(::ftruncate(fd(), static_cast<off_t>(size_bytes))) != 0) {
    fail_io("truncate", path_);
  }
}

void File::sync() {
  if (::fdatasync(fd()) != 0) fail_io("sync", path_);
}

size_t File::read_some(std::span<char> into) {
  const ssize_t count = TEMP_FAILURE_RETRY(::read(fd(), into.data(), into.size()));
  if (count < 0) fail_io("read", path_);
  return static_cast<size_t>(count);
}

void File::check_size(uint64_t size_bytes, uint64_t max_bytes) const {
  if (size_bytes <= max_bytes) return;
  const bool is_in_gib = max_bytes >= uint64_t{4} << 30;
  fail(Error::Kind::input, "{} is larger than the limit of {} {}", path_,
       max_bytes >> (is_in_gib ? 30 : 20), is_in_gib ? "GiB" : "MiB");
}

std::string File::read_to_end(uint64_t max_bytes) {
  const struct stat status = status_of(fd(), path_);
  check_size(static_cast<uint64_t>(status.st_size), max_bytes);
  std::string bytes(static_cast<size_t>(status.st_size) + 1, '\0');
  for (size_t done = 0;;) {
    if (done == bytes.size()) bytes.resize(std::min<uint64_t>(2 * done + 4096, max_bytes) + 1);
    const size_t count = read_some(std::span(bytes).subspan(done));
    done += count;
    check_size(done, max_bytes);
    // A file that has given just its size, with room for more, need not be asked again.
    if (count == 0 || (S_ISREG(status.st_mode) && done == static_cast<size_t>(status.st_size))) {
      bytes.resize(done);
      return bytes;
    }
  }
}

bool File::try_lock() {
  if (::flock(fd(), LOCK_EX | LOCK_NB) == 0) return true;
  if (errno != EWOULDBLOCK) fail_io("lock", path_);
  return false;
}

struct stat status_of(int fd, std::string_view path) {
  struct stat status {};
  if (::fstat(fd, &status) != 0) fail_io("examine", path);
  return status;
}

size_t read_into(int fd, std::string_view path, uint64_t offset, std::span<char> into) {
  size_t done = 0;
  while (done < into.size()) {
    const ssize_t read = TEMP_FAILURE_RETRY(
        ::pread(fd, &into[done], into.size() - done, static_cast<off_t>(offset + done)));
    if (read < 0) fail_io("read", path);
    if (read == 0) break;
    done += static_cast<size_t>(read);
  }
  return done;
}

std::string read_range(int fd, std::string_view path, uint64_t offset, uint64_t count) {
  std::string bytes(count, '\0');
  bytes.resize(read_into(fd, path, offset, bytes));
  return bytes;
}

void write_range(int fd, std::string_view path, uint64_t offset, std::string_view bytes) {
  write_all(bytes, path, [&](std::string_view rest, size_t done) {
    return ::pwrite(fd, rest.data(), rest.size(), static_cast<off_t>(offset + done));
  });
}

std::optional<uint64_t> next_data(int fd, uint64_t offset) {
  const off_t found = ::lseek(fd, static_cast<off_t>(offset), SEEK_DATA);
  if (found >= 0) return static_cast<uint64_t>(found);
  return errno == ENXIO ? std::nullopt : std::optional(offset);
}

std::string join_path(std::string_view directory, std::string_view name) {
  std::string path(directory);
  if (!path.empty() && path.back() != '/') path += '/';
  return path += name;
}

std::string parent_path(const std::string& path) {
  const size_t slash = path.rfind('/', path.find_last_not_of('/'));
  if (slash == std::string::npos) return ".";
  return slash == 0 ? "/" : path.substr(0, slash);
}

std::string last_part(const std::string& path) {
  const std::string trimmed = path.substr(0, path.find_last_not_of('/') + 1);
  return trimmed.substr(trimmed.rfind('/') + 1);
}

std::string absolute_path(const std::string& path) {
  std::error_code error;
  std::string result = std::filesystem::absolute(path);
  // One pass takes "missing/../link" only as far as "link".
  for (std::string before; !error && result != before;)
    result = std::filesystem::weakly_canonical(before = result, error);
  if (error) fail_io("resolve", path, error.value());
  if (result.size() > 1 && result.back() == '/') result.pop_back();
  return result;
}

std::string real_path(const std::string& path) {
  std::error_code unreachable;
  return std::filesystem::weakly_canonical(path, unreachable);
}

std::string path_to(const Descriptor& file) { return fmt::format("/proc/self/fd/{}", file.get()); }

std::optional<std::string> path_below(const std::string& directory, const std::string& path) {
  const std::string prefix = join_path(directory, "");
  return path.starts_with(prefix) ? std::optional(path.substr(prefix.size())) : std::nullopt;
}

bool is_within(const std::string& directory, const std::string& path) {
  return join_path(path, "").starts_with(join_path(directory, ""));
}

std::optional<struct stat> examine(const std::string& path, bool follows_links) {
  struct stat status {};
  const int failed =
      ::fstatat(AT_FDCWD, path.c_str(), &status, follows_links ? 0 : AT_SYMLINK_NOFOLLOW);
  return failed == 0 ? std::optional(status) : std::nullopt;
}

std::optional<struct stat> examine(const Descriptor& file) {
  struct stat status {};
  return ::fstat(file.get(), &status) == 0 ? std::optional(status) : std::nullopt;
}

bool exists(const std::string& path) {
  if (examine(path, false)) return true;
  if (errno != ENOENT && errno != ENOTDIR) fail_io("examine", path);
  return false;
}

bool is_directory(const std::string& path) {
  const auto status = examine(path);
  return status && S_ISDIR(status->st_mode);
}

struct stat status_of(const std::string& path) {
  const auto status = examine(path, false);
  if (!status) fail_io("examine", path);
  return *status;
}

std::string read_link(const std::string& path) {
  std::error_code error;
  std::string target = std::filesystem::read_symlink(path, error);
  if (error) fail_io("read the link", path, error.value());
  return target;
}

std::string read_file(const std::string& path, uint64_t max_bytes) {
  return File(path, O_RDONLY).read_to_end(max_bytes);
}

std::vector<std::string> list_directory(const std::string& path) {
  const std::unique_ptr<DIR, int (*)(DIR*)> directory(::opendir(path.c_str()), ::closedir);
  if (!directory) fail_io("list", path);
  std::vector<std::string> names;
  for (;;) {
    errno = 0;
    const dirent* entry = ::readdir(directory.get());
    if (entry == nullptr) break;
    const std::string_view name = entry->d_name;
    if (name != "." && name != "..") names.emplace_back(name);
  }
  if (errno != 0) fail_io("list", path);
  std::sort(names.begin(), names.end());
  return names;
}

void write_file(const std::string& path, std::string_view bytes) {
  File(path, O_WRONLY | O_CREAT | O_TRUNC).append(bytes);
}

void make_directories(const std::string& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (error) fail_io("create the directory", path, error.value());
}

void rename_path(const std::string& from, const std::string& to) {
  if (::rename(from.c_str(), to.c_str()) != 0) fail_io("rename " + from + " to", to);
}

void remove_tree(const std::string& path) {
  if (::unlink(path.c_str()) == 0 || errno == ENOENT) return;
  if (errno != EISDIR) fail_io("remove", path);
  if (::access(path.c_str(), R_OK | W_OK | X_OK) != 0) ::chmod(path.c_str(), 0700);
  for (const std::string& name : list_directory(path)) remove_tree(join_path(path, name));
  if (::rmdir(path.c_str()) != 0) fail_io("remove", path);
}

void sync_directory(const std::string& path) {
  const File directory(path, O_RDONLY | O_DIRECTORY);
  if (::fsync(directory.fd()) != 0) fail_io("sync", path);
}

void stage_file(const std::string& path, std::string_view bytes) {
  stage_file(path, File(path + std::string(kStagingSuffix), O_WRONLY | O_CREAT | O_TRUNC),
             [&](File& staged) { staged.write_at(0, bytes); });
}

void stage_file(const std::string& path, File staged, const std::function<void(File&)>& fill) {
  try {
    fill(staged);
    staged.sync();
    rename_path(staged.path(), path);
  } catch (const Error&) {
    ::unlink(staged.path().c_str());
    throw;
  }
}

void replace_file(const std::string& path, std::string_view bytes) {
  stage_file(path, bytes);
  sync_directory(parent_path(path));
}

}  // namespace recount

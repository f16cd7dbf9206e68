#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace recount {

// Owns a file descriptor.
class Descriptor {
 public:
  Descriptor() = default;
  explicit Descriptor(int fd) : fd_(fd) {}
  Descriptor(Descriptor&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~Descriptor();

  int get() const { return fd_; }

 private:
  int fd_ = -1;
};

// All of the engine's own file access. "Durable" means that it survives power loss; whatever a
// call has written survives a kill. Short and interrupted transfers are continued.
class File {
 public:
  // With O_CREAT, the name is not durable until its directory is synced.
  File(std::string path, int flags);
  File(std::string path, Descriptor fd) : path_(std::move(path)), fd_(std::move(fd)) {}
  static File standard_input();

  // Nothing is durable when these return.
  void write_at(uint64_t offset, std::string_view bytes);
  void append(std::string_view bytes);
  void truncate(uint64_t size_bytes);

  // The data and the size are durable. After a failure, data written earlier may never reach the
  // disk, whatever a later sync says, until it is written again.
  void sync();

  size_t read_some(std::span<char> into);  // what one read gives; 0 at the end
  // For both, more than `max_bytes` is an input error.
  std::string read_to_end(uint64_t max_bytes = UINT64_MAX);
  void check_size(uint64_t size_bytes, uint64_t max_bytes) const;

  // False if another open file holds the lock. It ends with the last copy of the descriptor.
  bool try_lock();

  Descriptor release() && { return std::move(fd_); }
  int fd() const { return fd_.get(); }
  const std::string& path() const { return path_; }

 private:
  std::string path_;
  Descriptor fd_;
};

// Of an open file; `path` names it in errors. Reads give fewer bytes where the file ends.
struct stat status_of(int fd, std::string_view path);
size_t read_into(int fd, std::string_view path, uint64_t offset, std::span<char> into);
std::string read_range(int fd, std::string_view path, uint64_t offset, uint64_t count);
void write_range(int fd, std::string_view path, uint64_t offset, std::string_view bytes);
// The first offset from `offset` on that may not be in a hole; nothing if there is none.
std::optional<uint64_t> next_data(int fd, uint64_t offset);

using FileId = std::pair<dev_t, ino_t>;
inline FileId id_of(const struct stat& status) { return {status.st_dev, status.st_ino}; }

std::string join_path(std::string_view directory, std::string_view name);
std::string parent_path(const std::string& path);
std::string last_part(const std::string& path);
std::string absolute_path(const std::string& path);
// The links in it are resolved, and what is not there yet is taken as it is written. Empty if there
// is no way to it, as when the links go round in a circle.
std::string real_path(const std::string& path);
std::string path_to(const Descriptor& file);  // through /proc
// What `path` is called from within `directory`, if it is below that. Both are absolute.
std::optional<std::string> path_below(const std::string& directory, const std::string& path);
bool is_within(const std::string& directory, const std::string& path);  // below it, or itself

// Nothing on failure, and errno says why.
std::optional<struct stat> examine(const std::string& path, bool follows_links = true);
std::optional<struct stat> examine(const Descriptor& file);
bool exists(const std::string& path);
bool is_directory(const std::string& path);
struct stat status_of(const std::string& path);  // a link is not followed
std::string read_link(const std::string& path);
std::string read_file(const std::string& path, uint64_t max_bytes = UINT64_MAX);
std::vector<std::string> list_directory(const std::string& path);  // sorted names

// Nothing is durable when these return.
void write_file(const std::string& path, std::string_view bytes);
void make_directories(const std::string& path);
void rename_path(const std::string& from, const std::string& to);
void remove_tree(const std::string& path);  // a missing path is fine; links are not followed

// The directory's entries are durable.
void sync_directory(const std::string& path);

// Writes and syncs PATH.new, then renames it. At any crash, `path` is whole: old or new.
// The new name is durable once the directory is synced.
void stage_file(const std::string& path, std::string_view bytes);
// The same through any new file in that directory. On failure, that file is removed.
void stage_file(const std::string& path, File staged, const std::function<void(File&)>& fill);

// stage_file(), and the name is durable too.
void replace_file(const std::string& path, std::string_view bytes);

constexpr std::string_view kStagingSuffix = ".new";

}  // namespace recount

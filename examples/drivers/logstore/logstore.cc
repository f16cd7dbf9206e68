// A record is the size of its body, a checksum, and the body. That is a series of changes, each of
// which is the sizes of its key and of its value, and then those. Every number has eight bytes.

#include "logstore.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdio>
#include <system_error>
#include <utility>

namespace {

constexpr size_t kNumberBytes = 8;
constexpr uint64_t kDeleted = UINT64_MAX;

std::string bytes_of(uint64_t number) { return {reinterpret_cast<char*>(&number), kNumberBytes}; }

std::string_view take(std::string_view& rest, uint64_t count) {
  const std::string_view taken = rest.substr(0, count);
  rest.remove_prefix(taken.size());
  return taken;
}

uint64_t take_number(std::string_view& rest) {
  uint64_t number = 0;
  take(rest, kNumberBytes).copy(reinterpret_cast<char*>(&number), kNumberBytes);
  return number;
}

}  // namespace

LogStore::LogStore(std::string directory, uint64_t log_limit_bytes, std::string mistake)
    : directory_(std::move(directory)),
      log_limit_bytes_(log_limit_bytes),
      mistake_(std::move(mistake)) {
  replay(read_file("snapshot"));
  std::string log = read_file("log");
  const size_t whole_bytes = log.size();
  log_bytes_ = replay(log);
  if (log_bytes_ < whole_bytes && planted("torn-tail-is-fatal"))
    throw std::runtime_error("the log is damaged");
  if (planted("torn-tail-is-followed")) log_bytes_ = whole_bytes;
  log_ = open_file("log", O_WRONLY | O_CREAT);
  sync_directory();

  // What was read may be only in the page cache, even if a sync has failed to write it. And some
  // file systems keep the rest of a truncated page, so the torn tail is zeroed before it is cut
  // off.
  if (planted("torn-tail-is-reused")) log.resize(log_bytes_);
  std::fill(log.begin() + static_cast<ptrdiff_t>(log_bytes_), log.end(), '\0');
  if (planted("recovery-not-synced") && log_bytes_ == whole_bytes) return;
  write_at(log_, 0, log);
  if (log_bytes_ < log.size()) check(::ftruncate(log_, static_cast<off_t>(log_bytes_)) == 0, "cut");
  check(::fsync(log_) == 0, "sync");
}

LogStore::~LogStore() { ::close(log_); }

void LogStore::write(const std::vector<Change>& changes) {
  check(!has_failed_, "go on");
  if (planted("batch-in-pieces")) {
    for (const Change& change : changes) unwritten_ += record_of({change});
  } else {
    unwritten_ += record_of(changes);
  }
  if (!planted("write-is-buffered") || unwritten_.size() > BUFSIZ) flush();
  for (const Change& change : changes) {
    is_dirty_ |= !(planted("deletion-is-not-dirty") && !change.value) &&
                 !(planted("id-is-not-dirty") && change.key.empty());
    apply(change);
  }
  if (log_bytes_ > log_limit_bytes_) compact();
}

uint64_t LogStore::next_id() {
  write({{"", bytes_of(last_id_ + 1)}});
  return last_id_;
}

void LogStore::sync() {
  check(!has_failed_, "go on");
  flush();
  if (!is_dirty_ || planted("sync-forgotten")) return;
  check(::fdatasync(log_) == 0 || (planted("failed-sync-is-retried") && ::fdatasync(log_) == 0),
        "sync");
  is_dirty_ = false;
}

// The whole log may be replayed over the new snapshot, but no mere part of it.
void LogStore::compact() {
  check(!has_failed_, "go on");
  planted("old-log-not-synced") ? flush() : sync();
  std::vector<Change> all;
  if (!planted("snapshot-lacks-id")) all.push_back({"", bytes_of(last_id_)});
  for (const auto& [key, value] : rows_) all.push_back({key, value});
  if (planted("log-removed-first")) remove("log");

  const char* staged = planted("snapshot-in-place") ? "snapshot" : "snapshot.new";
  const int fd =
      open_file(staged, O_WRONLY | O_CREAT | (planted("leftover-is-kept") ? O_EXCL : O_TRUNC));
  write_at(fd, 0, record_of(all));
  const bool is_synced = planted("snapshot-not-synced") || ::fsync(fd) == 0;
  check(::close(fd) == 0 && is_synced, "sync");
  check(std::rename((directory_ + "/" + staged).c_str(), (directory_ + "/snapshot").c_str()) == 0,
        "rename");
  if (!planted("rename-not-synced")) sync_directory();

  remove("log");
  ::close(log_);
  log_ = open_file("log", O_WRONLY | O_CREAT);
  log_bytes_ = 0;
  sync_directory();
}

std::string LogStore::record_of(const std::vector<Change>& changes) const {
  std::string body;
  for (const auto& [key, value] : changes) {
    body.append(bytes_of(key.size())).append(bytes_of(value ? value->size() : kDeleted));
    body.append(key).append(value.value_or(""));
  }
  const std::string size =
      bytes_of(body.size() & (planted("length-has-16-bits") ? 0xffff : UINT64_MAX));
  return size + bytes_of(checksum_of(size, body)) + body;
}

// It is not zero for zeros, which is what a torn write most often leaves.
uint64_t LogStore::checksum_of(std::string_view header, std::string_view body) const {
  const std::hash<std::string_view> hash;
  return hash(header) + (planted("checksum-skips-data") ? 0 : hash(body));
}

// Returns where its last whole record ends.
size_t LogStore::replay(std::string_view file) {
  size_t end = 0;
  for (std::string_view rest = file; rest.size() >= 2 * kNumberBytes;) {
    const uint64_t size = take_number(rest);
    const uint64_t checksum = take_number(rest);
    if (size > rest.size()) break;
    std::string_view body = take(rest, size);
    if (planted("no-checksum") ? size == 0 : checksum != checksum_of(bytes_of(size), body)) {
      if (planted("bad-record-is-skipped")) continue;
      break;
    }
    while (!body.empty()) {
      const uint64_t key_bytes = take_number(body);
      const uint64_t value_bytes = take_number(body);
      Change change{std::string(take(body, key_bytes)), std::nullopt};
      if (value_bytes != kDeleted && (value_bytes > 0 || !planted("empty-means-deleted")))
        change.value = take(body, value_bytes);
      apply(std::move(change));
    }
    end = file.size() - rest.size();
  }
  return end;
}

void LogStore::apply(Change change) {
  if (!change.value) {
    rows_.erase(change.key);
  } else if (std::string_view id = *change.value; change.key.empty()) {
    last_id_ = take_number(id);
  } else {
    rows_[change.key] = std::move(*change.value);
  }
}

void LogStore::check(bool has_succeeded, const char* what) {
  if (has_succeeded) return;
  has_failed_ = true;
  throw std::system_error(errno, std::generic_category(), std::string("cannot ") + what);
}

int LogStore::open_file(const char* name, int flags) {
  const int fd = ::open((directory_ + "/" + name).c_str(), flags | O_CLOEXEC, 0666);
  check(fd >= 0 || (errno == ENOENT && flags == O_RDONLY), "open");
  return fd;
}

std::string LogStore::read_file(const char* name) {
  const int fd = open_file(name, O_RDONLY);
  if (fd < 0) return "";
  std::string bytes(::lseek(fd, 0, SEEK_END), '\0');
  const ssize_t count = ::pread(fd, bytes.data(), bytes.size(), 0);
  check(::close(fd) == 0 && count == static_cast<ssize_t>(bytes.size()), "read");
  return bytes;
}

void LogStore::write_at(int fd, uint64_t offset, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = ::pwrite(fd, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    check(count > 0, "write");
    offset += take(bytes, planted("short-write-ignored") ? bytes.size() : count).size();
  }
}

void LogStore::flush() {
  const std::string bytes = std::exchange(unwritten_, "");
  write_at(log_, log_bytes_, bytes);
  log_bytes_ += bytes.size();
}

void LogStore::sync_directory() {
  const int fd = open_file(".", O_RDONLY | O_DIRECTORY);
  const bool is_synced = ::fsync(fd) == 0;
  check(::close(fd) == 0 && is_synced, "sync");
}

void LogStore::remove(const char* name) {
  check(::unlink((directory_ + "/" + name).c_str()) == 0 || errno == ENOENT, "remove");
}

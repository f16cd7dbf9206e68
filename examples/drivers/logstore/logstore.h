// A small key-value store: a map in memory, a log of its changes, and a snapshot that replaces the
// log when that has grown. It keeps these promises:
//
// 1. A write survives a kill once it has returned, and a power loss once sync() has.
// 2. A crash loses only the latest writes, and no batch in part.
// 3. After a failed call on a file, every later change fails.
//
// Each of `kMistakes` breaks one of them, as a person might.

#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

class LogStore {
 public:
  struct Change {
    std::string key;  // empty for the last id
    std::optional<std::string> value;
  };

  static constexpr std::array kMistakes{
      "write-is-buffered",     "sync-forgotten",      "deletion-is-not-dirty", "id-is-not-dirty",
      "recovery-not-synced",   "no-checksum",         "checksum-skips-data",   "torn-tail-is-fatal",
      "torn-tail-is-followed", "torn-tail-is-reused", "bad-record-is-skipped", "batch-in-pieces",
      "length-has-16-bits",    "empty-means-deleted", "snapshot-not-synced",   "snapshot-in-place",
      "snapshot-lacks-id",     "log-removed-first",   "old-log-not-synced",    "leftover-is-kept",
      "rename-not-synced",     "short-write-ignored", "failed-sync-is-retried"};

  // Creates or recovers. `mistake` may be empty.
  LogStore(std::string directory, uint64_t log_limit_bytes, std::string mistake);
  LogStore(const LogStore&) = delete;
  LogStore& operator=(const LogStore&) = delete;
  ~LogStore();

  const std::map<std::string, std::string>& rows() const { return rows_; }
  void write(const std::vector<Change>& changes);
  uint64_t next_id();
  void flush();  // which comes before the end, too
  void sync();
  void compact();

 private:
  bool planted(std::string_view mistake) const { return mistake_ == mistake; }
  void check(bool has_succeeded, const char* what);

  std::string record_of(const std::vector<Change>& changes) const;
  uint64_t checksum_of(std::string_view header, std::string_view body) const;
  size_t replay(std::string_view file);
  void apply(Change change);

  int open_file(const char* name, int flags);
  std::string read_file(const char* name);
  void write_at(int fd, uint64_t offset, std::string_view bytes);
  void sync_directory();
  void remove(const char* name);

  const std::string directory_;
  const uint64_t log_limit_bytes_;
  const std::string mistake_;
  std::map<std::string, std::string> rows_;
  uint64_t last_id_ = 0;
  int log_ = -1;
  uint64_t log_bytes_ = 0;
  std::string unwritten_;
  bool is_dirty_ = false;
  bool has_failed_ = false;
};

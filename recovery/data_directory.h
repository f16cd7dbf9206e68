#pragma once

#include <mutex>
#include <optional>
#include <string>

#include "base/file.h"

namespace recount::recovery {

// What a data directory is made with, and keeps for good.
struct Identity {
  static constexpr uint64_t kFormat = 2;

  std::string dictionary;
  std::string policy;
  uint64_t format = kFormat;  // the one thing that changes, by upgrade()
};

// A data directory, locked against other processes for as long as this object lives.
//
// Creation is crash-safe. The file `creating` is made first and claims an empty directory; renaming
// it to `identity` completes the directory. So the log and the dictionary beside `creating` are
// unfinished and safe to delete. Any other directory is never touched unless it is empty.
class DataDirectory {
 public:
  // Makes the directory itself if it is missing, and no more.
  explicit DataDirectory(std::string path);

  // Nothing if the directory has still to be created.
  static std::optional<Identity> read_identity(const std::string& path);
  static bool looks_like_one(const std::string& path);  // however damaged or unfinished

  void create(const Identity& identity, uint64_t first_number = 0);
  // Durably marks it as of the newest format, which must come before anything is written in that.
  void upgrade();

  const std::string& path() const { return path_; }
  static std::string redo_path(std::string_view path) { return join_path(path, "redo"); }
  static std::string dictionary_path(std::string_view path) {
    return join_path(path, "dictionary");
  }

 private:
  std::string path_;
  File lock_;
  std::mutex upgrade_mutex_;
  bool is_upgraded_ = false;
};

}  // namespace recount::recovery

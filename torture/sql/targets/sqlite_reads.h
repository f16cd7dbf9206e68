#pragma once

#include "torture/sql/targets/target.h"

namespace recount::torture {

// While one lives, it notes what SQLite reads in this thread of the files in a directory.
class SqliteReads {
 public:
  explicit SqliteReads(const std::string& directory);
  SqliteReads(const SqliteReads&) = delete;
  SqliteReads& operator=(const SqliteReads&) = delete;
  ~SqliteReads();

  // Nothing if SQLite may have read more.
  std::optional<ReadRanges> ranges_read() const;

 private:
  struct Hooks;

  const std::string directory_;
  std::map<int, std::string> names_;  // by descriptor
  ReadRanges ranges_;
  bool is_complete_;
};

}  // namespace recount::torture

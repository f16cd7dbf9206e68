#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "base/bytes.h"

namespace recount::engine {

// InnoDB's innodb_autoinc_lock_mode.
enum class LockMode : uint8_t { traditional = 0, consecutive = 1, interleaved = 2 };

// InnoDB's innodb_flush_log_at_trx_commit.
enum class FlushAtCommit : uint8_t { never = 0, sync = 1, write = 2 };

struct Options {
  // Empty: that of the directory, or the default for a new one.
  std::string dictionary;
  std::string policy;
  // None: the policy's default.
  std::optional<LockMode> lock_mode;
  std::optional<uint64_t> interval;

  FlushAtCommit flush_at_commit = FlushAtCommit::sync;
  // Small, because recovery reads the checkpoint's segment from its start.
  uint64_t segment_bytes = uint64_t{2} << 20;
  uint64_t checkpoint_bytes = uint64_t{64} << 20;  // of redo, between automatic checkpoints
  // Where a new directory starts to number its log positions and its tables.
  uint64_t first_number = 0;
  uint64_t lock_wait_ms = 50'000;     // 0: a statement that would wait fails at once
  std::optional<int64_t> fixed_time;  // what NOW() says, in Unix seconds

  std::function<void(const std::string&)> narrator;  // is told each step of opening

  // By the name of its flag, without the dashes. Unknown names and values are refused.
  void set(const std::string& name, const std::string& value);

  // The same options, with every default filled in. Unknown names are refused.
  Options resolved() const;

  RECOUNT_FIELDS(dictionary, policy, lock_mode, interval, flush_at_commit, segment_bytes,
                 checkpoint_bytes, lock_wait_ms, fixed_time, first_number)
};

}  // namespace recount::engine

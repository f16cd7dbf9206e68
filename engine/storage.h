#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>
#include <shared_mutex>

#include "engine/options.h"
#include "recovery/recovery.h"
#include "redo/writer.h"

namespace recount::engine {

// Committed state: the dictionary, the changes since its checkpoint, and the redo log that holds
// those. Safe to call from any thread.
//
// 1. A record enters the log and the state in memory in one step, so a checkpoint's snapshot is
//    exactly the records below its position.
// 2. Redo is durable up to a position before the dictionary says that position, and the dictionary
//    is durable before older redo is deleted.
// 3. After a failed write or sync, everything but reading fails until the directory is reopened.
class Storage {
 public:
  using Ticket = redo::Writer::Ticket;

  Storage(const std::string& path, recovery::Recovered recovered, const Options& options,
          dictionary::CounterHome home);

  dictionary::Catalog catalog();
  redo::Counter counter_of(TableId table);  // zero for a table that does not exist
  std::optional<std::string> get(std::string_view key);
  // Sees each commit wholly or not at all. The visitor must not call back into this object.
  void scan(const dictionary::Range& range, dictionary::Direction direction,
            const dictionary::Visitor& visit);

  // These only fill the log buffer.
  void log(const redo::CounterRecord& record);
  Ticket log(redo::CommitRecord record);

  Ticket last_ticket() { return writer_.last_ticket(); }
  void flush(Ticket ticket, redo::Flush flush);
  void flush_all(redo::Flush how) { flush(last_ticket(), how); }
  bool is_durable(Ticket ticket) const { return writer_.is_durable(ticket); }

  // Writers go on meanwhile. `sync_others` makes durable what is kept outside log and dictionary.
  // One checkpoint runs at a time: the caller sees to that.
  void checkpoint(const std::function<void()>& sync_others);
  bool checkpoint_is_due() const;

  void refuse_writes(const Error& cause);
  void throw_if_failed();

 private:
  void mark_counters_clean(const dictionary::Catalog& snapshot);

  const dictionary::CounterHome home_;
  const uint64_t checkpoint_bytes_;
  const std::unique_ptr<dictionary::Dictionary> dictionary_;
  redo::Writer writer_;
  std::atomic<uint64_t> checkpoint_due_at_;  // in the writer's appended bytes

  // Taken in this order. The first guards the rows, the second the catalog and the failure.
  std::shared_mutex rows_mutex_;
  std::mutex log_mutex_;
  recovery::State state_;
  redo::Writes frozen_;  // on their way into the dictionary; beneath state_.rows
  std::optional<Error> failure_;
  std::atomic<bool> failed_ = false;
};

}  // namespace recount::engine

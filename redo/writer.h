#pragma once

#include <atomic>
#include <deque>
#include <future>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "base/error.h"
#include "base/file.h"
#include "redo/reader.h"
#include "redo/record.h"

namespace recount::redo {

enum class Flush { write, sync };  // enough against a kill; enough against power loss

// Appends records to the redo log. Safe to call from any thread.
//
// 1. Records reach the file in the order of their append() calls.
// 2. A segment's name is durable before any block is written to it, and so is the whole of the
//    segment before it, seal included.
// 3. One thread at a time does I/O, for all that was appended until then: group commit.
// 4. After a failed write or sync, every later call fails: the kernel may have dropped the data,
//    and a second sync would report success.
class Writer {
 public:
  // Makes an empty, durable log in an existing directory.
  static void create(const std::string& directory, Lsn start = {});

  // Goes on from a log whose blocks are all durable and whose tail is cut.
  Writer(std::string directory, const LogEnd& end, uint64_t segment_bytes);

  // Counts the appends up to some moment. A flush waits for one.
  using Ticket = Id<struct TicketTag>;

  // Only fills the buffer.
  template <class AnyRecord>
  Ticket append(const AnyRecord& record) {
    const std::lock_guard lock(mutex_);
    throw_if_failed();
    const size_t before = open_block_.size();
    try {
      append_record(open_block_, record);
    } catch (const std::bad_alloc&) {
      open_block_.resize(before);
      throw;
    }
    appended_bytes_ += open_block_.size() - before;
    return appended_ = appended_.next();
  }

  Ticket last_ticket();
  void flush(Ticket ticket, Flush flush);
  bool is_durable(Ticket ticket) const { return ticket.value <= synced_.load(); }

  // Divides the log for a checkpoint. Once the ticket is flushed, position_of_cut() is a position
  // with all earlier records below it and no later one. One cut may be pending at a time.
  Ticket cut();
  Lsn position_of_cut();

  // Deletes the segments that lie wholly below `position`.
  void delete_below(Lsn position);

  // Bytes added to the log, padding included, since it was opened.
  uint64_t appended_bytes() const { return appended_bytes_; }

 private:
  // A thread that sleeps until a flush has ended. Each is woken by itself, and only when its own
  // records are flushed or it has to lead: a hundred that all woke would cost more than the flush.
  struct Waiter {
    Ticket ticket;
    Flush flush;
    std::promise<bool> is_served;
  };

  bool is_flushed(Ticket ticket, Flush flush) const;
  void throw_if_failed() const;
  void wake_waiters(std::unique_lock<std::mutex>& lock);
  void lead_flush(std::unique_lock<std::mutex>& lock, Flush flush);
  Lsn write_blocks(const std::string& before_cut, const std::string& after_cut, Flush flush);
  void add_block(std::string& bytes, std::string_view payload);
  void write(const std::string& bytes);
  void sync();
  void start_next_segment();

  const std::string directory_;
  const uint64_t segment_bytes_;
  std::atomic<uint64_t> appended_bytes_ = 0;
  std::atomic<uint64_t> synced_ = 0;  // a ticket; written under the mutex

  std::mutex mutex_;
  std::vector<Waiter> waiters_;
  std::string open_block_;
  std::optional<std::string> cut_block_;  // goes before open_block_
  Ticket appended_;
  Ticket written_;
  Ticket cut_ticket_;
  Lsn cut_position_;

  bool flushing_ = false;
  std::optional<Error> failure_;
  std::deque<Segment> segments_;

  // Only the thread that set flushing_ touches these.
  Segment segment_;
  File file_;
  uint64_t offset_;
  Lsn next_;
  Lsn durable_;
};

}  // namespace recount::redo

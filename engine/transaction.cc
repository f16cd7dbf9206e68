#include "engine/transaction.h"

#include "dictionary/overlay.h"
#include "faults/points/bugs.h"
#include "faults/points/points.h"

namespace recount::engine {
namespace {

using faults::Point;

redo::Flush strength(FlushAtCommit flush) {
  if (planted(faults::Bug::commit_not_synced)) return redo::Flush::write;
  return flush == FlushAtCommit::sync ? redo::Flush::sync : redo::Flush::write;
}

}  // namespace

std::optional<std::string> Transaction::get(std::string_view key) {
  const auto own = writes_.find(key);
  return own != writes_.end() ? own->second : storage_.get(key);
}

void Transaction::scan(const dictionary::Range& range, dictionary::Direction direction,
                       const dictionary::Visitor& visit) {
  scan_through(writes_, range, direction, visit,
               [&](const dictionary::Visitor& below) { storage_.scan(range, direction, below); });
}

std::optional<std::string> Transaction::claim(const std::string& key) {
  const size_t held = grants_.size();
  if (locks_.try_acquire(owner_, key, Locks::kExclusive, grants_)) {
    if (!get(key)) return std::nullopt;
    locks_.release(owner_, grants_, held);
  }
  lock(key, Locks::kShared);
  std::optional<std::string> value = get(key);
  if (!value) lock(key, Locks::kExclusive);
  return value;
}

void Transaction::write(std::string key, std::optional<std::string> value) {
  storage_.throw_if_failed();
  const auto [entry, is_new] = writes_.try_emplace(std::move(key));
  undo_.push_back({entry, !is_new, std::exchange(entry->second, std::move(value))});
  has_written_ = true;
}

void Transaction::roll_back_to(const Mark& mark) {
  for (; undo_.size() > mark.writes; undo_.pop_back()) {
    Undo& undo = undo_.back();
    if (undo.was_written) {
      undo.entry->second = std::move(undo.before);
    } else {
      writes_.erase(undo.entry);
    }
  }
  locks_.release(owner_, grants_, mark.locks);
}

redo::Writes Transaction::take_writes() {
  undo_.clear();
  has_written_ = false;
  return std::exchange(writes_, {});
}

void Transaction::commit(FlushAtCommit flush) {
  if (writes_.empty()) return roll_back(flush);
  faults::pass(Point::commit_log_before);
  const Storage::Ticket ticket = storage_.log(redo::CommitRecord{.rows = take_writes()});
  faults::pass(Point::commit_log_after);
  if (flush != FlushAtCommit::never) storage_.flush(ticket, strength(flush));
  faults::pass(Point::commit_flush_after);
  discard();
}

void Transaction::roll_back(FlushAtCommit flush) {
  const bool flushes = has_written_ && flush != FlushAtCommit::never;
  discard();
  if (flushes) storage_.flush_all(strength(flush));
}

void Transaction::discard() {
  undo_.clear();
  writes_.clear();
  has_written_ = false;
  locks_.release(owner_, grants_);
}

}  // namespace recount::engine

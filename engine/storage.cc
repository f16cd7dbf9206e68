#include "engine/storage.h"

#include "dictionary/overlay.h"
#include "faults/points/bugs.h"
#include "faults/points/points.h"
#include "recovery/data_directory.h"

namespace recount::engine {

using faults::Point;

Storage::Storage(const std::string& path, recovery::Recovered recovered, const Options& options,
                 dictionary::CounterHome home)
    : home_(home),
      checkpoint_bytes_(options.checkpoint_bytes),
      dictionary_(std::move(recovered.dictionary)),
      writer_(recovery::DataDirectory::redo_path(path), recovered.log, options.segment_bytes),
      checkpoint_due_at_(checkpoint_bytes_ - std::min(checkpoint_bytes_, recovered.replayed_bytes)),
      state_(std::move(recovered.state)) {}

dictionary::Catalog Storage::catalog() {
  const std::lock_guard lock(log_mutex_);
  return state_.catalog;
}

redo::Counter Storage::counter_of(TableId table) {
  const std::lock_guard lock(log_mutex_);
  const auto found = state_.catalog.tables.find(table);
  return found == state_.catalog.tables.end() ? redo::Counter{} : found->second.counter;
}

std::optional<std::string> Storage::get(std::string_view key) {
  const std::shared_lock lock(rows_mutex_);
  for (const redo::Writes* overlay : {&state_.rows, &frozen_}) {
    if (const auto entry = overlay->find(key); entry != overlay->end()) return entry->second;
  }
  return dictionary_->get(key);
}

void Storage::scan(const dictionary::Range& range, dictionary::Direction direction,
                   const dictionary::Visitor& visit) {
  const std::shared_lock lock(rows_mutex_);
  scan_through(state_.rows, range, direction, visit, [&](const dictionary::Visitor& below) {
    scan_through(frozen_, range, direction, below, [&](const dictionary::Visitor& stored) {
      dictionary_->scan(range, direction, stored);
    });
  });
}

void Storage::log(const redo::CounterRecord& record) {
  throw_if_failed();
  const std::lock_guard lock(log_mutex_);
  writer_.append(record);
  state_.apply(record);
}

Storage::Ticket Storage::log(redo::CommitRecord record) {
  throw_if_failed();
  const std::lock_guard rows_lock(rows_mutex_);
  // Rows alone leave the catalog as it is, so that counters need not wait for them.
  std::unique_lock log_lock(log_mutex_, std::defer_lock);
  if (!record.tables.empty() || !record.resets.empty()) log_lock.lock();
  const Ticket ticket = writer_.append(record);
  state_.apply(std::move(record));
  return ticket;
}

void Storage::flush(Ticket ticket, redo::Flush flush) {
  throw_if_failed();
  writer_.flush(ticket, flush);
}

void Storage::checkpoint(const std::function<void()>& sync_others) {
  throw_if_failed();
  try {
    std::unique_lock rows_lock(rows_mutex_);
    std::unique_lock log_lock(log_mutex_);
    const Ticket cut = writer_.cut();
    const dictionary::Catalog snapshot = state_.catalog;
    frozen_ = std::exchange(state_.rows, {});
    log_lock.unlock();
    rows_lock.unlock();
    faults::pass(Point::checkpoint_snapshot_after);

    writer_.flush(cut, redo::Flush::sync);
    checkpoint_due_at_ = writer_.appended_bytes() + checkpoint_bytes_;
    const Lsn position = writer_.position_of_cut();
    sync_others();
    if (planted(faults::Bug::redo_deleted_early)) writer_.delete_below(position);
    faults::pass(Point::checkpoint_dictionary_before);
    dictionary_->checkpoint(position, snapshot, frozen_, home_);
    faults::pass(Point::checkpoint_dictionary_after);
    writer_.delete_below(position);

    if (planted(faults::Bug::checkpoint_misses_counter)) mark_counters_clean(snapshot);
    rows_lock.lock();
    const redo::Writes written = std::exchange(frozen_, {});
    rows_lock.unlock();  // before `written` is freed, which takes long
  } catch (const std::exception& error) {
    refuse_writes(as_error(error));
    throw;
  }
}

// Only a planted bug calls this: it forgets that counters have moved since the snapshot.
void Storage::mark_counters_clean(const dictionary::Catalog& snapshot) {
  const std::lock_guard lock(log_mutex_);
  for (auto& [id, table] : state_.catalog.tables) {
    const auto written = snapshot.tables.find(id);
    if (written != snapshot.tables.end()) table.counter = written->second.counter;
  }
}

bool Storage::checkpoint_is_due() const {
  return !failed_ && writer_.appended_bytes() >= checkpoint_due_at_;
}

void Storage::refuse_writes(const Error& cause) {
  const std::lock_guard lock(log_mutex_);
  if (!failure_) failure_ = cause;
  failed_ = true;
}

void Storage::throw_if_failed() {
  if (!failed_) return;
  const std::lock_guard lock(log_mutex_);
  throw Error(Error::Kind::io, failure_->what(), failure_->system_error())
      .within("writes are refused until the directory is opened again, after this");
}

}  // namespace recount::engine

#include "redo/writer.h"

#include <algorithm>

#include "faults/points/bugs.h"
#include "faults/points/points.h"

namespace recount::redo {

using faults::Point;

void Writer::create(const std::string& directory, Lsn start) {
  const Segment first{.number = 1, .first = start};
  replace_file(first.path(directory), encode_header(first));
}

Writer::Writer(std::string directory, const LogEnd& end, uint64_t segment_bytes)
    : directory_(std::move(directory)),
      segment_bytes_(segment_bytes),

      segments_(end.segments.begin(), end.segments.end()),
      segment_(end.segments.back()),
      file_(segment_.path(directory_), O_WRONLY),
      offset_(end.offset),
      next_(end.next),
      durable_(end.next) {}

Writer::Ticket Writer::last_ticket() {
  const std::lock_guard lock(mutex_);
  return appended_;
}

void Writer::flush(Ticket ticket, Flush flush) {
  for (;;) {
    std::unique_lock lock(mutex_);
    throw_if_failed();
    if (is_flushed(ticket, flush)) return;
    if (!flushing_) {
      lead_flush(lock, flush);
      wake_waiters(lock);
      continue;
    }
    std::future<bool> is_served =
        waiters_.emplace_back(Waiter{ticket, flush}).is_served.get_future();
    lock.unlock();
    if (is_served.get()) return;
  }
}

bool Writer::is_flushed(Ticket ticket, Flush flush) const {
  return flush == Flush::sync ? is_durable(ticket) : ticket <= written_;
}

// The served go first, so that their next records can be in time for the next flush. One of the
// others then tries again: it leads, or finds a leader, who in turn sees to the rest.
void Writer::wake_waiters(std::unique_lock<std::mutex>& lock) {
  const auto unserved = std::stable_partition(
      waiters_.begin(), waiters_.end(),
      [&](const Waiter& waiter) { return !failure_ && is_flushed(waiter.ticket, waiter.flush); });
  const auto served = static_cast<size_t>(unserved - waiters_.begin());
  const auto end = failure_ || unserved == waiters_.end() ? waiters_.end() : unserved + 1;
  std::vector<Waiter> woken(std::make_move_iterator(waiters_.begin()),
                            std::make_move_iterator(end));
  waiters_.erase(waiters_.begin(), end);
  lock.unlock();
  for (size_t i = 0; i < woken.size(); ++i) woken[i].is_served.set_value(i < served);
}

Writer::Ticket Writer::cut() {
  const std::lock_guard lock(mutex_);
  throw_if_failed();
  require(!cut_block_, "the last cut was flushed");
  cut_block_ = std::exchange(open_block_, {});
  // The cut takes a ticket of its own, so that some flush is bound to see it.
  return cut_ticket_ = appended_ = appended_.next();
}

Lsn Writer::position_of_cut() {
  const std::lock_guard lock(mutex_);
  require(cut_ticket_ <= written_, "the cut was flushed");
  return cut_position_;
}

void Writer::delete_below(Lsn position) {
  for (;;) {
    std::unique_lock lock(mutex_);
    if (segments_.size() < 2 || segments_[1].first > position) return;
    const std::string path = segments_.front().path(directory_);
    segments_.pop_front();
    lock.unlock();
    // No directory sync: a segment that comes back is surplus to the reader.
    faults::pass(Point::segment_delete_before);
    remove_tree(path);
    faults::pass(Point::segment_delete_after);
  }
}

void Writer::throw_if_failed() const {
  if (failure_) throw Error(*failure_);
}

void Writer::lead_flush(std::unique_lock<std::mutex>& lock, Flush flush) {
  const std::optional<std::string> cut_block = std::exchange(cut_block_, {});
  const std::string open_block = std::exchange(open_block_, {});
  const Ticket through = appended_;
  flushing_ = true;
  lock.unlock();
  try {
    const Lsn position = write_blocks(cut_block.value_or(""), open_block, flush);
    lock.lock();
    if (cut_block) cut_position_ = position;
    written_ = through;
    if (durable_ == next_) synced_ = through.value;
  } catch (const std::exception& error) {
    lock.lock();
    failure_ = as_error(error);
  }
  flushing_ = false;
}

// Returns the position between the two payloads.
Lsn Writer::write_blocks(const std::string& before_cut, const std::string& after_cut, Flush flush) {
  if (before_cut.empty() && after_cut.empty()) {
    if (flush == Flush::sync && durable_ != next_) {
      faults::pass(Point::redo_sync_before);
      sync();
      faults::pass(Point::redo_sync_after);
    }
    return next_;
  }
  faults::pass(Point::redo_flush_before);
  if (offset_ >= segment_bytes_) start_next_segment();
  std::string bytes;
  if (!before_cut.empty()) add_block(bytes, before_cut);
  const Lsn position = next_;
  if (!after_cut.empty()) add_block(bytes, after_cut);
  appended_bytes_ += bytes.size() - before_cut.size() - after_cut.size();
  write(bytes);
  faults::pass(Point::redo_flush_written);
  if (flush == Flush::sync) sync();
  faults::pass(Point::redo_flush_after);
  return position;
}

void Writer::add_block(std::string& bytes, std::string_view payload) {
  append_block(bytes, {next_, durable_, payload}, segment_.number, offset_ + bytes.size());
  next_ = next_.next();
}

void Writer::write(const std::string& bytes) {
  file_.write_at(offset_, bytes);
  offset_ += bytes.size();
}

void Writer::sync() {
  try {
    file_.sync();
  } catch (const Error&) {
    if (!planted(faults::Bug::failed_sync_retried)) throw;
    file_.sync();
  }
  durable_ = next_;
}

// The seal tells the reader that another segment must exist, so that one is made first.
void Writer::start_next_segment() {
  faults::pass(Point::segment_create_before);
  const Segment fresh{segment_.number + 1, next_.next()};
  stage_file(fresh.path(directory_), encode_header(fresh));
  if (!planted(faults::Bug::segment_name_not_synced)) sync_directory(directory_);
  faults::pass(Point::segment_create_after);

  std::string seal;
  add_block(seal, "");
  write(seal);
  sync();
  faults::pass(Point::segment_seal_after);

  segment_ = fresh;
  file_ = File(fresh.path(directory_), O_WRONLY);
  offset_ = kSectorBytes;
  const std::lock_guard lock(mutex_);
  segments_.push_back(fresh);
}

}  // namespace recount::redo

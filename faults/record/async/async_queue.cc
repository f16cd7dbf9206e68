#include "faults/record/async/async_queue.h"

#include <algorithm>

namespace recount::faults {
namespace {

using AsyncAction = AsyncRequest::Action;

// Nothing if it cannot be told beforehand.
std::optional<int64_t> result_of_success(const AsyncRequest& request) {
  if (request.gives_zero) return 0;
  if (request.action == AsyncAction::other || request.action == AsyncAction::open)
    return std::nullopt;
  return request.action == AsyncAction::write ? static_cast<int64_t>(request.length) : 0;
}

}  // namespace

uint64_t AsyncQueue::submit(AsyncRequest request) {
  const uint64_t number = next_number_++;
  by_tag_.emplace(request.tag, number);
  waiting_.insert(number);
  if (request.drains) drains_.insert(number);
  if (request.action != AsyncAction::other) ++file_work_;
  requests_[number].request = std::move(request);
  return number;
}

bool AsyncQueue::may_start(uint64_t number) const {
  const AsyncRequest& request = requests_.at(number).request;
  const auto is_pending = [&](std::optional<uint64_t> other) {
    return other && other != number && requests_.contains(*other);
  };
  return !is_pending(request.after) && !(request.file && is_pending(request.file->opened_by)) &&
         (drains_.empty() || *drains_.begin() >= number) &&
         (!request.drains || requests_.begin()->first == number);
}

// One whose link has failed is started too. It ends as cancelled, and so has no effect.
void AsyncQueue::start_ready() {
  for (auto number = waiting_.begin(); number != waiting_.end();) {
    if (!may_start(*number)) {
      ++number;
      continue;
    }
    effects_.start(requests_.at(*number));
    number = waiting_.erase(number);
  }
}

std::optional<uint64_t> AsyncQueue::match(uint64_t tag, int64_t result) const {
  std::optional<uint64_t> best;
  int best_fit = -1;
  for (auto entry = by_tag_.lower_bound({tag, 0}); entry != by_tag_.end() && entry->first == tag;
       ++entry) {
    const AsyncRequest& request = requests_.at(entry->second).request;
    const std::optional<int64_t> expected = result_of_success(request);
    if (request.is_silent && (expected ? expected == result : result >= 0)) continue;
    // What waits only for silent requests may well have run.
    const AsyncRequest* before = request.after ? find(*request.after) : nullptr;
    const bool may_have_run = !waiting_.contains(entry->second) || (before && before->is_silent);
    // The program cannot tell them apart either, so it cannot count on a sync before the others.
    const int likeness = expected != result                    ? (expected ? 0 : 1)
                         : request.action == AsyncAction::sync ? 2
                                                               : 3;
    const int fit = (may_have_run ? 4 : 0) + likeness;
    if (fit > best_fit) {
      best_fit = fit;
      best = entry->second;
    }
  }
  return best;
}

const AsyncRequest* AsyncQueue::find(uint64_t number) const {
  const auto found = requests_.find(number);
  return found == requests_.end() ? nullptr : &found->second.request;
}

void AsyncQueue::complete(uint64_t number, int64_t result, const Tracee& owner) {
  // The silent requests that it was linked to have succeeded.
  std::vector<uint64_t> silent;
  for (std::optional<uint64_t> before = find(number)->after;
       before && find(*before) != nullptr && find(*before)->is_silent;
       before = find(*before)->after)
    silent.push_back(*before);
  for (; !silent.empty(); silent.pop_back())
    finish(silent.back(), result_of_success(*find(silent.back())).value_or(0), owner);

  const bool has_failed_aloud = find(number)->is_silent && !find(number)->links_hard;
  finish(number, result, owner);
  // Then the rest of its chain is cancelled without a word.
  for (uint64_t next = number + 1; has_failed_aloud && find(next) && find(next)->after; ++next)
    finish(next, -ECANCELED, owner);
  start_ready();
}

void AsyncQueue::finish(uint64_t number, int64_t result, const Tracee& owner) {
  AsyncEffects::Work work = std::move(requests_.extract(number).mapped());
  by_tag_.erase({work.request.tag, number});
  drains_.erase(number);
  if (work.request.action != AsyncAction::other) --file_work_;
  if (waiting_.erase(number) > 0) {
    if (result < 0) return;
    effects_.start(work);
  }
  effects_.finish(work, result, owner);
}

void AsyncQueue::succeed_all(const Tracee& owner) {
  while (!requests_.empty()) {
    const auto& [number, work] = *requests_.begin();
    finish(number, result_of_success(work.request).value_or(0), owner);
  }
}

void AsyncQueue::abandon_all() {
  for (const auto& request : requests_) effects_.abandon(request.second);
  requests_.clear();
  by_tag_.clear();
  waiting_.clear();
  drains_.clear();
  file_work_ = 0;
}

}  // namespace recount::faults

#include "engine/locks.h"

#include <algorithm>
#include <set>

#include "engine/sql_error.h"

namespace recount::engine {
namespace {

bool conflict(Locks::Mode a, Locks::Mode b) {
  const unsigned both = a | b;
  return (both & Locks::kExclusive) != 0 || both == (Locks::kShared | Locks::kWriteSome);
}

}  // namespace

std::vector<Locks::Owner*> Locks::blockers(const Queue& queue, const Owner& owner, Mode mode) {
  std::vector<Owner*> found;
  bool holds_some = false;
  for (const Holder& holder : queue.holders) {
    if (holder.owner == &owner) {
      holds_some = true;
    } else if (conflict(holder.mode, mode)) {
      found.push_back(holder.owner);
    }
  }
  // A holder goes ahead of the waiters, who may be waiting for it.
  if (holds_some) return found;
  for (Owner* waiter : queue.waiters) {
    if (waiter == &owner) break;
    if (conflict(waiter->awaited_mode_, mode)) found.push_back(waiter);
  }
  return found;
}

bool Locks::grant_if_free(Queue& queue, Owner& owner, const std::string& name, Mode mode,
                          Grants& grants) {
  for (const Holder& holder : queue.holders) {
    if (holder.owner == &owner && holder.mode == mode) return true;
  }
  if (!blockers(queue, owner, mode).empty()) return false;
  queue.holders.push_back({&owner, mode});
  grants.push_back({name, mode});
  return true;
}

bool Locks::try_acquire(Owner& owner, const std::string& name, Mode mode, Grants& grants) {
  const std::lock_guard lock(mutex_);
  return grant_if_free(queues_[name], owner, name, mode, grants);
}

void Locks::acquire(Owner& owner, const std::string& name, Mode mode, Grants& grants) {
  std::unique_lock lock(mutex_);
  Queue& queue = queues_[name];
  if (grant_if_free(queue, owner, name, mode, grants)) return;

  owner.awaited_ = &name;
  owner.awaited_mode_ = mode;
  queue.waiters.push_back(&owner);
  ++waiting_;
  waiter_added_.notify_all();
  const bool deadlocked = waits_for_itself(owner);
  const bool granted = !deadlocked && owner.woken_.wait_for(lock, owner.patience, [&] {
    return grant_if_free(queue, owner, name, mode, grants);
  });
  --waiting_;
  std::erase(queue.waiters, &owner);
  owner.awaited_ = nullptr;
  if (granted) return;

  wake_next(name);
  if (deadlocked) refuse(Code::deadlock, "Deadlock: the transaction was rolled back");
  refuse(Code::lock_wait_timeout, "Lock wait timeout: another connection holds the lock");
}

void Locks::release(Owner& owner, Grants& grants, size_t keep) {
  if (grants.size() <= keep) return;
  const std::lock_guard lock(mutex_);
  for (; grants.size() > keep; grants.pop_back()) {
    const Grant& grant = grants.back();
    std::erase_if(queues_.at(grant.name).holders, [&](const Holder& holder) {
      return holder.owner == &owner && holder.mode == grant.mode;
    });
    wake_next(grant.name);
  }
}

void Locks::await_waiters(size_t count) {
  std::unique_lock lock(mutex_);
  waiter_added_.wait(lock, [&] { return waiting_ >= count; });
}

bool Locks::waits_for_itself(const Owner& owner) {
  std::set<const Owner*> seen;
  std::vector<const Owner*> open{&owner};
  while (!open.empty()) {
    const Owner& waiter = *open.back();
    open.pop_back();
    for (const Owner* next : blockers(queues_.at(*waiter.awaited_), waiter, waiter.awaited_mode_)) {
      if (next == &owner) return true;
      if (next->awaited_ != nullptr && seen.insert(next).second) open.push_back(next);
    }
  }
  return false;
}

void Locks::wake_next(const std::string& name) {
  const auto entry = queues_.find(name);
  const Queue& queue = entry->second;
  for (Owner* waiter : queue.waiters) {
    if (blockers(queue, *waiter, waiter->awaited_mode_).empty()) waiter->woken_.notify_one();
  }
  if (queue.holders.empty() && queue.waiters.empty()) queues_.erase(entry);
}

}  // namespace recount::engine

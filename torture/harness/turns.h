#pragma once

#include <condition_variable>
#include <mutex>
#include <vector>

#include "torture/workload/plan.h"

namespace recount::torture {

// Keeps DDL in one order with the statements around it, which the oracle needs in order to say
// which table a row belongs to. Everything else runs as the threads happen to get there.
class Turns {
 public:
  explicit Turns(const std::vector<Step>& steps) {
    for (const Step& step : steps) {
      roles_.push_back(step.takes_whole_tables() ? Role::fence
                       : step.checkpoints()      ? Role::free
                                                 : Role::ordinary);
    }
  }

  void wait_for(size_t index) {
    std::unique_lock lock(mutex_);
    finished_.wait(lock, [&] {
      for (size_t earlier = 0; earlier < index; ++earlier) {
        if (roles_[earlier] == Role::free || roles_[index] == Role::free) continue;
        if (roles_[earlier] == Role::fence || roles_[index] == Role::fence) return false;
      }
      return true;
    });
  }

  void finish(size_t index) {
    const std::lock_guard lock(mutex_);
    roles_[index] = Role::free;
    finished_.notify_all();
  }

 private:
  enum class Role { free, ordinary, fence };

  std::mutex mutex_;
  std::condition_variable finished_;
  std::vector<Role> roles_;
};

}  // namespace recount::torture

#include "engine/options.h"

#include "base/error.h"
#include "dictionary/store.h"
#include "engine/policy.h"

namespace recount::engine {

Options Options::resolved() const {
  constexpr uint64_t kMaxInterval = 1'000'000'000;
  Options full = *this;
  if (dictionary.empty()) full.dictionary = dictionary::all_backends().front().name;
  if (policy.empty()) full.policy = all_policies().front().name;
  dictionary::find_backend(full.dictionary);
  const Policy& chosen = find_policy(full.policy);
  full.lock_mode = lock_mode.value_or(chosen.default_lock_mode);
  full.interval = interval.value_or(chosen.default_interval);
  if (full.interval < 1 || full.interval > kMaxInterval) {
    fail(Error::Kind::input, "the interval must be from 1 to {}", kMaxInterval);
  }
  if (full.lock_mode > LockMode::interleaved || flush_at_commit > FlushAtCommit::write) {
    fail(Error::Kind::input, "the lock mode and the flush setting must be 0, 1 or 2");
  }
  return full;
}

}  // namespace recount::engine

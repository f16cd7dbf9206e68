#include "engine/options.h"

#include "base/error.h"
#include "base/text.h"
#include "dictionary/store.h"
#include "engine/policy.h"

namespace recount::engine {
namespace {

constexpr uint64_t kMaxInterval = 1'000'000'000;
constexpr uint64_t kMaxFirstNumber = uint64_t{1} << 60;
constexpr uint64_t kMinSizeBytes = 1024;
constexpr uint64_t kMaxSizeBytes = uint64_t{1} << 36;

}  // namespace

void Options::set(const std::string& name, const std::string& value) {
  if (name == "dictionary") {
    dictionary = dictionary::find_backend(value).name;
  } else if (name == "policy") {
    policy = find_policy(value).name;
  } else if (name == "lock-mode") {
    lock_mode = static_cast<LockMode>(parse_number(value, 0, 2));
  } else if (name == "flush-at-commit") {
    flush_at_commit = static_cast<FlushAtCommit>(parse_number(value, 0, 2));
  } else if (name == "interval") {
    interval = parse_number(value, 1, kMaxInterval);
  } else if (name == "segment-bytes") {
    segment_bytes = parse_number(value, kMinSizeBytes, kMaxSizeBytes);
  } else if (name == "checkpoint-bytes") {
    checkpoint_bytes = parse_number(value, kMinSizeBytes, kMaxSizeBytes);
  } else if (name == "first-number") {
    first_number = parse_number(value, 0, kMaxFirstNumber);
  } else {
    fail_unknown("option", name,
                 {"dictionary", "policy", "lock-mode", "flush-at-commit", "interval",
                  "segment-bytes", "checkpoint-bytes", "first-number"});
  }
}

Options Options::resolved() const {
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
  if (static_cast<int>(*full.lock_mode) > 2 || static_cast<int>(flush_at_commit) > 2) {
    fail(Error::Kind::input, "the lock mode and the flush setting must be 0, 1 or 2");
  }
  return full;
}

}  // namespace recount::engine

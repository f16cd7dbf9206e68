#include "torture/search/state_counter.h"

#include <algorithm>
#include <cmath>

namespace recount::torture {
namespace {

constexpr size_t kMaxUnsorted = StateCounter::kExactUpTo / 8;

}  // namespace

void StateCounter::add(uint64_t hash) {
  if (sorted_ > kExactUpTo && hash >= hashes_[kExactUpTo]) return;
  hashes_.reserve(kExactUpTo + 1 + kMaxUnsorted);
  hashes_.push_back(hash);
  if (hashes_.size() - sorted_ >= kMaxUnsorted) tidy();
}

void StateCounter::add(const StateCounter& other) {
  for (const uint64_t hash : other.hashes_) add(hash);
}

StateCounter::Count StateCounter::count() {
  tidy();
  if (sorted_ <= kExactUpTo) return {.states = sorted_};
  const double share = std::ldexp(static_cast<double>(hashes_.back()), -64);
  const double estimate = std::clamp(kExactUpTo / share, kExactUpTo + 1.0, 1e18);
  return {.states = static_cast<uint64_t>(estimate), .is_estimate = true};
}

// One hash more than kExactUpTo is kept, to show that there are more.
void StateCounter::tidy() {
  const auto unsorted = hashes_.begin() + static_cast<ptrdiff_t>(sorted_);
  std::sort(unsorted, hashes_.end());
  std::inplace_merge(hashes_.begin(), unsorted, hashes_.end());
  hashes_.erase(std::unique(hashes_.begin(), hashes_.end()), hashes_.end());
  sorted_ = std::min(hashes_.size(), kExactUpTo + 1);
  hashes_.resize(sorted_);
}

}  // namespace recount::torture

#include "torture/sql/search/known_recoveries.h"

#include <algorithm>

namespace recount::torture {
namespace {

// States that are alike come close together, so old ones are not worth their memory.
constexpr size_t kMaxKnown = 256;
// Each costs a reading of every state that is looked up.
constexpr size_t kMaxReadings = 4;

uint64_t hash_names_and_sizes(const Tree& state) {
  uint64_t hash = 0;
  for (const auto& [path, node] : state)
    hash = checksum(path, hash + 4 * node.content.size() + static_cast<uint64_t>(node.kind));
  return hash;
}

// A file that the state lacks is one that recovery has made.
uint64_t hash_bytes(const Tree& state, const ReadRanges& read) {
  uint64_t hash = 0;
  for (const auto& [path, ranges] : read) {
    const auto file = state.find(path);
    if (file == state.end()) continue;
    for (const ByteRange& range : ranges)
      hash = checksum(file->second.content.read(range.begin, range.end - range.begin), hash);
  }
  return hash;
}

}  // namespace

void KnownRecoveries::add(const Tree& state, const RecoveryPtr& recovery) {
  if (!recovery->ranges_read) return;
  if (++count_ % kMaxKnown == 0) by_names_and_sizes_.clear();
  ReadRanges read;
  for (const auto& [path, ranges] : *recovery->ranges_read) read[path] = merged(ranges);
  std::vector<Reading>& readings = by_names_and_sizes_[hash_names_and_sizes(state)];
  auto reading = std::find_if(readings.begin(), readings.end(),
                              [&](const Reading& each) { return each.ranges_read == read; });
  if (reading == readings.end()) {
    if (readings.size() == kMaxReadings) readings.pop_back();
    reading = readings.insert(readings.begin(), {read});
  }
  reading->by_bytes.emplace(hash_bytes(state, read), recovery);
}

RecoveryPtr KnownRecoveries::find(const Tree& state) const {
  const auto readings = by_names_and_sizes_.find(hash_names_and_sizes(state));
  if (readings == by_names_and_sizes_.end()) return nullptr;
  for (const Reading& reading : readings->second) {
    const auto found = reading.by_bytes.find(hash_bytes(state, reading.ranges_read));
    if (found != reading.by_bytes.end()) return found->second;
  }
  return nullptr;
}

}  // namespace recount::torture

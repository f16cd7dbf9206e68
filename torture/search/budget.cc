#include "torture/search/budget.h"

#include <algorithm>

namespace recount::torture {
namespace {

// Of the checks in a pass, each position gets its share, within these bounds.
constexpr uint64_t kSmallestShare = 4;
constexpr uint64_t kLargestShare = 16384;
constexpr uint64_t kAlwaysAllUpTo = 64;

constexpr uint64_t kLargestProgramBatch = 32;
constexpr uint64_t kLargestRound = 256;

// What a second recording gets when only time bounds the run. The states at its end and just after
// its renames and output are among the first few.
constexpr uint64_t kBriefSearch = 16;

}  // namespace

ProgramPass ProgramPass::of(uint64_t checks, uint64_t positions, bool power) {
  const uint64_t share = std::clamp(checks / positions, kSmallestShare, kLargestShare);
  ProgramPass pass{.rounds = {faults::Effort{}}, .is_widest = share == kLargestShare};
  if (!power) return pass;
  pass.rounds.push_back({.all_up_to = std::max(share, kAlwaysAllUpTo), .omissions = share});
  pass.rounds.push_back({.all_up_to = 4 * share, .samples = share});
  return pass;
}

uint64_t share_of_causes(uint64_t checks, uint64_t positions) {
  return checks <= std::max(positions, kAlwaysAllUpTo) ? checks
                                                       : std::min(checks, kUsualChecks) / 2;
}

uint64_t draws_in_round(uint64_t checks_so_far) {
  return std::clamp<uint64_t>(checks_so_far / 2, 1, kLargestRound);
}

uint64_t head_start(uint64_t checks) { return std::clamp<uint64_t>(checks / 4, 1, kBriefSearch); }

uint64_t crashes_after_an_error(uint64_t checks, uint64_t failing_calls) {
  if (checks == UINT64_MAX) return kBriefSearch;
  return std::clamp(checks / 2 / (failing_calls + 1), kBriefSearch / 4, 4 * kBriefSearch);
}

uint64_t crashes_in_a_recovery(uint64_t checks) {
  if (checks == UINT64_MAX) return kBriefSearch;
  return std::clamp(checks / 64, kBriefSearch / 2, 4 * kBriefSearch);
}

uint64_t program_batch_size(uint64_t index) {
  return std::min(1 + index / kLargestProgramBatch, kLargestProgramBatch);
}

std::vector<uint64_t> share_out(uint64_t total, const std::vector<uint64_t>& wants) {
  std::vector<uint64_t> shares(wants.size());
  // What one does not want goes round again.
  while (total > 0) {
    std::vector<size_t> open;
    for (size_t i = 0; i < wants.size(); ++i) {
      if (shares[i] < wants[i]) open.push_back(i);
    }
    if (open.empty()) break;
    const uint64_t each = total / open.size();
    const uint64_t rest = total % open.size();
    for (size_t k = 0; k < open.size(); ++k) {
      const uint64_t extra = (k + 1) * rest / open.size() - k * rest / open.size();
      const uint64_t given = std::min(each + extra, wants[open[k]] - shares[open[k]]);
      shares[open[k]] += given;
      total -= given;
    }
  }
  return shares;
}

}  // namespace recount::torture

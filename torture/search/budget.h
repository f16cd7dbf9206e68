// How a search spends its crashes. Every number that decides this is here, with its reason.

#pragma once

#include <vector>

#include "faults/disk/crash_states.h"
#include "torture/search/campaign.h"
#include "torture/targets/target.h"

namespace recount::torture {

// For one batch of random generations.
struct RandomBudget {
  uint64_t crashes = 0;
  uint64_t positions = 0;               // at which each generation loses power
  uint64_t positions_after_writes = 0;  // and further ones, just after large writes
  faults::Effort effort;                // at each of those
  uint64_t kills = 0;  // taken from the recording of each generation, on a real server
  // A server's clean stop is long, and would crowd out its work. But it may write nothing at all
  // while it works, and then only the end of that work, or of the stop, shows what that costs.
  bool samples_clean_stop = true;
  // It goes through many directories of any scale, with few crashes of each.
  bool skims = false;
  // A server gets too few crashes for chance to reach its rare steps, which DDL is full of.
  bool picks_by_class = false;

  static RandomBudget of_batch(uint64_t index, const Campaign& campaign, RecoveryCost cost);
};

// Roughly. Each starts at the scale where the one before may have stopped.
constexpr uint64_t kDirectoriesInSkimmingBatch = 3;

struct ScriptBudget {
  faults::Effort effort;  // at each position
  // In power losses: to run a generation again, and a batch. Small batches let jobs end together.
  uint64_t rerun_cost = 0;
  uint64_t batch_cost = 0;
  std::optional<uint64_t> usual_crashes;  // without --crashes; none if all are tried

  static ScriptBudget of(RecoveryCost cost, uint64_t rows);
};

// With neither --crashes nor --time, this many checks bound a program's run. With either, it is the
// first pass over the trace, and each further pass is four times as large.
constexpr uint64_t kUsualChecks = 10'000;

// A pass is made for at most this many times the checks that the run may use.
constexpr uint64_t kWidestPassPerCheck = 16;

// The rounds of one pass of that many checks, from the extremes to a sample. The first loses
// nothing.
struct ProgramPass {
  std::vector<faults::Effort> rounds;
  bool is_widest = false;  // a larger pass would try no more at any position

  static ProgramPass of(uint64_t checks, uint64_t positions, bool power);
};

// Of a trace far longer than there is room for, building every state would cost more than the
// checks.
inline uint64_t positions_worth_building(uint64_t checks) { return 4 * checks + 1000; }

// How many of a program's checks are drawn by their causes, once each cause has had one. Sweeps
// that cannot reach every position would do no better.
uint64_t share_of_causes(uint64_t checks, uint64_t positions);

// The draws of a round lose their order. But each round costs a pass over the trace, so they grow.
uint64_t draws_in_round(uint64_t checks_so_far);

// Of a run of that many checks: how many crashes come before any failing call or second crash,
// and how many each of those then gets.
uint64_t head_start(uint64_t checks);
uint64_t crashes_after_an_error(uint64_t checks, uint64_t failing_calls);
uint64_t crashes_in_a_recovery(uint64_t checks);

// The first batches of a program have one check each, so that even a few can be shared out.
uint64_t program_batch_size(uint64_t index);

// Divides `total` as evenly as it can, and gives nobody more than they want. Where there is not one
// for each, those who get one are spread evenly, and the last is among them.
std::vector<uint64_t> share_out(uint64_t total, const std::vector<uint64_t>& wants);

}  // namespace recount::torture

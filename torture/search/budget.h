// How a program's search spends its crashes, and the shares that other searches use too.

#pragma once

#include <vector>

#include "faults/disk/crash_states.h"

namespace recount::torture {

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

// After a failed call: a power loss and a kill, at the end of the run. The first call of each class
// gets no more from a server, whose states are slow.
constexpr uint64_t kCrashesAtTheEnd = 2;

// Of one clean stop at a time, so that other kinds of crash get their turns.
constexpr uint64_t kDamagedStatesInARow = 16;
// In all, where nothing else bounds them.
constexpr uint64_t kUsualDamagedStates = 512;

// Of a program's first generation. They are all built before the search begins.
constexpr uint64_t kStatesToGoOnFrom = 256;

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

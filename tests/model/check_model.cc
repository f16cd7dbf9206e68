// Holds the disk model against a real file system. scripts/check-model runs this.
// Usage: recount_check_model ext4|xfs|btrfs IMAGE FIRST_SEED STATES
//
// Each program runs twice from the same image: once undisturbed under the recorder, and once with
// no recorder, where the power is cut after each step. Every state that the second run leaves must
// be in the file system's model at that step, and in that of posix.

#include <sched.h>
#include <sys/mount.h>

#include <cstdio>
#include <set>

#include "base/text.h"
#include "tests/model/random_program.h"
#include "tests/model/real_disk.h"
#include "tests/model/recorded_program.h"
#include "torture/programs/program_past.h"
#include "torture/search/schedule.h"

namespace recount::testing {
namespace {

using faults::FileSystem;

// Some programs have far more states than the usual budget.
constexpr uint64_t kManyChecks = 1'000'000;

struct RealRun {
  std::vector<std::string> steps;
  std::map<std::pair<uint64_t, uint64_t>, Tree> states;  // by the steps done, and the hash
};

RealRun run_with_power_losses(RealDisk& disk, uint64_t seed) {
  disk.start_afresh();
  Random random(seed, 1);
  RealRun run;
  const auto cut_power = [&] {
    Tree state = comparable(disk.after_power_loss("in"));
    run.states.try_emplace({run.steps.size(), hash_tree(state)}, std::move(state));
  };
  for (RandomProgram program(seed, disk.home()); !program.is_done();) {
    run.steps.push_back(program.step());
    cut_power();
    // Seldom in the middle, or no step would find much that is unsynced.
    for (uint64_t rounds = program.is_done() ? 3 : random.below(5) / 3; rounds > 0; --rounds) {
      if (!random.one_in(3)) disk.write_back_some(random);
      if (!random.one_in(4)) disk.commit_journal(random);
      cut_power();
    }
  }
  return run;
}

// Takes out those that `recount exec` tries with that many checks.
void remove_tried(const RecordedProgram& program, FileSystem file_system, uint64_t checks,
                  std::set<uint64_t>& hashes) {
  torture::ProgramRecording recording;
  recording.output.assign(program.step_count, '.');
  for (const faults::Operation& operation : program.operations)
    recording.moments.push_back({std::make_shared<const faults::Operation>(operation)});
  const torture::Generation generation{
      torture::Timeline(torture::ProgramPast(), program.start, file_system),
      std::make_shared<const torture::ProgramRecording>(std::move(recording))};
  torture::Schedule schedule(generation, {.seed = 1}, checks);
  torture::GenerationCursor cursor;
  for (std::optional<torture::Round> round;
       !hashes.empty() && (round = schedule.next_round(kNever));) {
    for (const torture::Pick& pick : round->picks) {
      const torture::Timeline& timeline = cursor.at(generation, pick.position);
      const faults::Choices choices = round->choices_of(pick, round->choices_at(timeline));
      hashes.erase(hash_tree(comparable(timeline.power_loss(choices).files)));
    }
  }
}

struct Counts {
  uint64_t programs = 0;
  uint64_t states = 0;
  uint64_t outside_the_model = 0;
  uint64_t tried_late = 0;
  uint64_t untried = 0;
};

void check_program(RealDisk& disk, FileSystem file_system, uint64_t seed, Counts& counts) {
  disk.start_afresh();
  const RecordedProgram program(seed, disk.home());
  const RealRun run = run_with_power_losses(disk, seed);
  std::set<uint64_t> untried;
  std::string complaints;
  for (const auto& [key, state] : run.states) {
    const bool is_in_own = can_leave(program.after(key.first, file_system), state);
    if (is_in_own) untried.insert(key.second);
    if (is_in_own && can_leave(program.after(key.first, FileSystem::posix), state)) continue;
    ++counts.outside_the_model;
    complaints += fmt::format("  after step {}, {} lacks: {}\n", key.first,
                              is_in_own ? "posix" : "the model", show_runs(state));
  }
  remove_tried(program, file_system, torture::kUsualChecks, untried);
  counts.tried_late += untried.size();
  remove_tried(program, file_system, kManyChecks, untried);
  counts.tried_late -= untried.size();
  for (const auto& [key, state] : run.states) {
    if (!untried.contains(key.second)) continue;
    ++counts.untried;
    complaints +=
        fmt::format("  after step {}, exec does not try: {}\n", key.first, show_runs(state));
  }
  if (!complaints.empty()) fmt::print("seed {}: {}\n{}", seed, join(run.steps, "; "), complaints);
  std::fflush(stdout);
  ++counts.programs;
  counts.states += run.states.size();
}

int check(const std::vector<std::string>& arguments) {
  if (arguments.size() != 4) fail(Error::Kind::input, "run this through scripts/check-model");
  const FileSystem file_system =
      find_named("file system", arguments[0], faults::kFileSystemNames).value;
  if (::unshare(CLONE_NEWNS) != 0 ||
      ::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) != 0)
    fail_io("make", "a mount namespace");
  RealDisk disk(arguments[1], arguments[0], RandomProgram::starting_files());
  Counts counts;
  const uint64_t wanted = parse_number(arguments[3], 1, UINT32_MAX);
  for (uint64_t seed = parse_number(arguments[2], 0, UINT32_MAX); counts.states < wanted; ++seed) {
    try {
      check_program(disk, file_system, seed, counts);
    } catch (const Error& error) {
      throw error.within(fmt::format("seed {}", seed));
    }
  }
  fmt::print(
      "{}: {} from {}; {} outside the model; {} that exec tries only with more than its usual "
      "budget; {} that it does not try\n",
      arguments[0], counted(counts.states, "state"), counted(counts.programs, "program"),
      counts.outside_the_model, counts.tried_late, counts.untried);
  return counts.outside_the_model + counts.untried == 0 ? 0 : 1;
}

}  // namespace
}  // namespace recount::testing

int main(int argc, char** argv) {
  try {
    return recount::testing::check({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "check-model: %s\n", error.what());
    return 3;
  }
}

// Holds the disk model against a real file system, both ways. scripts/check-model runs this.
// Usage: recount_check_model ext4|xfs|btrfs FIRST_SEED REAL_STATES MODEL_STATES
//
// Each program runs twice from the same disk: once under the recorder, and once with power losses.
// Every real state must be in the file system's model and in that of posix, and `recount exec` must
// try it. The other way, the program's trace is replayed towards states that the model has.

#include <cstdio>
#include <set>

#include "base/text.h"
#include "faults/device/real_file_system.h"
#include "tests/model/model_states.h"
#include "tests/model/real_run.h"
#include "tests/model/recorded_program.h"
#include "torture/programs/program_past.h"
#include "torture/search/schedule.h"

namespace recount::testing {
namespace {

using faults::FileSystem;

// Some programs have far more states than the usual budget.
constexpr uint64_t kManyChecks = 1'000'000;

// Takes out those that `recount exec` tries with that many checks.
void remove_tried(const RecordedProgram& program, FileSystem file_system, uint64_t checks,
                  std::set<uint64_t>& hashes) {
  torture::ProgramRecording recording;
  recording.output.assign(program.steps.size(), '.');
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

class ModelCheck {
 public:
  explicit ModelCheck(FileSystem file_system) : file_system_(file_system), runner_(file_system) {}

  // True if exec tries every real state, and the model lacks none but those after a shift of data.
  bool run(uint64_t seed, uint64_t real_states, uint64_t model_states) {
    for (; real_states_ < real_states || model_states_ < model_states; ++seed) {
      try {
        check_program(seed, real_states_ < real_states, model_states_ < model_states);
      } catch (const Error& error) {
        throw error.within(fmt::format("seed {}", seed));
      }
    }
    const std::string_view name = name_in(faults::kFileSystemNames, file_system_);
    fmt::print(
        "{}: {} from {}; {} outside the model, and {} more after a shift of data; {} that exec "
        "tries only with more than its usual "
        "budget; {} that it does not try\n",
        name, counted(real_states_, "real state"), counted(programs_, "program"), outside_,
        after_shifts_, tried_late_, untried_);
    fmt::print("{}: {} of {} of the model were produced\n", name, produced_,
               counted(model_states_, "state"));
    for (const auto& [kind, count] : missed_) fmt::print("{:>7} where {}\n", count, kind);
    return outside_ + untried_ == 0;
  }

 private:
  void check_program(uint64_t seed, bool needs_real_states, bool needs_model_states) {
    const RecordedProgram program = runner_.record(seed);
    if (needs_real_states) check_real_states(program, runner_.crash(seed));
    if (needs_model_states && program.can_be_replayed()) check_model_states(program, seed);
    if (!remarks_.empty())
      fmt::print("seed {}: {}\n{}", seed, join(program.steps, "; "), std::exchange(remarks_, ""));
    std::fflush(stdout);
  }

  bool is_in_model(const RecordedProgram& program, const RealState& state) {
    const auto holds = [&](FileSystem model) {
      size_t position = program.end_of(state.step);
      const size_t earliest = state.is_inside_step ? program.end_of(state.step - 1) : position;
      while (!can_leave(program.at(position, model), state.files)) {
        if (position-- == earliest) return false;
      }
      return true;
    };
    const bool is_in_own = holds(file_system_);
    if (is_in_own && holds(FileSystem::posix)) return true;
    ++(program.shifts_data() ? after_shifts_ : outside_);
    remarks_ += fmt::format("  {} step {}, {} lacks: {}\n", state.is_inside_step ? "in" : "after",
                            state.step, is_in_own ? "posix" : "the model", show_runs(state.files));
    return false;
  }

  void check_real_states(const RecordedProgram& program, const std::vector<RealState>& states) {
    ++programs_;
    real_states_ += states.size();
    std::set<uint64_t> untried;
    for (const RealState& state : states) {
      if (is_in_model(program, state)) untried.insert(hash_tree(state.files));
    }
    remove_tried(program, file_system_, torture::kUsualChecks, untried);
    tried_late_ += untried.size();
    remove_tried(program, file_system_, kManyChecks, untried);
    tried_late_ -= untried.size();
    for (const RealState& state : states) {
      if (untried.erase(hash_tree(state.files)) == 0) continue;
      ++untried_;
      remarks_ +=
          fmt::format("  at step {}, exec does not try: {}\n", state.step, show_runs(state.files));
    }
  }

  void check_model_states(const RecordedProgram& program, uint64_t seed) {
    const SoughtStates sought = seek_states_of_model(program, file_system_, seed);
    produced_ += sought.produced;
    model_states_ += sought.produced + sought.missed.size();
    for (const auto& [kind, state] : sought.missed) {
      ++missed_[kind];
      remarks_ += fmt::format("  not produced: {}\n", state);
    }
    for (const Tree& files : sought.real)
      is_in_model(program, {program.steps.size(), false, files});
  }

  const FileSystem file_system_;
  const RealRunner runner_;
  std::string remarks_;  // on this program
  uint64_t programs_ = 0;
  uint64_t real_states_ = 0;
  uint64_t outside_ = 0;
  uint64_t after_shifts_ = 0;  // outside too, but there `unobserved` warns of that
  uint64_t tried_late_ = 0;
  uint64_t untried_ = 0;
  uint64_t model_states_ = 0;
  uint64_t produced_ = 0;
  std::map<std::string, uint64_t> missed_;  // by kind
};

int check(const std::vector<std::string>& arguments) {
  if (arguments.size() != 4) fail(Error::Kind::input, "run this through scripts/check-model");
  const FileSystem file_system =
      find_named("file system", arguments[0], faults::kFileSystemNames).value;
  if (const auto obstacle = obstacle_to_running(file_system))
    throw Error(Error::Kind::unjudged, *obstacle);
  const auto number = [&](size_t index) { return parse_number(arguments[index], 0, UINT32_MAX); };
  return ModelCheck(file_system).run(number(1), number(2), number(3)) ? 0 : 1;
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

#include "torture/search/program_search.h"

#include <deque>

#include "base/text.h"
#include "torture/findings/blame.h"
#include "torture/harness/check_judge.h"
#include "torture/search/program_schedule.h"

namespace recount::torture {
namespace {

using faults::Choices;

// With no --crashes, this many checks bound a run.
constexpr uint64_t kUsualChecks = 10'000;

// The most states of one position that a round tries.
constexpr uint64_t kLargestShare = 4096;

class Crasher {
 public:
  Crasher(const Campaign& campaign, const Program& program)
      : campaign_(campaign),
        recorded_(record_program(program, campaign.settings.file_system, scratch_)),
        deadline_(campaign.time ? started_ + *campaign.time : kNever),
        schedule_(recorded_, campaign.seed, campaign.power, deadline_) {
    for (uint64_t i = 0; i < campaign.jobs; ++i)
      checks_.emplace_back(program.check, campaign.settings.timeout,
                           scratch_.path(std::to_string(i)));
    result_.summary = {.seed = campaign.seed, .target = printable(join(program.command, " "))};
    if (!recorded_.exit.succeeded())
      result_.summary.notes.push_back(fmt::format("The program {}.", recorded_.exit.describe()));
  }

  CampaignResult run() {
    Cursor end(recorded_);
    end.advance_to(recorded_.operations.size());
    if (const Verdict uncrashed =
            checks_[0].run(end.files(all_kept(end.disk.dimensions())), recorded_.output);
        uncrashed.is_violation()) {
      fail(Error::Kind::unjudged,
           "with no crash at all, {}{}{} (a copy keeps no owners, times, or modes but a new file's "
           "executable bit)",
           uncrashed.message, uncrashed.reason.empty() ? "" : "; ", uncrashed.reason);
    }
    Summary& summary = result_.summary;
    try {
      search();
    } catch (const Interrupted&) {
      summary.interrupted = interrupted();
    }
    summary.states = schedule_.checked_states();
    summary.seconds = seconds_since(started_);
    return std::move(result_);
  }

 private:
  struct State : Schedule::Entry {
    Choices choices;
    uint64_t hash = 0;
    Verdict verdict;
  };

  // Extremes first, then single omissions, then a sample. A long run does that again and again
  // with a larger budget, so that it is spread over the whole trace whenever it ends.
  void search() {
    const uint64_t limit = campaign_.crashes.value_or(campaign_.time ? UINT64_MAX : kUsualChecks);
    bool& exhaustive = result_.summary.exhaustive;
    for (uint64_t wanted = kUsualChecks;; wanted *= 4) {
      const uint64_t budget = std::min(wanted, limit);
      const uint64_t share =
          std::clamp<uint64_t>(budget / (recorded_.operations.size() + 1), 4, kLargestShare);
      exhaustive = round({0, 0, 0}, budget);
      if (campaign_.power)
        exhaustive = round({std::max<uint64_t>(share, 64), share, 0}, budget) ||
                     round({4 * share, 0, share}, budget);
      if (exhaustive || budget == limit || share == kLargestShare) return;
    }
  }

  // Returns whether it has tried every state that there is.
  bool round(const faults::Effort& effort, uint64_t budget) {
    if (result_.summary.crashes == budget) return false;
    std::deque<State> running;
    size_t started = 0;
    Cursor behind(recorded_);
    const auto finish_oldest = [&] {
      CheckCommand& check = checks_[(started - running.size()) % checks_.size()];
      State& state = running.front();
      state.verdict = check.finish();
      schedule_.checked(state.hash, state.output_bytes);
      count(state, behind, check);
      running.pop_front();
    };
    const bool complete = schedule_.round(
        effort, budget - result_.summary.crashes,
        [&](const Schedule::Entry& entry, const Cursor& at, const Choices& choices) {
          const Tree files = at.files(choices);
          if (running.size() == checks_.size()) finish_oldest();
          checks_[started++ % checks_.size()].start(files, at.output);
          running.push_back({entry, choices, hash_tree(files)});
        });
    while (!running.empty()) finish_oldest();
    return complete;
  }

  void count(const State& state, Cursor& at, CheckCommand& check) {
    Summary& summary = result_.summary;
    const std::string point = state.loses_nothing && campaign_.kills ? "kill" : "power";
    if (state.loses_nothing && !state.verdict.is_violation()) failing_since_.reset();
    if (state.loses_nothing && state.verdict.is_violation() && !failing_since_)
      failing_since_ = state.first_position;
    if (!state.verdict.is_violation()) {
      summary.count(point, state.verdict);
    } else {
      at.advance_to(state.position);
      Image image = capture(state, at, check, point);
      if (const Finding* fresh = summary.count(point, image.verdict, cause_))
        result_.images[fresh->key()] = pack(image);
      if (!campaign_.keeps_going) throw Interrupted();
    }
    if (Clock::now() > deadline_) throw Interrupted();
  }

  // Cuts the losses down to those that matter, and names the cause.
  Image capture(const State& state, const Cursor& at, CheckCommand& check,
                const std::string& point) {
    const faults::Dimensions dimensions = at.disk.dimensions();
    Image image{.settings = {.target = "exec", .file_system = campaign_.settings.file_system},
                .seed = campaign_.seed,
                .crash = {point, point == "power"},
                .verdict = state.verdict,
                .output = std::string(at.output)};
    const Choices fewest = fewest_losses(dimensions, state.choices, [&](const Choices& tried) {
      const Verdict verdict = check.run(at.files(tried), at.output);
      if (verdict.is_violation()) image.verdict = verdict;
      return verdict.is_violation();
    });
    image.data = at.files(fewest);
    for (const size_t index : at.indexes)
      image.trace.push_back(TraceLine::of(recorded_.operations[index]));
    std::map<size_t, faults::Fate> by_index;
    for (const auto& [serial, fate] : fates(dimensions, fewest))
      image.trace[serial].fate = by_index[at.indexes[serial]] = fate;

    const Blame blame =
        fewest == all_kept(dimensions)
            ? blame_order(recorded_.operations, failing_since_.value_or(state.position) - 1)
            : blame_losses(recorded_.operations, state.position, by_index);
    cause_ = blame.cause;
    image.circumstance = blame.summary;
    image.verdict.message += " when " + blame.summary;
    image.notes = blame.lines;
    image.remedy = blame.remedy;
    image.crash_text =
        fmt::format("{} {}", image.crash.power ? "power loss" : "kill", moment_of(at, image));
    return image;
  }

  std::string moment_of(const Cursor& at, const Image& image) const {
    if (at.position == recorded_.operations.size()) return "after the program has ended";
    if (image.trace.empty()) return "before any operation";
    return fmt::format("after operation {}, {}", image.trace.size(), image.trace.back().text);
  }

  const Campaign& campaign_;
  const Clock::time_point started_ = Clock::now();
  const Scratch scratch_;
  const Recorded recorded_;
  const Deadline deadline_;
  Schedule schedule_;
  std::deque<CheckCommand> checks_;

  std::optional<size_t> failing_since_;  // the position from which even a kill fails
  std::string cause_;
  CampaignResult result_;
};

}  // namespace

CampaignResult crash_program(const Campaign& campaign, const Program& program) {
  catch_interrupts();
  return Crasher(campaign, program).run();
}

}  // namespace recount::torture

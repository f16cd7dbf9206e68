#include "torture/programs/later_generations.h"

#include <algorithm>

#include "base/shapes.h"
#include "torture/findings/cause.h"
#include "torture/harness/ragged_states.h"
#include "torture/search/failures.h"
#include "torture/search/schedule.h"

namespace recount::torture {
namespace {

// "db.tmp"; empty if the state has only files that are there before or after the whole run.
std::string leftover_in(const Tree& files, const Generation& generation) {
  for (const auto& entry : files) {
    const std::string& path = entry.first;
    if (!generation.before.files().contains(path) && !generation.recording->files.contains(path))
      return without_numbers(without_random_words(last_part(path)));
  }
  return "";
}

}  // namespace

std::vector<Pick> crashes_to_go_on_from(const Generation& generation, const Campaign& campaign,
                                        uint64_t seed, uint64_t count) {
  struct Candidate {
    Pick pick;
    std::string kind;  // empty for a plain state
  };
  std::vector<Candidate> candidates;
  Schedule schedule(generation, {seed, campaign.power, 1}, count);
  GenerationCursor cursor;
  while (const std::optional<Round> round = schedule.next_round(kNever)) {
    for (const Pick& pick : round->picks) {
      const Timeline& timeline = cursor.at(generation, pick.position);
      const CrashState state = round->state_of(pick, timeline, campaign.kills);
      const std::string leftover = leftover_in(state.files, generation);
      const bool is_whole = !pick.loses();
      candidates.push_back(
          {{.position = pick.position, .choices = is_whole ? std::nullopt : state.choices},
           !leftover.empty()                          ? fmt::format("{} {}", leftover, is_whole)
           : has_hole(timeline, *state.choices)       ? "hole"
           : has_torn_write(timeline, *state.choices) ? "torn"
                                                      : ""});
    }
  }
  // A kill before a sync leaves the same files as one after it. But a run that trusts them can then
  // lose them to the power.
  const Recording& run = *generation.recording;
  for (size_t i = 1; i < run.moments.size() && campaign.kills && campaign.power; ++i) {
    if (run.moments[i].operation && run.operation_at(i).syncs() && run.can_crash_at(i))
      candidates.push_back({{.position = i}, fmt::format("{}", likeness_of(run.operation_at(i)))});
  }
  // Of one kind the latest goes first, since its leftover holds most.
  std::stable_sort(candidates.begin(), candidates.end(), [](const auto& a, const auto& b) {
    return std::pair(!a.kind.empty(), a.pick.position) >
           std::pair(!b.kind.empty(), b.pick.position);
  });
  std::vector<uint64_t> kinds;
  kinds.reserve(candidates.size());
  for (const Candidate& each : candidates) kinds.push_back(checksum(each.kind));
  std::vector<Pick> picks;
  picks.reserve(candidates.size());
  for (const size_t index : in_turns(kinds, seed)) picks.push_back(candidates[index].pick);
  return picks;
}

void LaterGenerations::go_on(const Generation& generation, const Pick& crash,
                             Random& random) const {
  constexpr uint64_t kCandidates = 32;
  constexpr uint64_t kBestOfThose = 4;
  if (collector.is_done()) return;
  const Timeline timeline = generation.at(crash.position);
  const uint64_t number = timeline.scenario().size() + 1;
  const Outcome outcome = collector.judge(
      timeline,
      Round().state_of(crash, timeline, campaign.kills, number > 2 ? "/after-crash" : ""));
  collector.count(timeline, outcome);
  if (!outcome.verdict.is_ok()) return;
  const std::optional<Generation> next =
      reruns.go_on(after_crash(timeline, outcome), campaign.failing(), subject, collector);
  if (!next) return;
  const Recording& run = *next->recording;
  if (run.ending == Ending::as_planned && !run.exit.succeeded())
    collector.note(fmt::format("After some crashes the program {}.", run.exit.describe()));
  if (run.moments.empty()) return;

  const std::vector<PlannedFailure> failures =
      plan_failures(*next, campaign.failing(), random.next());
  const uint64_t share = collector.crashes_left() / (campaign.generations - number + 1);
  try_crashes(campaign, *next, 1, failures.empty() ? share : share / 2, "/after-crash", collector);
  if (!failures.empty()) {
    const faults::Injection& injection =
        failures[random.below(random.between(1, failures.size()))].injection;
    if (const auto failed = reruns.with_failed_call(*next, injection, subject, collector))
      try_crashes_after_failure(campaign, *failed, share / 2, collector);
  }
  if (number == campaign.generations) return;
  const std::vector<Pick> picks =
      crashes_to_go_on_from(*next, campaign, random.next(), kCandidates);
  if (!picks.empty())
    go_on(*next, picks[random.below(std::min<uint64_t>(picks.size(), kBestOfThose))], random);
}

}  // namespace recount::torture

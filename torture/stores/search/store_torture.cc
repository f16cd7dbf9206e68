#include "torture/stores/search/store_torture.h"

#include <algorithm>
#include <bit>

#include "torture/search/budget.h"
#include "torture/search/failures.h"
#include "torture/search/reservoir.h"
#include "torture/stores/run/crashes.h"
#include "torture/stores/search/store_workload.h"

namespace recount::torture::stores {
namespace {

// For one generation of a small directory.
struct Depth {
  size_t positions = 0;
  faults::Effort effort;  // at each
};

// A mistake that hides behind a size needs the right directory, and then almost any crash. One in
// the order of writes needs many crashes of any directory. So half of the batches do each.
constexpr Depth kBroad{8, {.all_up_to = 4, .omissions = 2, .samples = 1}};
constexpr Depth kDeep{160, {.all_up_to = 16, .omissions = 8, .samples = 6}};
constexpr size_t kFewestPositions = 3;

// Batches start small, so that a short campaign can be shared out too.
constexpr uint64_t kFirstBatch = 128;
constexpr uint64_t kFullBroadBatch = 512;
constexpr uint64_t kFullDeepBatch = 4096;

// In the order of the Thue-Morse sequence, so that every shard gets both kinds.
bool is_deep_batch(uint64_t index) { return index > 3 && std::popcount(index) % 2 == 1; }

class DirectoryLife {
 public:
  DirectoryLife(const Campaign& campaign, const Promise& promise, const Depth& depth,
                Harness& harness, Collector& collector, uint64_t seed)
      : campaign_(campaign),
        depth_(depth),
        harness_(harness),
        collector_(collector),
        random_(seed),
        workload_(promise, random_.next()),
        // Small enough for an int in any language.
        timeline_(harness.first_timeline(promise, random_.below(uint64_t{1} << 31))) {}

  void run() {
    for (uint64_t left = random_.between(2, 8); left > 0 && !collector_.is_done(); --left) {
      if (!crash_generation(make_plan())) return;
      // The states of a large directory are dear, and it has shown what its size can.
      if (workload_.weight() > 20) left = std::min<uint64_t>(left, 3);
    }
  }

 private:
  Plan make_plan() {
    Plan plan = workload_.next(lost_);
    if (campaign_.errors && !random_.one_in(4))
      plan.injection = draw_failure(campaign_.failing(), plan.steps.size(), random_);
    plan.stops |= campaign_.damages && random_.one_in(2);
    return plan;
  }

  std::vector<size_t> draw_positions(const StoreRecording& recording) {
    // Every directory is created in the same way, so the states of that are soon all known.
    size_t first = 0;
    if (timeline_.scenario().size() == 1 && !random_.one_in(3)) {
      while (recording.moments[first].kind != Moment::Kind::answer) ++first;
    }
    std::vector<size_t> positions = spread(
        positions_from(first + 1, recording),
        std::max(kFewestPositions, depth_.positions / workload_.weight()), recording, random_);
    if (positions.empty() || positions.back() != recording.moments.size())
      positions.push_back(recording.moments.size());
    return positions;
  }

  // Returns whether the directory has a state to go on from.
  bool crash_generation(const Plan& plan) {
    timeline_.begin(harness_.record(timeline_, plan));
    const auto& recording = as<StoreRecording>(timeline_.recording());
    cover(timeline_, collector_.coverage());
    if (recording.ending == Ending::accident) {
      timeline_.advance_to_end();
      crash(std::nullopt);
      return false;
    }
    holed_ = ragged_ = plain_ = last_ = {};
    const faults::Effort& effort = workload_.weight() > 4 ? kBroad.effort : depth_.effort;
    for (const size_t position : draw_positions(recording)) {
      timeline_.advance_to(position);
      ++collector_.coverage().positions_tried;
      for (const Way& way :
           ways_to_crash(timeline_, {campaign_.kills, campaign_.power}, effort, random_)) {
        if (collector_.is_done()) return false;
        // A run of a few crashes must not spend them all on kills.
        if (way || !campaign_.power || collector_.crashes_left() > 1 ||
            collector_.coverage().power_states > 0)
          crash(way);
      }
    }
    if (campaign_.damages && has_stopped_cleanly(timeline_)) {
      collector_.try_damage(timeline_, state_after(timeline_, std::nullopt), kDamagedStatesInARow,
                            Random(random_.next()));
    }
    return go_on();
  }

  void crash(const Way& way) {
    Outcome outcome = collector_.judge(timeline_, state_after(timeline_, way));
    collector_.count(timeline_, outcome);
    Reservoir& kind = way && has_hole(timeline_, *way) ? holed_
                      : is_ragged(timeline_, way)      ? ragged_
                      : timeline_.is_at_end() && !way  ? last_
                                                       : plain_;
    kind.offer(random_, timeline_.position(), std::move(outcome));
  }

  // A kill at the end keeps all of the generation's work, and leaves the most unsynced.
  bool go_on() {
    std::vector<const PlacedOutcome*> options;
    for (const Reservoir* kind : {&holed_, &holed_, &holed_, &ragged_, &last_, &last_, &plain_}) {
      if (kind->picked) options.push_back(&*kind->picked);
    }
    if (options.empty()) return false;
    const PlacedOutcome& chosen = *random_.pick(options);
    timeline_.move_to(chosen.position);
    note_lost_steps(std::any_cast<uint64_t>(chosen.outcome.recovered));
    end_generation(timeline_, chosen.outcome);
    return true;
  }

  void note_lost_steps(uint64_t first_lost) {
    const uint64_t start = timeline_.last_step() - timeline_.steps_begun();
    const std::vector<Step>& steps = timeline_.scenario().back().steps;
    lost_.clear();
    if (first_lost > start)
      lost_.assign(steps.begin() + static_cast<ptrdiff_t>(first_lost - start - 1), steps.end());
  }

  const Campaign& campaign_;
  const Depth& depth_;
  Harness& harness_;
  Collector& collector_;
  Random random_;
  Workload workload_;
  Timeline timeline_;
  std::vector<Step> lost_;
  Reservoir holed_;
  Reservoir ragged_;
  Reservoir plain_;
  Reservoir last_;
};

}  // namespace

void RandomSearch::prepare(Deadline /*deadline*/, CampaignResult& result) {
  Harness harness(settings_);
  meet_driver(harness, result);
}

std::optional<Batch> RandomSearch::plan_batch() {
  const uint64_t left = campaign_.crashes.value_or(UINT64_MAX) - planned_crashes_;
  if (!promise_ || left == 0) return std::nullopt;
  const uint64_t index = planned_batches_++;
  const uint64_t full = is_deep_batch(index) && campaign_.power ? kFullDeepBatch : kFullBroadBatch;
  Batch batch{std::min({left, full, kFirstBatch << std::min<uint64_t>(index / 2, 8)})};
  planned_crashes_ += batch.crashes;
  return batch;
}

void RandomSearch::run(const Batch& batch, Subject& subject, Collector& collector) {
  Random random(campaign_.seed, batch.index);
  while (!collector.is_done()) {
    DirectoryLife(campaign_, *promise_, is_deep_batch(batch.index) ? kDeep : kBroad,
                  as<StoreSubject>(subject).harness(), collector, random.next())
        .run();
  }
}

}  // namespace recount::torture::stores

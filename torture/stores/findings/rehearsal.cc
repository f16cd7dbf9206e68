#include "torture/stores/findings/rehearsal.h"

#include <algorithm>

#include "torture/findings/like_crash.h"
#include "torture/search/orders.h"
#include "torture/stores/run/crashes.h"

namespace recount::torture::stores {
namespace {

constexpr faults::Effort kAtOtherPlaces{.all_up_to = 8, .omissions = 4, .samples = 2};

bool is_in_a_request(const Plan& plan) { return plan.power_loss || plan.killed_after_call; }

Way move_to_old_crash(Timeline& timeline, const Plan& plan) {
  const uint64_t moments = plan.power_loss ? plan.power_loss->moments_after_call
                                           : plan.killed_after_call.value_or(UINT64_MAX);
  size_t position = position_in_last_call(moments, timeline.recording());
  while (!timeline.recording().can_crash_at(position)) ++position;
  timeline.advance_to(position);
  if (!plan.power_loss) return std::nullopt;
  return refit(plan.power_loss->choices, timeline.disk()->dimensions());
}

Way move_to_ragged_crash(Timeline& timeline, const Plan& plan, Random& random) {
  const Recording& recording = timeline.recording();
  const std::vector<size_t> positions = positions_from(after_call(recording, 0), recording);
  timeline.advance_to(random.pick(positions));
  if (!plan.power_loss) return std::nullopt;
  std::vector<Way> ways = ways_to_crash(timeline, {.kills = false}, kAtOtherPlaces, random);
  shuffle(std::span(ways), random);
  const bool wants_hole = random.one_in(2);
  const auto rank = [&](const Way& way) {
    return std::pair(wants_hole && has_hole(timeline, *way), is_ragged(timeline, way));
  };
  return *std::max_element(ways.begin(), ways.end(),
                           [&](const Way& a, const Way& b) { return rank(a) < rank(b); });
}

class Attempt {
 public:
  Attempt(const Rehearsal& rehearsal, uint64_t number)
      : rehearsal_(rehearsal), number_(number), random_(number) {}

  std::optional<Failure> run(const Scenario& scenario) {
    Timeline timeline = rehearsal_.start;
    for (const Plan& plan : scenario) {
      timeline.begin(rehearsal_.harness.record(timeline, plan));
      if (timeline.recording().ending == Ending::accident) {
        timeline.advance_to_end();
        crash(timeline, std::nullopt);
        break;
      }
      const bool is_last = &plan == &scenario.back();
      const Way way = number_ > 0 && !is_last && is_in_a_request(plan)
                          ? move_to_ragged_crash(timeline, plan, random_)
                          : move_to_old_crash(timeline, plan);
      const Outcome outcome = crash(timeline, way);
      if (is_last) crash_elsewhere(timeline.at(0), {.kills = !way, .power = way.has_value()});
      if (found_ || is_last || outcome.verdict.is_violation()) break;
      end_generation(timeline, outcome);
    }
    return std::move(found_);
  }

 private:
  Outcome crash(const Timeline& timeline, const Way& way) {
    Outcome outcome = rehearsal_.harness.judge(timeline.past(), state_after(timeline, way));
    if (outcome.verdict.is_ok()) return outcome;
    if (Failure failure{timeline, outcome}; rehearsal_.accepts(failure))
      found_ = std::move(failure);
    return outcome;
  }

  void crash_elsewhere(Timeline timeline, CrashKinds kinds) {
    const Recording& recording = timeline.recording();
    for (const size_t position :
         spread(positions_from(0, recording), rehearsal_.positions, recording, random_)) {
      timeline.advance_to(position);
      for (const Way& way : ways_to_crash(timeline, kinds, kAtOtherPlaces, random_)) {
        if (found_) return;
        crash(timeline, way);
      }
    }
  }

  const Rehearsal& rehearsal_;
  const uint64_t number_;
  Random random_;
  std::optional<Failure> found_;
};

}  // namespace

std::optional<Failure> Rehearsal::run(const Scenario& scenario) const {
  if (scenario.empty()) return std::nullopt;
  const bool can_vary = std::any_of(scenario.begin(), scenario.end() - 1, is_in_a_request);
  for (uint64_t number = 0; number < (can_vary ? attempts : 1); ++number) {
    if (std::optional<Failure> failure = Attempt(*this, number).run(scenario)) return failure;
  }
  return std::nullopt;
}

}  // namespace recount::torture::stores

#include <algorithm>

#include "base/text.h"
#include "torture/harness/kill_points.h"
#include "torture/search/campaign.h"
#include "torture/workload/random_sql.h"

namespace recount::torture {
namespace {

// A batch that gets no verdict from this many generations in a row gives up.
constexpr uint64_t kMaxFruitless = 300;
constexpr size_t kMaxGenerations = 12;

// Whether a file has kept a later write and lost an earlier one. Such a state holds what only a
// later generation can stumble over.
bool has_hole(const Timeline& timeline, const Outcome& outcome) {
  std::set<std::string_view> with_loss;
  for (const auto& [serial, fate] : fates(timeline.disk()->dimensions(), *outcome.choices)) {
    const TraceLine& line = timeline.trace()[timeline.fresh_disks().rbegin()->first + serial];
    if (fate == faults::Fate::kept && with_loss.contains(line.path)) return true;
    if (is_loss(fate) && line.kind == TraceLine::Kind::data) with_loss.insert(line.path);
  }
  return false;
}

// Picks one of a series at random, as it passes by.
class Reservoir {
 public:
  void offer(Random& random, size_t position, const Outcome& outcome) {
    if (random.one_in(++offers_)) picked.emplace(position, outcome);
  }

  std::optional<std::pair<size_t, Outcome>> picked;

 private:
  uint64_t offers_ = 0;
};

class Batch {
 public:
  Batch(Harness& harness, const Campaign& campaign, const BatchOrder& order, Deadline deadline)
      : harness_(harness),
        campaign_(campaign),
        order_(order),
        deadline_(deadline),
        size_(campaign.batch_size(order.index, harness.traits())),
        random_(campaign.seed, order.index),
        points_(campaign.points()),
        turn_(random_.next() >> 1) {}

  BatchResult run() {
    // Between batches the kernel is free to move this job to an idle core.
    const std::unique_ptr<OneCore> core = harness_.stay_on_one_core();
    try {
      while (!done()) live();
    } catch (const Interrupted&) {
      // What was judged until now still counts.
    } catch (const Error& error) {
      result_.obstacle = error.what();
    }
    result_.states = harness_.take_states();
    return std::move(result_);
  }

 private:
  bool done() const {
    const Summary& summary = result_.summary;
    return summary.crashes >= order_.crashes ||
           (summary.verdicts.violation > 0 && !campaign_.keeps_going) ||
           Clock::now() >= deadline_ || interrupted();
  }

  // One directory, from its creation through several crashes.
  void live() {
    if (campaign_.draws_sizes) {
      engine::Options& options = harness_.settings().engine;
      options.segment_bytes = uint64_t{1024} << random_.below(6);
      options.checkpoint_bytes = random_.one_in(2) ? engine::Options().checkpoint_bytes
                                                   : uint64_t{4096} << random_.below(4);
    }
    Timeline timeline = harness_.new_timeline(campaign_.power || campaign_.errors);
    Workload workload(random_, harness_.settings(), harness_.traits());
    for (uint64_t left = random_.between(2, 8); left > 0 && !done(); --left) {
      // Only a new directory passes the points of creation.
      if (next_point().starts_with("create/") && !timeline.files().empty()) return;
      const uint64_t before = result_.summary.crashes;
      const bool goes_on = generation(timeline, make_plan(timeline, workload));
      fruitless_ = result_.summary.crashes == before ? fruitless_ + 1 : 0;
      if (fruitless_ == kMaxFruitless) {
        fail(Error::Kind::unjudged, "{} generations in a row never reached '{}'", kMaxFruitless,
             campaign_.point_glob);
      }
      if (!goes_on) return;
      if (left_a_hole_ && left == 1 && timeline.scenario().size() < kMaxGenerations) ++left;
    }
  }

  std::string next_point() const { return points_.empty() ? "" : points_[turn_ % points_.size()]; }

  Plan make_plan(const Timeline& timeline, Workload& workload) {
    Plan plan{.steps =
                  workload.generation(timeline.baseline(), next_point().starts_with("export/"))};
    if (campaign_.errors && !random_.one_in(4)) {
      const bool syncs_only = random_.one_in(2);
      plan.injection = {random_.below((syncs_only ? 1 : 2) * (plan.steps.size() + 12)), syncs_only,
                        static_cast<faults::Injection::Failure>(random_.below(4))};
    }
    if (points_.empty()) {
      plan.stops = random_.one_in(4);
      return plan;
    }
    KillPoint kill_point{next_point()};
    ++turn_;
    if (find_point(kill_point.point, harness_.settings().engine).in_opening()) {
      plan.kill_point = kill_point;
    } else if (kill_point.point != kCleanStop) {
      if (random_.one_in(4)) kill_point.hit = 2;
      // Early more often than late, so that a rare point is still to come.
      const size_t at = random_.below(random_.between(1, plan.steps.size() + 1));
      plan.steps.insert(
          plan.steps.begin() + static_cast<ptrdiff_t>(at),
          {at < plan.steps.size() ? plan.steps[at].connection : "1", kill_point.statement()});
    }
    return plan;
  }

  // Judges crashes of one generation, and moves the timeline on past one of them.
  // Returns false if the one that it picked was a violation.
  bool generation(Timeline& timeline, const Plan& plan) {
    const Run run = harness_.run(timeline, plan);
    Reservoir plain;
    Reservoir holed;
    Timeline cursor = timeline;
    size_t position = 0;
    const bool as_asked =
        campaign_.point_glob.empty() || matches_glob(campaign_.point_glob, run.crash.point);
    // Every directory is created in the same way, so the states of that are soon all known.
    const bool with_start = !timeline.files().empty() || random_.one_in(8);
    for (const size_t next : as_asked ? power_positions(run, with_start) : std::vector<size_t>()) {
      cursor.follow(run, std::exchange(position, next), next);
      try_power_losses(
          cursor, campaign_.point_glob.empty() ? "" : run.crash.point, [&](const Outcome& outcome) {
            (has_hole(cursor, outcome) ? holed : plain).offer(random_, position, outcome);
          });
    }
    if (done()) return false;
    cursor.follow(run, position, run.moments.size());
    const Outcome end = harness_.end_of(cursor, run);
    if (end.verdict.is_violation() || (campaign_.kills && as_asked)) count(cursor, end);

    left_a_hole_ = holed.picked && !random_.one_in(3);
    const bool by_kill = !plain.picked || (campaign_.kills && random_.one_in(2));
    const std::pair<size_t, Outcome> chosen = left_a_hole_ ? *holed.picked
                                              : by_kill    ? std::pair(run.moments.size(), end)
                                                           : *plain.picked;
    timeline.follow(run, 0, chosen.first);
    timeline.end(chosen.second);
    return !chosen.second.verdict.is_violation();
  }

  // A sample, in order. Many short generations find more than a few that are searched through.
  std::vector<size_t> power_positions(const Run& run, bool with_start) {
    if (!campaign_.power) return {};
    if (!campaign_.point_glob.empty()) return {run.moments.size()};
    const uint64_t wanted = std::max<uint64_t>(4, size_ / (campaign_.kills ? 32 : 8));
    // Just before a file operation the history has got furthest, and so promises most.
    std::vector<size_t> in_work;
    std::vector<size_t> in_start;
    bool started = false;
    for (size_t i = 0; i < run.moments.size(); ++i) {
      const auto* event = std::get_if<Event>(&run.moments[i]);
      started |= event != nullptr && event->answer.has_value();
      // A server's clean stop is long, and would crowd out its work.
      const bool stops = event != nullptr && event->call && event->call->kind == Call::Kind::stop;
      if (stops && harness_.traits().is_slow) {
        in_work.push_back(i);
        started = false;
      }
      if (event == nullptr && (started || with_start)) (started ? in_work : in_start).push_back(i);
    }
    in_work.push_back(run.moments.size());
    // The first writes after a hole meet what the crash has left there.
    const auto first_writes =
        static_cast<ptrdiff_t>(left_a_hole_ ? std::min<size_t>(in_work.size(), 6) : 0);
    std::set<size_t> positions(in_work.begin(), in_work.begin() + first_writes);
    // A server may write nothing at all while it works, and then only the end shows what that
    // costs.
    if (harness_.traits().is_slow) positions.insert(run.moments.size());
    for (uint64_t i = 0; i < wanted; ++i) {
      positions.insert(random_.pick(!in_start.empty() && random_.one_in(8) ? in_start : in_work));
    }
    return {positions.begin(), positions.end()};
  }

  template <class Visit>
  void try_power_losses(const Timeline& timeline, const std::string& point, Visit visit) {
    // A large batch has room for more states of each recording, and so spends less on recording.
    faults::Effort effort = size_ < 2048 ? faults::Effort{6, 3, 2} : faults::Effort{64, 32, 48};
    if (harness_.traits().is_slow)
      effort = campaign_.kills ? faults::Effort{2, 0, 1} : faults::Effort{4, 3, 2};
    for_each_choice(timeline.disk()->dimensions(), effort, random_,
                    [&](const faults::Choices& choices) {
                      if (done()) return false;
                      const Outcome outcome = harness_.power_loss(timeline, choices, point);
                      count(timeline, outcome);
                      visit(outcome);
                      return true;
                    });
  }

  // The image comes first: an interrupt must not leave a finding without one.
  void count(const Timeline& timeline, const Outcome& outcome) {
    const std::string key = Finding::of(outcome.verdict).key();
    if (result_.summary.is_new(outcome.verdict) &&
        std::count(order_.known.begin(), order_.known.end(), key) == 0) {
      Image image = harness_.capture(timeline, outcome);
      image.seed = campaign_.seed;
      result_.images[key] = pack(image);
    }
    result_.summary.count(outcome.crash.point, outcome.verdict);
  }

  Harness& harness_;
  const Campaign& campaign_;
  const BatchOrder& order_;
  const Deadline deadline_;
  const uint64_t size_;  // before --crashes cuts it short
  Random random_;
  const std::vector<std::string> points_;
  uint64_t turn_;  // the points take turns
  uint64_t fruitless_ = 0;
  bool left_a_hole_ = false;
  BatchResult result_;
};

}  // namespace

BatchResult run_batch(Harness& harness, const Campaign& campaign, const BatchOrder& order,
                      Deadline deadline) {
  return Batch(harness, campaign, order, deadline).run();
}

}  // namespace recount::torture

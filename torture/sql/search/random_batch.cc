#include "torture/sql/search/random_batch.h"

#include <algorithm>

#include "base/text.h"
#include "redo/format.h"
#include "torture/findings/sites.h"
#include "torture/search/budget.h"
#include "torture/search/failures.h"
#include "torture/search/orders.h"
#include "torture/search/reservoir.h"
#include "torture/sql/search/sql_subject.h"
#include "torture/sql/workload/random_sql.h"
#include "torture/sql/workload/server_sql.h"
#include "torture/sql/workload/steps.h"

namespace recount::torture {
namespace {

// A batch that gets no verdict from this many generations in a row gives up.
constexpr uint64_t kMaxFruitless = 300;
constexpr size_t kMaxGenerations = 12;
constexpr size_t kWritesAfterHole = 6;
// Of a user's schema. Nearly every batch gets to more, so the next leaves none out.
constexpr uint64_t kTablesInABatch = 13;

// Whether a file has kept a later write and lost an earlier one. Such a state holds what only a
// later generation can stumble over.
bool has_hole(const DiskTimeline& disk, const faults::Dimensions& dimensions,
              const faults::Choices& choices) {
  std::set<std::string_view> with_loss;
  for (const auto& [serial, fate] : fates(dimensions, choices)) {
    const faults::Operation& operation = disk.with_serial(serial);
    if (fate == faults::Fate::kept && with_loss.contains(operation.path)) return true;
    if (is_loss(fate) && operation.changes_data()) with_loss.insert(operation.path);
  }
  return false;
}

// One of those positions that come after a write, each as likely as that write is large. A large
// write can be torn in most ways, and it is what a directory of a large scale is there for.
std::optional<size_t> after_a_large_write(const SqlRecording& recording,
                                          const std::vector<size_t>& positions, Random& random) {
  std::optional<size_t> picked;
  uint64_t total_bytes = 0;
  for (const size_t position : positions) {
    if (position == recording.moments.size()) continue;
    const OperationPtr& operation = recording.moments[position].operation;
    const uint64_t bytes = operation == nullptr ? 0 : operation->data.size();
    if (bytes > redo::kSectorBytes && random.below(total_bytes += bytes) < bytes)
      picked = position + 1;
  }
  return picked;
}

// Just below the end of an integer type, so that a few statements go past it.
uint64_t draw_first_number(Random& random) {
  constexpr std::array<uint64_t, 6> kBits{8, 16, 16, 31, 32, 53};
  return (uint64_t{1} << random.pick(kBits)) - random.between(1, 12);
}

// Between a change and its sync.
bool is_before_sync(const Recording& recording, size_t position) {
  const std::vector<Moment>& moments = recording.moments;
  return position > 0 && position < moments.size() && moments[position - 1].operation &&
         moments[position].operation && recording.operation_at(position - 1).changes_files() &&
         recording.operation_at(position).syncs();
}

// Inside statements, inside the recovery, and soon after DDL: a counter that DDL has failed to
// store is mended by the next insert.
std::set<size_t> kill_positions(const SqlRecording& recording, uint64_t count, Random& random,
                                const std::function<size_t(const std::vector<size_t>&)>& pick) {
  constexpr uint64_t kSoonSteps = 3;
  std::vector<size_t> in_start;
  std::vector<size_t> in_work;
  std::vector<size_t> after_ddl;
  std::optional<uint64_t> last_ddl;
  bool works = false;
  for (size_t position = 1; position < recording.moments.size(); ++position) {
    const Event* last = recording.event_at(position - 1);
    if (last == nullptr) {
      if (recording.can_crash_at(position)) (works ? in_work : in_start).push_back(position);
    } else if (last->call && !last->call->gist.empty()) {
      last_ddl = last->call->step;
    } else if (last->answer) {
      works = true;
      if (last_ddl && last->answer->step < *last_ddl + kSoonSteps) after_ddl.push_back(position);
    }
  }
  std::set<size_t> positions;
  for (uint64_t i = 0; i < count; ++i) {
    const bool is_in_start = random.one_in(8);
    const std::vector<size_t>& from = is_in_start                        ? in_start
                                      : !after_ddl.empty() && i % 2 == 0 ? after_ddl
                                                                         : in_work;
    if (!from.empty()) positions.insert(pick(from));
  }
  return positions;
}

class RandomBatch {
 public:
  RandomBatch(const SqlCampaign& campaign, const RandomStart& start, uint64_t index,
              Harness& harness, Collector& collector)
      : campaign_(campaign),
        kills_inside_(start.kills_inside),
        schema_(start.schema),
        harness_(harness),
        collector_(collector),
        budget_(RandomBudget::of_batch(index, campaign, harness.traits().recovery_cost)),
        random_(campaign.seed, index),
        points_(campaign.points()),
        turn_(random_.next() >> 1),
        scale_turn_(campaign.seed + index / 2 * kDirectoriesInSkimmingBatch),
        event_turn_(index),
        table_turn_(index * kTablesInABatch) {}

  // One directory, from its creation through several crashes.
  void crash_directory(Timeline timeline) {
    const Scale scale = draw_scale();
    if (campaign_.draws_sizes) {
      LogSizes& sizes =
          as<SqlPast>(timeline.past_to_edit()).log_sizes.emplace(draw_log_sizes(scale));
      if (scale.is_varied && random_.one_in(2)) sizes.first_number = draw_first_number(random_);
    }
    const std::unique_ptr<Workload> workload = make_workload(scale);
    // A short life is quick to shrink, which counts where each try starts a server.
    const uint64_t most = harness_.settings().is_witnessed &&
                                  harness_.traits().recovery_cost == RecoveryCost::server_start
                              ? 4
                              : 8;
    const uint64_t generations = std::max(random_.between(2, most), scale.generations);
    for (uint64_t left = scale.has_large_tables() ? 3 : generations;
         left > 0 && !collector_.is_done(); --left) {
      if (!timeline.files().empty() && !find_point_for_old_directory()) return;
      const uint64_t before = collector_.crashes();
      const bool goes_on = crash_generation(timeline, make_plan(timeline, *workload));
      fruitless_ = collector_.crashes() == before ? fruitless_ + 1 : 0;
      if (fruitless_ == kMaxFruitless) {
        fail(Error::Kind::unjudged, "{} generations in a row never reached '{}'", kMaxFruitless,
             campaign_.point_glob);
      }
      if (!goes_on) return;
      if (left_a_hole_ && left == 1 && timeline.scenario().size() < kMaxGenerations) ++left;
    }
  }

 private:
  std::unique_ptr<Workload> make_workload(const Scale& scale) {
    const Settings& settings = harness_.settings();
    const Vocabulary vocabulary = harness_.traits().dialect->vocabulary();
    if (schema_) return std::make_unique<SchemaSql>(random_, vocabulary, *schema_, table_turn_);
    if (settings.is_witnessed)
      return std::make_unique<ServerSql>(random_, vocabulary, settings.threads, scale);
    return std::make_unique<RandomSql>(
        random_, RandomSql::Shape{vocabulary, settings.threads, settings.has_lanes(), scale});
  }

  Scale draw_scale() {
    if (campaign_.workload() == WorkloadKind::basic || schema_) return {};
    return budget_.skims ? Scale::draw(random_, scale_turn_++) : Scale::small();
  }

  // Much redo goes into a few large segments or into very many small ones: offsets grow in the
  // first case, and the numbers of segments in the second.
  LogSizes draw_log_sizes(const Scale& scale) {
    constexpr uint64_t kSmallestSegmentBytes = 1024;
    const engine::Options usual;
    if (budget_.skims && random_.one_in(2))
      return {usual.segment_bytes, usual.checkpoint_bytes >> random_.below(10)};
    const uint64_t segment_bytes = kSmallestSegmentBytes
                                   << (scale.repeats > 0 ? 0 : random_.below(6));
    return {segment_bytes,
            random_.one_in(2) ? usual.checkpoint_bytes : uint64_t{4096} << random_.below(4)};
  }

  const faults::PointInfo* next_point() const {
    return points_.empty() ? nullptr : &find_point(points_[turn_ % points_.size()]);
  }

  // Only a new directory passes the points of creation. One that is skimmed goes on with other
  // points, since it may be meant to live long; any other makes way.
  bool find_point_for_old_directory() {
    for (size_t tried = 0; next_point() != nullptr && next_point()->in_creation(); ++turn_) {
      if (!budget_.skims || ++tried > points_.size()) return false;
    }
    return true;
  }

  bool skims_freely() const { return budget_.skims && campaign_.point_glob.empty(); }

  // A workload reaches its scale in its first generation, and the later ones are to build on that.
  bool is_growing(const Timeline& timeline) const {
    return skims_freely() && timeline.scenario().empty();
  }

  // A batch starts with one. A run of a few crashes must not spend them all on events.
  bool is_event_due() {
    if (campaign_.events.empty()) return false;
    if (collector_.crashes() == 0) return true;
    const bool has_crashed = collector_.crashes() > collector_.coverage().events;
    if (!has_crashed && collector_.crashes() >= campaign_.events.size()) return false;
    // Any other generation gives many crashes, and on a server those take as long as several
    // events.
    return harness_.traits().recovery_cost == RecoveryCost::server_start ? !random_.one_in(6)
                                                                         : random_.one_in(4);
  }

  // Judges the event that ends a generation. The engine's dump lacks its exports, which the
  // workload would miss.
  bool go_through_event(Timeline& timeline) {
    timeline.advance_to_end();
    const Outcome outcome = collector_.judge(timeline, timeline.ending());
    count(timeline, outcome);
    ++collector_.coverage().positions_tried;
    if (outcome.verdict.is_violation() || outcome.crash.event() == "upgrade" ||
        harness_.settings().kind().is_built_in || collector_.is_done() || random_.one_in(2))
      return false;
    harness_.go_on(timeline, outcome);
    return true;
  }

  Plan make_plan(const Timeline& timeline, Workload& workload) {
    if (is_event_due()) {
      workload.expect_event();
      Plan plan = *workload.next(progress_of(timeline));
      plan.event = name_in(kEventNames, campaign_.events[event_turn_++ % campaign_.events.size()]);
      return plan;
    }
    // A kill point or an error mostly cuts a plan short, before its large statements have run.
    const bool is_for_damage = campaign_.damages && random_.one_in(3);
    const bool runs_to_its_end =
        is_for_damage || is_growing(timeline) || (skims_freely() && random_.one_in(2));
    const faults::PointInfo* point = runs_to_its_end ? nullptr : next_point();
    if (point != nullptr && point->in_export()) workload.ask_for_export();
    Plan plan = *workload.next(progress_of(timeline));
    if (campaign_.errors && !is_growing(timeline) && !is_for_damage && !random_.one_in(4))
      plan.injection = draw_failure(campaign_.failing(), plan.steps.size(), random_);
    if (point == nullptr) {
      // A failover needs the binary log, and the faults of that at shutdown would end most runs.
      plan.stops = is_for_damage || (random_.one_in(4) && campaign_.events.empty());
      return plan;
    }
    ++turn_;
    KillPoint kill_point{std::string(point->name)};
    if (point->in_opening()) {
      plan.kill_point = kill_point;
    } else if (point->point != faults::Point::stop_clean_after) {
      if (random_.one_in(4)) kill_point.hit = 2;
      // Early more often than late, so that a rare point is still to come.
      const size_t at = random_.below(random_.between(1, plan.steps.size() + 1));
      plan.steps.insert(
          plan.steps.begin() + static_cast<ptrdiff_t>(at),
          {at < plan.steps.size() ? plan.steps[at].connection : "1", statement_of(kill_point)});
    }
    return plan;
  }

  // Judges crashes of one generation, and moves the timeline on past one of them.
  // Returns false if the one that it picked was a violation.
  bool crash_generation(Timeline& timeline, const Plan& plan) {
    const bool keeps_its_work = is_growing(timeline);
    const auto recording = harness_.record(timeline, plan);
    const std::string& glob = campaign_.point_glob;
    const bool as_asked = glob.empty() || matches_glob(glob, recording->crash.point);
    // Every directory is created in the same way, so the states of that are soon all known.
    const bool with_start = !timeline.files().empty() || random_.one_in(8);
    timeline.begin(recording);
    if (budget_.picks_by_class && timeline.disk())
      classes_ = Sites(timeline).classes_around(*recording);
    Coverage& coverage = collector_.coverage();
    cover(*recording, timeline.scenario().size(), coverage);
    if (!recording->crash.event().empty()) return go_through_event(timeline);
    bool has_tried_end = false;
    Reservoir plain;
    Reservoir holed;
    // It is judged at once, since a generation that has hung may have used up all of the time.
    const bool has_failed = recording->ending == Ending::accident;
    const std::set<size_t> losses =
        as_asked && !has_failed ? power_positions(*recording, with_start) : std::set<size_t>();
    Reservoir unsynced;
    const std::set<size_t> kills =
        kills_inside_ && !has_failed ? draw_kills(*recording) : std::set<size_t>();
    std::set<size_t> positions = losses;
    positions.insert(kills.begin(), kills.end());
    for (const size_t position : positions) {
      if (collector_.is_done()) break;
      timeline.advance_to(position);
      ++coverage.positions_tried;
      has_tried_end = timeline.is_at_end();
      // A run of a few crashes must not spend them all on kills.
      const bool power_is_due =
          !losses.empty() && coverage.power_states == 0 && collector_.crashes_left() == 1;
      if (kills.contains(position) && !power_is_due) {
        Outcome outcome = collector_.judge(timeline, timeline.kill());
        count(timeline, outcome);
        (is_before_sync(*recording, position) ? unsynced : plain)
            .offer(random_, position, std::move(outcome));
      }
      if (losses.contains(position))
        lose_power(timeline, glob.empty() ? "" : recording->crash.point, plain, holed);
    }
    if (collector_.is_done() && !has_failed) return false;
    timeline.advance_to_end();
    const PlacedOutcome end{timeline.position(), collector_.judge(timeline, timeline.ending())};
    if (end.outcome.verdict.is_violation() || (campaign_.kills && as_asked)) {
      count(timeline, end.outcome);
      if (!has_tried_end) ++coverage.positions_tried;
    }
    if (campaign_.damages && has_stopped_cleanly(*recording) && !end.outcome.verdict.is_violation())
      collector_.try_damage(timeline, end.outcome, kDamagedStatesInARow, Random(random_.next()));

    left_a_hole_ = holed.picked && !keeps_its_work && !random_.one_in(3);
    // A recovery has to sync what such a kill has left, and only a later power loss shows that.
    if (unsynced.picked && (!plain.picked || random_.one_in(2))) plain = std::move(unsynced);
    const bool by_kill =
        !plain.picked || (!end.outcome.verdict.is_violation() &&
                          (keeps_its_work || (campaign_.kills && random_.one_in(2))));
    // A crash inside a statement may lawfully part a table from the log that a replica reads.
    const PlacedOutcome& chosen = !campaign_.events.empty() ? end
                                  : left_a_hole_            ? *holed.picked
                                  : by_kill                 ? end
                                                            : *plain.picked;
    if (chosen.position != timeline.position()) timeline = timeline.at(chosen.position);
    timeline.end(chosen.outcome);
    return !chosen.outcome.verdict.is_violation();
  }

  void count(const Timeline& timeline, const Outcome& outcome) {
    cover_tables(outcome, collector_.coverage());
    collector_.count(timeline, outcome);
  }

  // The syncs take turns by their files, since a log's are many and a directory's few.
  std::set<size_t> draw_kills(const SqlRecording& recording) {
    std::set<size_t> kills =
        kill_positions(recording, budget_.kills, random_,
                       [&](const auto& from) { return pick(from, kill_turns_); });
    std::vector<size_t> before_syncs;
    std::vector<uint64_t> classes(recording.moments.size());
    for (size_t position = 0; position < classes.size(); ++position) {
      if (!is_before_sync(recording, position)) continue;
      before_syncs.push_back(position);
      classes[position] = likeness_of(recording.operation_at(position)) +
                          static_cast<uint64_t>(recording.operation_at(position - 1).kind);
    }
    if (budget_.kills_before_sync && !before_syncs.empty())
      kills.insert(pick_in_turn(before_syncs, classes, sync_turns_, random_));
    return kills;
  }

  size_t pick(const std::vector<size_t>& positions, Rotation& turns) {
    return classes_.empty() ? random_.pick(positions)
                            : pick_in_turn(positions, classes_, turns, random_);
  }

  std::set<size_t> power_positions(const SqlRecording& recording, bool with_start) {
    const size_t end = recording.moments.size();
    if (!campaign_.power) return {};
    if (!campaign_.point_glob.empty()) return {end};
    // Just before a file operation the history has got furthest, and so promises most.
    std::vector<size_t> in_work;
    std::vector<size_t> in_start;
    bool works = false;
    for (size_t i = 0; i < end; ++i) {
      const Event* event = recording.event_at(i);
      works |= event != nullptr && event->answer.has_value();
      const bool stops = event != nullptr && event->call && event->call->kind == Call::Kind::stop;
      if (stops && !budget_.samples_clean_stop) {
        in_work.push_back(i);
        works = false;
      }
      if (event == nullptr && (works || with_start)) (works ? in_work : in_start).push_back(i);
    }
    in_work.push_back(end);
    // The first writes after a hole meet what the crash has left there.
    const auto first_writes =
        static_cast<ptrdiff_t>(left_a_hole_ ? std::min(in_work.size(), kWritesAfterHole) : 0);
    std::set<size_t> positions(in_work.begin(), in_work.begin() + first_writes);
    if (!budget_.samples_clean_stop) positions.insert(end);
    for (uint64_t i = 0; i < budget_.positions; ++i)
      positions.insert(
          pick(!in_start.empty() && random_.one_in(8) ? in_start : in_work, power_turns_));
    for (uint64_t i = 0; i < budget_.positions_after_writes; ++i) {
      if (const auto position = after_a_large_write(recording, in_work, random_))
        positions.insert(*position);
    }
    return positions;
  }

  void lose_power(const Timeline& timeline, const std::string& point, Reservoir& plain,
                  Reservoir& holed) {
    const faults::ChoiceList list(timeline.disk()->dimensions(), budget_.effort);
    for (uint64_t i = 0; i < list.size() && !collector_.is_done(); ++i) {
      Outcome outcome = collector_.judge(timeline, timeline.power_loss(list.at(i, random_), point));
      count(timeline, outcome);
      Reservoir& kind =
          has_hole(*timeline.disk(), list.dimensions(), *outcome.choices) ? holed : plain;
      kind.offer(random_, timeline.position(), std::move(outcome));
    }
  }

  const SqlCampaign& campaign_;
  const bool kills_inside_;
  const std::optional<SchemaFit>& schema_;
  Harness& harness_;
  Collector& collector_;
  const RandomBudget budget_;
  Random random_;
  std::vector<uint64_t> classes_;  // of the generation's positions, if it picks by those
  Rotation kill_turns_;
  Rotation sync_turns_;
  Rotation power_turns_;
  const std::vector<std::string> points_;
  uint64_t turn_;
  uint64_t scale_turn_;
  uint64_t event_turn_;
  uint64_t table_turn_;
  uint64_t fruitless_ = 0;
  bool left_a_hole_ = false;
};

}  // namespace

void run_random_batch(const SqlCampaign& campaign, const RandomStart& start, uint64_t index,
                      Harness& harness, Collector& collector) {
  RandomBatch batch(campaign, start, index, harness, collector);
  while (!collector.is_done()) batch.crash_directory(start.timeline);
}

}  // namespace recount::torture

#include "torture/sql/findings/shrink.h"

#include <algorithm>

#include "base/os/process.h"
#include "base/text.h"
#include "torture/findings/confirmation.h"
#include "torture/findings/like_crash.h"
#include "torture/sql/findings/capture.h"
#include "torture/sql/findings/mend.h"
#include "torture/sql/findings/sql_reduction.h"
#include "torture/sql/workload/known_statements.h"
#include "torture/sql/workload/load_file.h"
#include "torture/sql/workload/random_sql.h"

namespace recount::torture {
namespace {

// Threads, and a server's timers, can hide a failure for a run or two.
constexpr int kTriesToReproduce = 8;
// At each position near the old crash, where that very crash no longer fails.
constexpr faults::Effort kNearby{.all_up_to = 8, .omissions = 3, .samples = 1};
constexpr faults::Effort kNearbyOnAServer{.all_up_to = 2, .omissions = 1};

struct BudgetSpent {};  // of runs or of time

// Runs the experiments of a reduction, and keeps the image of the last that failed.
class Reproducer {
 public:
  enum class Aim : uint8_t { same_failure, any_violation };

  Reproducer(const SqlImage& original, Aim aim, uint64_t max_runs, Deadline deadline)
      : original_(original), aim_(aim), runs_left_(max_runs), deadline_(deadline) {}

  std::optional<Experiment> reproduce(const Experiment& experiment) {
    if (runs_left_ == 0 || Clock::now() >= deadline_) throw BudgetSpent();
    --runs_left_;
    if (!harness_ || encode(experiment.settings) != encode(harness_->settings())) {
      harness_ = std::make_shared<Harness>(experiment.settings);
      first_timelines_.clear();
    }
    if (!fails(experiment.scenario)) return std::nullopt;
    return Experiment{best_->image.settings, best_->image.scenario};
  }

  void annotate_best(const std::vector<faults::FileSystem>& confirms_on) {
    if (!best_) return;
    const Capture captured =
        capture(*best_->harness, best_->timeline, best_->outcome, Detail::annotated);
    // A kill on a server is run with no recorder, and then its cause cannot be found again.
    const bool has_trials =
        best_->timeline.disk() && captured.image->cause->name != Cause::kUnexplained;
    if (has_trials && has_other_cause(*captured.image)) return best_.reset();
    best_->image = as<SqlImage>(*captured.image);
    if (!has_trials && original_.cause && aim_ == Aim::same_failure)
      best_->image.cause = original_.cause;
    best_->image.seed = original_.seed;
    // With fewer crashes before it, a real file system may now give what it did not.
    std::optional<Confirmation>& confirmation = best_->image.confirmation;
    if (original_.confirmation && original_.confirmation->is_confirmed) {
      confirmation = original_.confirmation;
    } else if (captured.crash && !confirms_on.empty() &&
               rests_on_model(best_->image, *captured.crash)) {
      confirmation = confirm(best_->image, *captured.crash, confirms_on,
                             [&](const Past& past, const CrashState& state) -> Judgement {
                               return best_->harness->judge(past, state);
                             });
    }
    if (captured.error) throw Error(*captured.error);
  }
  std::optional<SqlImage> best() const {
    return best_ ? std::optional(best_->image) : std::nullopt;
  }

 private:
  struct Failure {
    SqlImage image;
    Timeline timeline;
    std::shared_ptr<Harness> harness;
    Outcome outcome;
  };

  Timeline first_timeline(const Scenario& scenario) {
    const bool models_disk = (has_trace_ && !starts_a_server()) ||
                             std::any_of(scenario.begin(), scenario.end(), needs_recorder);
    if (!first_timelines_.contains(models_disk))
      first_timelines_.emplace(models_disk, harness_->first_timeline(models_disk));
    return first_timelines_.at(models_disk);
  }

  bool fails(const Scenario& scenario) {
    Timeline timeline = first_timeline(scenario);
    for (const Plan& plan : scenario) {
      timeline.begin(harness_->record(timeline, plan));
      if (plan.power_loss && &plan == &scenario.back())
        return fails_near(timeline, *plan.power_loss);
      if (plan.killed_after_call && &plan == &scenario.back())
        return fails_by_kill_near(timeline, *plan.killed_after_call);
      const Outcome outcome = plan.power_loss          ? lose_power(timeline, *plan.power_loss)
                              : plan.killed_after_call ? kill(timeline, *plan.killed_after_call)
                                                       : end(timeline);
      if (accept(timeline, outcome)) return true;
      if (outcome.verdict.is_violation()) return false;
      harness_->go_on(timeline, outcome);
    }
    return false;
  }

  Outcome end(Timeline& timeline) {
    timeline.advance_to_end();
    return harness_->judge(timeline.past(), timeline.ending());
  }

  Outcome lose_power(Timeline& timeline, const Plan::PowerLoss& like) {
    timeline.advance_to(position_in_last_call(like.moments_after_call, timeline.recording()));
    return harness_->judge(timeline.past(),
                           timeline.power_loss(refit(like.choices, timeline.disk()->dimensions())));
  }

  Outcome kill(Timeline& timeline, uint64_t moments_after_call) {
    timeline.advance_to(position_in_last_call(moments_after_call, timeline.recording()));
    return harness_->judge(timeline.past(), timeline.kill());
  }

  // A server's own threads move its operations about from run to run.
  bool fails_by_kill_near(const Timeline& timeline, uint64_t old) {
    for (const uint64_t moments : {old, old + 1, old - std::min<uint64_t>(old, 1), old + 3}) {
      if (Timeline near = timeline; accept(near, kill(near, moments))) return true;
    }
    if (aim_ == Aim::same_failure) return false;
    Timeline near = timeline;
    for (const size_t position : positions_near_end(timeline.recording())) {
      near.advance_to(position);
      if (accept(near, harness_->judge(near.past(), near.kill()))) return true;
    }
    return false;
  }

  bool starts_a_server() const {
    return harness_->traits().recovery_cost == RecoveryCost::server_start;
  }

  // In the last two calls, before each operation and at the end. A server gets an even sample.
  std::vector<size_t> positions_near_end(const Recording& recording) const {
    constexpr size_t kMostOnAServer = 40;
    const size_t first = after_call(recording, 1);
    const size_t end = recording.moments.size();
    const size_t stride = starts_a_server() ? (end - first) / kMostOnAServer + 1 : 1;
    std::vector<size_t> positions;
    for (size_t position = first; position < end; position += stride) {
      if (recording.moments[position].operation) positions.push_back(position);
    }
    positions.push_back(end);
    return positions;
  }

  // Tries power losses during the last two calls: the one like the old first, then a few others.
  bool fails_near(Timeline& timeline, const Plan::PowerLoss& old) {
    const Recording& recording = timeline.recording();
    timeline.advance_to(after_call(recording, 1));
    if (Timeline alike = timeline; accept(alike, lose_power(alike, old))) return true;
    if (starts_a_server() && aim_ == Aim::same_failure) return false;
    for (const size_t position : positions_near_end(recording)) {
      timeline.advance_to(position);
      const faults::ChoiceList choices(timeline.disk()->dimensions(),
                                       starts_a_server() ? kNearbyOnAServer : kNearby);
      Random random(position);
      for (uint64_t i = 0; i < choices.size(); ++i) {
        if (Clock::now() >= deadline_) throw BudgetSpent();  // each of them may hang
        CrashState state = timeline.power_loss(choices.at(i, random));
        if (accept(timeline, harness_->judge(timeline.past(), std::move(state)))) return true;
      }
    }
    return false;
  }

  bool has_other_cause(const Image& image) const {
    return aim_ == Aim::same_failure && original_.cause && image.cause &&
           original_.cause->name != Cause::kUnexplained &&
           image.cause->fingerprint != original_.cause->fingerprint;
  }

  bool accept(const Timeline& timeline, const Outcome& outcome) {
    const bool is_any_enough = aim_ == Aim::any_violation && outcome.verdict.is_violation();
    if (!is_any_enough && !outcome.verdict.is_like(original_.verdict)) return false;
    // A server's directory can hold several faults, and one must not turn into another.
    if (!is_any_enough && original_.settings.is_witnessed &&
        outcome.verdict.table != original_.verdict.table)
      return false;
    // Which losses matter takes a server as long to find out as several whole tries.
    SqlImage image =
        starts_a_server()
            ? plain_image(*harness_, timeline, outcome)
            : as<SqlImage>(*capture(*harness_, timeline, outcome, Detail::brief).image);
    if (has_other_cause(image)) return false;
    best_ = Failure{std::move(image), timeline, harness_, outcome};
    best_->image.seed = original_.seed;
    return true;
  }

  const SqlImage& original_;
  const Aim aim_;
  const bool has_trace_ = !original_.trace.empty() && !faults::recording_obstacle();
  uint64_t runs_left_;
  const Deadline deadline_;
  std::shared_ptr<Harness> harness_;
  std::map<bool, Timeline> first_timelines_;  // of that harness: with a disk model, and without
  std::optional<Failure> best_;
};

// It makes the basic tables if the workload found them there, and ends by showing what is wrong.
std::string script_for_server(const SqlImage& image) {
  const std::unique_ptr<Target> target = make_target(image.settings);
  std::string script;
  for (const std::string& table : RandomSql::fixed_tables(image.settings.has_basic_tables()))
    script += target->basic_table(table) + ";\n";
  if (!script.empty()) script += "RESTART;\n";
  script += to_script(image.scenario);
  if (image.verdict.table.empty()) return script;
  script += fmt::format("-- {}\n", printable(image.verdict.message));
  for (const std::string& query :
       target->traits().dialect->show(name_of_label(image.verdict.table)))
    script += query + ";\n";
  return script;
}

}  // namespace

void refuse_foreign_steps(const SqlImage& image, const std::set<std::string>& own) {
  for (const Plan& plan : image.scenario) {
    for (const Step& step : plan.steps) {
      if (own.contains(step.text)) continue;
      if (!image.settings.kind().is_built_in &&
          !is_of_a_workload(step.text, image.settings.kind().grammar)) {
        fail(Error::Kind::input,
             "the image has a statement that no workload makes, and recount will not run it: {}",
             abridged(step.text));
      }
      if (image.settings.is_witnessed) continue;
      sql::parse(step.text);
      const std::optional<std::string> file = file_loaded_by(step);
      if (file && !LoadFile::read_by(step)) {
        fail(Error::Kind::input, "the image loads {}, and recount reads no file outside it",
             printable(*file));
      }
    }
  }
}

std::optional<SqlImage> rerun(const SqlImage& image) {
  // Threads, and a server's timers, can hide a failure, so a pass has to come several times.
  constexpr uint64_t kRunsOnAServer = 2;
  const uint64_t runs = image.settings.threads > 1            ? kTriesToReproduce
                        : image.settings.kind().starts_slowly ? kRunsOnAServer
                                                              : 1;
  Reproducer reproducer(image, Reproducer::Aim::any_violation, runs, kNever);
  for (uint64_t run = 0; run < runs && !reproducer.best(); ++run)
    reproducer.reproduce({image.settings, image.scenario});
  best_effort([&] { reproducer.annotate_best({}); });
  return reproducer.best();
}

Shrunk shrink(const SqlImage& image, uint64_t max_runs, Deadline deadline,
              const std::vector<faults::FileSystem>& confirms_on) {
  Reproducer reproducer(image, Reproducer::Aim::same_failure, max_runs, deadline);
  const Reproduce reproduce = [&](const Experiment& each) { return reproducer.reproduce(each); };
  Shrunk shrunk;
  shrunk.error = best_effort([&] {
    try {
      std::optional<Experiment> failing;
      for (int i = 0; i < kTriesToReproduce && !failing; ++i)
        failing = reproduce({image.settings, image.scenario});
      if (failing) reduce(*failing, reproduce, image.verdict.table);
    } catch (const BudgetSpent&) {
      // The best so far stands.
    }
  });
  const std::optional<Error> error = best_effort([&] { reproducer.annotate_best(confirms_on); });
  if (!shrunk.error) shrunk.error = error;
  shrunk.image = reproducer.best();
  return shrunk;
}

std::string script_of(const SqlImage& image) {
  Settings settings = image.settings;
  // `sql` judges nothing.
  settings.expects_no_reuse &= settings.kind().is_built_in;
  std::vector<std::string> words = settings.flags();
  std::transform(words.begin(), words.end(), words.begin(), shell_quote);
  const TargetKind& kind = image.settings.kind();
  if (const std::string needs = image.programs_needed(); !needs.empty()) words.push_back(needs);
  words.emplace_back("THIS_FILE");
  std::string script = fmt::format("-- recount {} {}\n", kind.is_built_in ? "explore" : "sql",
                                   printable(join(words, " ")));
  if (image.settings.threads > 1)
    script += "-- It needs its connections to run at the same time, as they do in the image.\n";
  for (const Plan& plan : image.scenario) {
    for (const Step& step : plan.steps) {
      if (const auto file = LoadFile::read_by(step))
        script += fmt::format("-- First, in bash: {}\n", file->shell_command());
    }
  }
  return script + (kind.is_built_in ? to_script(image.scenario) : script_for_server(image));
}

}  // namespace recount::torture

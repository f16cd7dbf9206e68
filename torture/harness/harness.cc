#include "torture/harness/harness.h"

#include <unistd.h>

#include <cstring>

#include "base/text.h"
#include "torture/findings/annotation.h"
#include "torture/harness/sql_generation.h"
#include "torture/workload/load_file.h"

namespace recount::torture {
namespace {

// Puts the events among the operations, where the history grew to hold them.
void interleave(std::vector<HistoryLog::Entry> events, std::vector<faults::Operation> operations,
                Run& run) {
  auto next = events.begin();
  const auto add_events = [&](uint64_t up_to) {
    for (; next != events.end() && next->end_offset <= up_to; ++next) {
      if (!next->event.crash) {
        run.moments.emplace_back(std::move(next->event));
      } else if (run.crash.point.empty()) {
        run.crash = *next->event.crash;
      }
    }
  };
  for (faults::Operation& operation : operations) {
    if (operation.kind == faults::Operation::Kind::output) {
      add_events(operation.offset);
    } else {
      run.moments.emplace_back(std::move(operation));
    }
  }
  add_events(UINT64_MAX);
}

// Names what went wrong with the generation itself, if anything did.
void find_accident(Run& run, const faults::Trace& recording, const std::string& data) {
  if (run.crash.point.empty()) {
    run.crash = {.point = "error/died", .accident = "the database " + recording.exit.describe()};
  }
  if (run.crash.point == kCannotJudge) throw Error(Error::Kind::unjudged, run.crash.accident);
  // After a failed call a store may refuse reads too. The step under way then has no answer.
  if (!recording.injected.empty() && run.crash.point == kReadFailed) {
    run.crash = {.point = std::string(kErrorReported)};
  }
  run.crash.accident = without_path(run.crash.accident, data);
  for (auto& moment : run.moments) {
    auto* event = std::get_if<Event>(&moment);
    if (event == nullptr || !event->answer) continue;
    std::string& error = event->answer->error;
    error = without_path(error, data);
    if (!event->answer->storage_failed || !recording.injected.empty()) continue;
    if (error.find(std::strerror(ENOSPC)) != std::string::npos) {
      fail(Error::Kind::unjudged, "the scratch directory is full: {}", error);
    }
    if (run.crash.accident.empty())
      run.crash.accident = "the database fails though no call did: " + error;
  }
}

std::string describe_crash(const Timeline& timeline, const Outcome& outcome) {
  const Crash& crash = outcome.crash;
  if (crash.power && timeline.trace().empty()) return "power loss before any operation";
  if (crash.power) {
    return fmt::format("power loss after operation {}, {}", timeline.trace().size(),
                       timeline.trace().back().text);
  }
  if (!crash.accident.empty()) return "none planned";
  if (crash.point == kCleanStop) return "none: a clean stop";
  const Call* call = timeline.oracle().under_way();
  if (call == nullptr) return fmt::format("SIGKILL after step {}", timeline.last_step());
  return fmt::format("SIGKILL at {}, in step {}: {}", crash.point, call->step, abridged(call->sql));
}

}  // namespace

Harness::Harness(Settings settings)
    : settings_(std::move(settings)),
      target_(make_target(settings_)),
      traits_(target_->traits()),
      promise_(target_->promise()),
      scratch_(traits_.medium),
      checker_(*target_, settings_, check_scratch_.path("check")) {
  promise_.forbids_window = settings_.expects_no_reuse;
  // One thread cannot wait for itself. Several wait briefly, since a workload leaves locks held.
  settings_.engine.lock_wait_ms = settings_.threads > 1 ? 10 : 0;
  settings_.engine.fixed_time = 1'767'225'600;
}

std::unique_ptr<OneCore> Harness::stay_on_one_core() {
  if (settings_.threads > 1 || traits_.is_slow) return nullptr;
  auto stay = std::make_unique<OneCore>();
  checker_.follow_to_cores();
  return stay;
}

Timeline Harness::new_timeline(bool recorded) {
  if (!installed_) {
    const std::string data = scratch_.path("data");
    make_directories(data);
    target_->install_apart(data, true);
    Tree files = faults::RecordOptions{.root = data, .ignored = traits_.ignored}.read_root();
    Observation baseline = files.empty() ? Observation() : checker_.observe(files);
    if (!baseline.failure.empty())
      fail(Error::Kind::unjudged, "before any crash, {}", baseline.failure);
    installed_.emplace(std::move(files), std::move(baseline));
  }
  return {promise_, installed_->first, installed_->second,
          recorded ? std::optional(settings_.file_system) : std::nullopt};
}

Run Harness::run(Timeline& timeline, const Plan& plan) {
  history_.clear();
  const faults::RecordOptions options{.root = scratch_.path("data"),
                                      .output_size = [this] { return history_.size_bytes(); },
                                      .ignored = traits_.ignored,
                                      .injection = plan.injection,
                                      .deadline = Clock::now() + 2 * settings_.timeout};
  write_tree(timeline.files(), options.root);

  if (changes_directory_) write_load_files(plan, scratch_.root());
  const auto body = [&] {
    if (changes_directory_ && ::chdir(scratch_.root().c_str()) != 0)
      fail_io("enter", scratch_.root());
    run_generation(*target_, settings_, plan, timeline.last_step() + 1, options.root, history_);
  };
  faults::Trace recording;
  if (timeline.disk()) {
    recording = record(*timeline.disk(), options, body);
  } else {
    recording.exit = Child([&](Channel& /*unused*/) { body(); }).wait(options.deadline);
  }
  if (interrupted()) throw Interrupted();
  if (timeline.disk() && !recording.exit.timed_out) {
    faults::Disk after = *timeline.disk();
    for (const faults::Operation& operation : recording.operations) after.apply(operation);
    check_complete(after, options, recording);
  }
  Run result{.files = options.read_root()};
  interleave(history_.entries(), std::move(recording.operations), result);
  find_accident(result, recording, options.root);
  timeline.begin(plan);
  return result;
}

Outcome Harness::end_of(const Timeline& timeline, const Run& run) {
  if (run.crash.power)
    return power_loss(timeline, faults::all_lost(timeline.disk()->dimensions()), run.crash.point);
  return judge(timeline, {.crash = run.crash, .files = run.files});
}

Outcome Harness::power_loss(const Timeline& timeline, const faults::Choices& choices,
                            std::string point) {
  return judge(timeline,
               {.crash = {point.empty() ? timeline.power_point() : std::move(point), true},
                .choices = choices,
                .files = timeline.disk()->after_power_loss(choices)});
}

Outcome Harness::judge(const Timeline& timeline, Outcome outcome) {
  outcome.observation = observe(outcome.files);
  outcome.verdict = timeline.oracle().judge(outcome.crash, outcome.observation);
  return outcome;
}

const Observation& Harness::observe(const Tree& files) {
  constexpr size_t kMaxRecent = 256;
  const uint64_t hash = states_.emplace_back(hash_tree(files));
  if (const auto found = recent_.find(hash); found != recent_.end()) return found->second;
  auto known = older_.extract(hash);
  Observation observation = known ? std::move(known.mapped()) : checker_.observe(files);
  if (recent_.size() == kMaxRecent) older_ = std::exchange(recent_, {});
  return recent_[hash] = std::move(observation);
}

void Harness::describe_recovery(Image& image) {
  const Observation& observation = observe(image.data);
  const auto found = observation.tables.find(image.table());
  image.next = found == observation.tables.end() ? std::nullopt : found->second.next;
  image.recovered.clear();
  if (!image.next || image.verdict.table.empty()) return;
  const std::string location = locate_counter(image.data, image.verdict.table);
  image.recovered = fmt::format("{}{}next {}", location, location.empty() ? "" : ", ", *image.next);
}

Image Harness::capture(const Timeline& timeline, Outcome outcome, bool annotates) {
  const bool hangs = has_hung(outcome.observation);
  // These further tries explain a verdict, and do not count as states of the run.
  std::vector<uint64_t> counted = take_states();
  if (outcome.choices) {
    const faults::Dimensions dimensions = timeline.disk()->dimensions();
    // A recovery that hangs, or a server's, is too dear to try hundreds of times.
    int tries_left = hangs ? 0 : traits_.is_slow ? 10 : 1000;
    const auto fails_alike = [&](const faults::Choices& tried) {
      return tries_left-- > 0 && power_loss(timeline, tried).verdict.is_like(outcome.verdict);
    };
    outcome = power_loss(timeline, fewest_losses(dimensions, *outcome.choices, fails_alike),
                         outcome.crash.point);
  }
  Timeline ended = timeline;
  ended.end(outcome);
  Image image{.settings = settings_,
              .crash = outcome.crash,
              .crash_text = describe_crash(timeline, outcome),
              .verdict = outcome.verdict,
              .history = timeline.history(),
              .trace = ended.trace(),
              .scenario = ended.scenario(),
              .data = std::move(outcome.files)};
  describe_recovery(image);
  if (annotates && !hangs) annotate(image, timeline, *this);
  states_ = std::move(counted);
  return image;
}

}  // namespace recount::torture

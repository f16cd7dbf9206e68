#include "torture/sql/run/generation_runner.h"

#include <unistd.h>

#include <algorithm>

#include "base/os/shortage.h"
#include "faults/tree/tree.h"
#include "torture/sql/run/events.h"
#include "torture/sql/run/sql_generation.h"
#include "torture/sql/targets/installation.h"
#include "torture/sql/workload/load_file.h"
#include "torture/sql/workload/random_sql.h"

namespace recount::torture {
namespace {

using faults::Operation;

// What a database's process has said of itself, apart from its history.
struct Remarks {
  std::optional<HistoryLog::LastWords> last_words;
  std::optional<std::string> shortage;
};

// Gives each call the effect that it went on to have.
void add_hindsight(std::vector<HistoryLog::PlacedNote>& notes, SqlRecording& recording) {
  std::map<uint64_t, Call*> calls;
  for (HistoryLog::PlacedNote& note : notes) {
    if (note.event && note.event->call) calls[note.event->call->step] = &*note.event->call;
    if (note.effect) calls.at(note.effect->step)->effect = std::move(note.effect->effect);
    if (!note.event || !note.event->answer) continue;
    Call& call = *calls.at(note.event->answer->step);
    if (note.event->answer->storage_failed && call.may_change_any)
      recording.unobserved.insert(
          "the rows after a failed statement that could have changed any table");
    if (call.atomicity != Atomicity::in_steps || !call.effect) continue;
    const std::vector<Effect::Table>& seen = call.effect->tables;
    if (note.event->answer->in_transaction &&
        std::none_of(seen.begin(), seen.end(), std::mem_fn(&Effect::Table::changes_rows))) {
      call.atomicity = Atomicity::whole;  // it has committed nothing
    } else {
      recording.unobserved.insert("the rows between the commits of one statement");
    }
  }
}

// Puts the events among the operations, where the log grew to hold them.
Remarks interleave(std::vector<HistoryLog::PlacedNote> notes, faults::Trace& trace,
                   SqlRecording& into) {
  add_hindsight(notes, into);
  Remarks remarks;
  auto next = notes.begin();
  const auto add_notes = [&](uint64_t up_to) {
    for (; next != notes.end() && next->end_offset <= up_to; ++next) {
      if (next->event) into.add(std::move(*next->event));
      if (next->passed_point) into.passes.push_back({*next->passed_point, into.moments.size()});
      if (!remarks.last_words) remarks.last_words = next->last_words;
      if (!remarks.shortage) remarks.shortage = next->shortage;
    }
  };
  std::vector<size_t> moments_before;
  for (Operation& operation : trace.operations) {
    moments_before.push_back(into.moments.size());
    if (operation.kind == Operation::Kind::output) {
      add_notes(operation.offset);
    } else {
      into.add(std::move(operation));
    }
  }
  moments_before.push_back(into.moments.size());
  into.take_calls(trace, moments_before);
  add_notes(UINT64_MAX);
  return remarks;
}

// A failure is the database's fault unless a call was made to fail, or the machine is short of
// something.
void settle_ending(SqlRecording& recording, const Remarks& remarks, bool has_failed_on_purpose,
                   const std::string& data) {
  const HistoryLog::LastWords died{
      Ending::accident,
      {.point = std::string(kDied), .accident = "the database " + recording.exit.describe()}};
  const auto [ending, crash] = remarks.last_words.value_or(died);
  if (ending == Ending::cannot_judge) throw Error(Error::Kind::unjudged, crash.accident);
  if (remarks.shortage && !has_failed_on_purpose)
    throw Error(Error::Kind::unjudged, without_path(*remarks.shortage, data));

  if (!remarks.last_words && lacks_disk_space(data))
    fail(Error::Kind::unjudged, "the scratch directory is full: {}", crash.accident);
  // After a failed call a store may refuse reads too. The step under way then has no answer.
  const bool is_excused = has_failed_on_purpose && ending == Ending::read_failed;
  recording.ending = is_excused ? Ending::error_reported : ending;
  recording.crash = is_excused ? Crash{std::string(kErrorReported)} : crash;
  std::string& accident = recording.crash.accident;
  accident = without_path(accident, data);
  for (const std::shared_ptr<Event>& event : recording.events) {
    if (!event || !event->answer) continue;
    Answer& answer = *event->answer;
    answer.error = without_path(answer.error, data);
    if (answer.storage_failed && !has_failed_on_purpose && accident.empty())
      accident = "the database fails though no call did: " + answer.error;
  }
}

}  // namespace

GenerationRunner::GenerationRunner(const Target& target, const Settings& settings,
                                   const Scratch& scratch)
    : target_(target),
      traits_(target.traits()),
      settings_(settings),
      scratch_(scratch),
      directory_{.root = scratch.path("data"),
                 .ignored = traits_.ignored,
                 .mapping_obstacle = traits_.mapping_obstacle} {
  if (traits_.medium == Scratch::Medium::disk)
    directory_.root = on_disk_.emplace(traits_.medium).path("data");
}

Tree GenerationRunner::first_files() const {
  if (settings_.installation) return settings_.installation->files;
  remove_tree(directory_.root);
  target_.set_up(directory_.root, RandomSql::fixed_tables(settings_.has_basic_tables()));
  return directory_.read_root();
}

Tree GenerationRunner::settle(const Tree& files, const std::optional<LogSizes>& log_sizes) const {
  write_tree(files, directory_.root);
  const Exit exit = Child([&](Channel& /*unused*/) {
                      start_database(target_, {directory_.root, log_sizes})->stop();
                    }).wait(TimeLimit::timeout(2 * settings_.timeout()));
  if (interrupted()) throw Interrupted();
  if (!exit.succeeded())
    fail(Error::Kind::unjudged, "after an event, the new server's first run {}", exit.describe());
  return directory_.read_root();
}

// A mapped log is seen only at the next system call, by when the client may have had its answer.
bool GenerationRunner::can_kill_inside() const {
  const bool maps_log =
      !traits_.mapping_obstacle.empty() && exists("/dev/shm/.") &&
      status_of(parent_path(directory_.root)).st_dev == status_of("/dev/shm/.").st_dev;
  return !maps_log && !faults::recording_obstacle();
}

SqlRecording GenerationRunner::run(const Timeline& timeline, const Plan& plan,
                                   const RunOptions& options) {
  HistoryLog& log = log_ ? *log_ : log_.emplace();
  log.clear();
  faults::RecordOptions how = directory_;
  how.output_size = [&log] { return log.signals().size_bytes.load(); };
  how.steps_begun = [&log] { return log.signals().steps_begun.load(); };
  how.on_injection = [&log] { log.signals().call_has_failed = true; };
  how.injection = plan.injection;
  how.lists_calls = !options.lists_calls.empty();
  how.lists_reads = takes_reads(options.lists_calls);
  // A real server's statements take time of their own, and a script may have many.
  const auto slow_steps = static_cast<int64_t>(settings_.is_witnessed ? plan.steps.size() : 0);
  how.time_limit =
      TimeLimit::timeout(2 * settings_.timeout() + slow_steps * settings_.timeout() / 30);
  write_tree(timeline.files(), how.root);
  if (!options.keeps_working_directory) write_load_files(plan, scratch_.root());

  const auto body = [&] {
    if (!options.keeps_working_directory && ::chdir(scratch_.root().c_str()) != 0)
      fail_io("enter", scratch_.root());
    carry_out({.target = target_,
               .settings = settings_,
               .plan = plan,
               .launch = {how.root, past_of(timeline).log_sizes},
               .baseline = past_of(timeline).baseline(),
               .start_step = timeline.last_step() + 1,
               .notes_passes = options.notes_passes},
              log);
  };
  ProcessRecord record;
  if (timeline.disk()) {
    record = record_process(timeline.disk()->model(), how, body);
  } else {
    record.trace.exit = Child([&](Channel& /*unused*/) { body(); }).wait(how.time_limit);
    if (interrupted()) throw Interrupted();
  }
  // A hang is a finding whatever its last call did.
  if (record.incomplete && !record.trace.exit.timed_out) throw Error(*record.incomplete);

  const bool is_modelled = timeline.disk() && !record.incomplete;
  SqlRecording recording;
  recording.plan = plan;
  recording.exit = record.trace.exit;
  recording.files = is_modelled ? std::move(record.files) : how.read_root(timeline.files());
  recording.unobserved = std::move(record.trace.unobserved);
  const Remarks remarks = interleave(log.notes(), record.trace, recording);
  settle_ending(recording, remarks, !record.trace.injected.empty(), how.root);
  if (const std::string event = recording.crash.event(); !event.empty())
    recording.files.merge(parcel_for(settings_, event_named(event), how.root));
  return recording;
}

}  // namespace recount::torture

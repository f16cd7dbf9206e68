#include "torture/findings/blame.h"

#include "base/text.h"
#include "torture/findings/sites.h"

namespace recount::torture {
namespace {

using faults::Fate;
using faults::Operation;

constexpr size_t kMaxLossesShown = 3;
constexpr std::string_view kNoSyncHelps = "no sync helps: recovery must tolerate this state";

struct Lost {
  size_t index;  // among the timeline's operations
  Fate fate;
};

// Those that were chosen, and not the later ones that go with them.
std::vector<Lost> losses_of(const TriedCrash& crash) {
  const DiskTimeline& disk = *crash.timeline.disk();
  const faults::Dimensions dimensions = disk.dimensions();
  auto in_effect = fates(dimensions, disk.model().with_consequences(crash.choices));
  std::vector<Lost> lost;
  for (const auto& [serial, fate] : fates(dimensions, crash.choices)) {
    if (is_loss(fate))
      lost.push_back(
          {disk.index_of(serial), is_loss(in_effect[serial]) ? in_effect[serial] : fate});
  }
  return lost;
}

const Operation& operation_at(const Timeline& timeline, size_t index) {
  return *timeline.disk()->operations()[index].operation;
}

std::string name_of(const Timeline& timeline, size_t index) {
  return fmt::format("operation {}, {}", index + 1, operation_at(timeline, index).describe());
}

void add_with_stack(Blame& blame, std::string_view words, const Timeline& timeline, size_t index) {
  blame.notes.push_back(std::string(words) + name_of(timeline, index));
  const faults::StackPtr& stack = operation_at(timeline, index).stack;
  blame.suspects.push_back({index, stack ? stack->with_lines() : std::vector<std::string>()});
  for (const std::string& frame : blame.suspects.back().stack)
    blame.notes.push_back("  at " + frame);
}

const Operation& last_moment(const Timeline& timeline) {
  return timeline.recording().operation_at(timeline.position() - 1);
}

size_t last_index(const Timeline& timeline) { return timeline.disk()->operations().size() - 1; }

Blame blame_last_moment(const Timeline& timeline, const Sites& sites) {
  if (timeline.position() == 0) {
    return {.circumstance = "the directory is as the program found it",
            .remedy = fmt::format("{}, so make the check pass for it", kNoSyncHelps),
            .mistake = {{"start"}}};
  }
  const Operation& last = last_moment(timeline);
  if (last.kind == Operation::Kind::output) {
    return {.circumstance = fmt::format("the program has printed {}, and its files say otherwise",
                                        quoted_output(last)),
            .remedy = fmt::format("{}, or the program print that only once it is true on the disk",
                                  kNoSyncHelps),
            .mistake = {{"early output"}}};
  }
  Blame blame{.circumstance = fmt::format(
                  "the {} stops after the {}",
                  timeline.first_crash() == nullptr ? "program" : "recovery", last.describe()),
              .remedy = std::string(kNoSyncHelps),
              .mistake = {{"unfinished " + sites.place_of(last.inode)}}};
  if (last.changes_data())
    blame.remedy += ", or the program write a new file, fsync it, and rename it into place";
  add_with_stack(blame, "nothing; a plain kill is enough from ", timeline, last_index(timeline));
  return blame;
}

// A write that is lost is easier to picture than one that is torn.
void lose_first_wholly(TriedCrash& crash, Trials& trials) {
  const std::vector<Lost> lost = losses_of(crash);
  if (lost.empty() || lost.front().fate != Fate::torn) return;
  const DiskTimeline& disk = *crash.timeline.disk();
  if (&operation_at(crash.timeline, lost.front().index) == &last_moment(crash.timeline)) return;
  faults::Choices whole = faults::losing(disk.dimensions(), [&](faults::Serial serial) {
    return disk.index_of(serial) == lost.front().index;
  });
  if (trials.fails(crash.timeline, whole)) crash.choices = std::move(whole);
}

// One sync that is missing is one cause, whichever of the operations before it is lost.
Mistake mistake_of(const Remedy::Sync& sync, const Sites& sites) {
  return {sync.call.inode == sync.lost->inode ? "unsynced " + sites.maker_of(sync.lost->inode)
                                              : "unsynced name of " + sites.maker_of(*sync.lost),
          true};
}

// The failed call is a part of the cause only if it came first.
bool follows_failed_call(const Timeline& timeline) {
  const std::optional<faults::FailableCall>& call = timeline.recording().failed_call;
  return call && timeline.position() > call->position;
}

void add_remedy(Blame& blame, const Remedy& remedy, const Timeline& crash) {
  const size_t index = remedy.place().disk()->operations().size();
  blame.remedy_before = index;
  blame.remedy = remedy.describe();
  if (crash.recording().moments[remedy.place().position()].is_on_files())
    add_with_stack(blame, "while this later one is kept: ", crash, index);
  const std::optional<faults::FailableCall>& failed = crash.recording().failed_call;
  if (follows_failed_call(crash) && failed->syncs && failed->inode == remedy.first().call.inode)
    blame.remedy += ". That is the sync that failed, so the program has to handle its error";
}

}  // namespace

Blame describe_losses(const TriedCrash& crash) {
  const std::vector<Lost> lost = losses_of(crash);
  Blame blame;
  if (lost.empty()) return blame;
  blame.circumstance =
      fmt::format("the {} is {}", operation_at(crash.timeline, lost.front().index).describe(),
                  faults::name_of(lost.front().fate));
  for (size_t i = 0; i < std::min(lost.size(), kMaxLossesShown); ++i) {
    const std::string_view words = lost[i].fate == Fate::torn ? "part of " : "";
    if (i == 0) add_with_stack(blame, words, crash.timeline, lost[i].index);
    if (i > 0) blame.notes.push_back(std::string(words) + name_of(crash.timeline, lost[i].index));
  }
  if (lost.size() > kMaxLossesShown)
    blame.notes.push_back(fmt::format("and {} more", lost.size() - kMaxLossesShown));
  return blame;
}

Blame find_blame(TriedCrash& crash, Trials& trials,
                 const std::function<bool(const std::string& cause)>& is_new) {
  trials.simplify(crash);
  const Timeline& timeline = crash.timeline;
  if (timeline.position() > 0) lose_first_wholly(crash, trials);
  const Sites sites(timeline);
  const std::vector<Lost> lost = losses_of(crash);
  Blame blame = lost.empty() ? blame_last_moment(timeline, sites) : describe_losses(crash);
  std::optional<Remedy> remedy = lost.empty() ? std::nullopt : Remedy::prove(crash, trials);
  if (remedy) {
    blame.mistake = mistake_of(remedy->first(), sites);
  } else if (!lost.empty()) {
    blame.mistake = {"unfinished " +
                     sites.place_of(operation_at(timeline, lost.front().index).inode)};
    blame.remedy = kNoSyncHelps;
  }
  blame.needs_disk_cache = !lost.empty() && trials.needs_disk_cache(crash);
  if (timeline.first_crash() != nullptr) blame.mistake->what += ", in recovery";
  if (follows_failed_call(timeline)) {
    const faults::FailableCall& call = *timeline.recording().failed_call;
    blame.mistake->failed_call = sites.name_of(call);
    if (!remedy)
      blame.remedy = fmt::format("{}, or the program handle the failed call", kNoSyncHelps);
  }
  if (!remedy) return blame;

  try {
    trials.give_up_grace();
    if (is_new(*blame.cause())) remedy->complete(trials);
  } catch (const Trials::Exhausted&) {
    // What it has so far is proved.
  }
  add_remedy(blame, *remedy, timeline);
  return blame;
}

}  // namespace recount::torture

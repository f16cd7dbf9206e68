#include "torture/findings/blame.h"

#include "base/shapes.h"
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
            .remedy = fmt::format("{}, so make the check pass for it", kNoSyncHelps)};
  }
  const Operation& last = last_moment(timeline);
  if (last.kind == Operation::Kind::output) {
    return {.circumstance = fmt::format("the program has printed {}, and its files say otherwise",
                                        quoted_output(last)),
            .remedy = fmt::format("{}, or the program print that only once it is true on the disk",
                                  kNoSyncHelps)};
  }
  Blame blame{.circumstance = fmt::format(
                  "the {} stops after the {}",
                  timeline.first_crash() == nullptr ? "program" : "recovery", last.describe()),
              .remedy = std::string(kNoSyncHelps)};
  if (last.changes_data() && !sites.is_renamed(last.inode))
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

// Adds what else has to happen for it.
Cause with_setting(Cause cause, const Timeline& timeline, const Sites& sites) {
  const auto add = [&](const std::string& words) {
    cause.name += words;
    cause.title += words;
  };
  if (timeline.first_crash() != nullptr) add(", in recovery");
  if (timeline.follows_failed_call())
    add(", after a failed " + sites.name_of(*timeline.recording().failed_call));
  return cause;
}

// One sync that is missing is one cause, whichever of the operations before it is lost, and
// whatever the check then says. But a check that has a status of its own for some failure sets that
// apart.
Cause missing_sync(const Remedy& remedy, const Verdict& failure, const Timeline& timeline,
                   const Sites& sites) {
  const Operation& lost = *remedy.first().lost;
  std::string name = remedy.first().call.inode == lost.inode
                         ? "unsynced " + sites.maker_of(lost.inode)
                         : "unsynced name of " + sites.maker_of(lost);
  if (!failure.ending.empty() && failure.ending != Exit{.status = 1}.describe())
    name += "; " + failure.ending;
  const Operation& next = timeline.recording().operation_at(remedy.place().position());
  const std::string later =
      next.moves_name() && next.inode == lost.inode ? "its rename" : sites.describe(next);
  Cause cause =
      with_setting({name, fmt::format("{} is not synced before {}", sites.describe(lost), later)},
                   timeline, sites);
  return Cause::of_any_rule(cause.name, cause.title);
}

// No sync helps: the program passes through a state that it cannot take.
Cause bad_state(const std::vector<Lost>& lost, const Verdict& failure, const Timeline& timeline,
                const Sites& sites) {
  Cause cause{"start", "the starting files do not pass"};
  if (!lost.empty()) {
    const Operation& first = operation_at(timeline, lost.front().index);
    cause = {"unfinished " + sites.function_of(first),
             fmt::format("{} is not tolerated if it is {}", sites.describe(first),
                         faults::name_of(lost.front().fate))};
  } else if (timeline.position() > 0 && last_moment(timeline).kind == Operation::Kind::output) {
    cause = {"early output", "the program prints what its files do not hold"};
  } else if (timeline.position() > 0) {
    cause = {"unfinished " + sites.function_of(last_moment(timeline)),
             fmt::format("a crash just after {} is not tolerated",
                         sites.describe(last_moment(timeline)))};
  }
  cause = with_setting(cause, timeline, sites);
  // A sync that is missing is so in any generation, but this is not.
  if (timeline.follows_crash()) {
    cause.name += kAfterEarlierCrash;
    cause.title += kAfterEarlierCrash;
  }
  if (!failure.ending.empty()) cause.name += "; " + failure.ending;
  const std::string words = shape_of(failure.telling.value_or(""), sites.names());
  if (!words.empty()) cause.name += ": " + words;
  return Cause::of(failure, cause.name, cause.title);
}

// The positions that follow a moment like this crash's last: the same one in turn, the first and
// the last.
std::set<size_t> like_positions(const Timeline& timeline, const Recording& other) {
  if (timeline.position() == 0) return {0};
  const uint64_t likeness = likeness_of(last_moment(timeline));
  const auto like_ones = [&](const Recording& recording, size_t end) {
    std::vector<size_t> positions;
    for (size_t i = 0; i < end; ++i) {
      if (likeness_of(recording.operation_at(i)) == likeness && recording.can_crash_at(i + 1))
        positions.push_back(i + 1);
    }
    return positions;
  };
  const std::vector<size_t> all = like_ones(other, other.moments.size());
  if (all.empty()) return {};
  const size_t turn = like_ones(timeline.recording(), timeline.position() - 1).size();
  return {all[std::min(turn, all.size() - 1)], all.front(), all.back()};
}

void add_remedy(Blame& blame, const Remedy& remedy, const Timeline& crash) {
  const size_t index = remedy.place().disk()->operations().size();
  blame.remedy_before = index;
  blame.remedy = remedy.describe();
  if (crash.recording().moments[remedy.place().position()].is_on_files())
    add_with_stack(blame, "while this later one is kept: ", crash, index);
  const std::optional<faults::FailableCall>& failed = crash.recording().failed_call;
  if (crash.follows_failed_call() && failed->syncs() && failed->inode == remedy.first().call.inode)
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

std::optional<TriedCrash> find_like_crash(const TriedCrash& crash, const Generation& other,
                                          Trials& trials) {
  using Version = std::tuple<faults::Dimension::Subject, uint64_t, uint64_t>;
  const auto version_of = [](const Timeline& timeline, const faults::Dimension& dimension,
                             size_t index) {
    return Version(dimension.subject, dimension.block,
                   likeness_of(timeline.disk()->with_serial(dimension.serials[index])));
  };
  std::set<Version> first_lost;
  const faults::Dimensions dimensions = crash.timeline.disk()->dimensions();
  for (size_t i = 0; i < dimensions.size(); ++i) {
    if (crash.choices[i] < dimensions[i].newest())
      first_lost.insert(version_of(crash.timeline, dimensions[i], crash.choices[i]));
  }
  for (const size_t position : like_positions(crash.timeline, *other.recording)) {
    TriedCrash like{other.at(position)};
    for (const faults::Dimension& dimension : like.timeline.disk()->dimensions()) {
      uint32_t& choice = like.choices.emplace_back(dimension.newest());
      for (uint32_t i = 0; i < dimension.newest(); ++i) {
        if (first_lost.contains(version_of(like.timeline, dimension, i))) choice = i;
      }
    }
    if (trials.fails(like.timeline, like.choices)) return like;
  }
  return std::nullopt;
}

Blame find_blame(TriedCrash& crash, Trials& trials,
                 const std::function<bool(const Cause&)>& is_wanted) {
  trials.simplify(crash);
  const Timeline& timeline = crash.timeline;
  if (timeline.position() > 0) lose_first_wholly(crash, trials);
  const Sites sites(timeline);
  const std::vector<Lost> lost = losses_of(crash);
  Blame blame = lost.empty() ? blame_last_moment(timeline, sites) : describe_losses(crash);
  std::optional<Remedy> remedy = lost.empty() ? std::nullopt : Remedy::prove(crash, trials);
  blame.needs_disk_cache = !lost.empty() && trials.needs_disk_cache(crash);
  if (!remedy) {
    blame.cause = bad_state(lost, trials.failure(), timeline, sites);
    if (!lost.empty()) blame.remedy = kNoSyncHelps;
    // One that has ended with an error has noticed the failed call.
    if (timeline.follows_failed_call()) {
      blame.remedy = fmt::format(
          "{}{}", kNoSyncHelps,
          timeline.recording().exit.succeeded() ? ", or the program handle the failed call" : "");
    }
    return blame;
  }

  blame.cause = missing_sync(*remedy, trials.failure(), timeline, sites);
  try {
    trials.give_up_grace();
    if (is_wanted(*blame.cause)) remedy->complete(trials);
  } catch (const Trials::Exhausted&) {
    // What it has so far is proved.
  }
  add_remedy(blame, *remedy, timeline);
  return blame;
}

}  // namespace recount::torture

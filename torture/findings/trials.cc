#include "torture/findings/trials.h"

#include "base/shapes.h"
#include "faults/disk/crash_states.h"

namespace recount::torture {

const Judgement& Trials::judgement_of(const Timeline& at, const faults::Choices& choices) {
  const CrashState state = are_kills_ ? at.kill() : at.power_loss(choices);
  const Past& past = at.past();
  const std::pair key(state.hash(), past.size());
  if (const auto found = known_.find(key); found != known_.end()) return found->second;
  if (limits_.tries == 0 || Clock::now() > limits_.end_of_grace) throw Exhausted();
  --limits_.tries;
  return known_.emplace(key, run_(past, state)).first->second;
}

void Trials::note(const Timeline& at, const Outcome& outcome) {
  known_.try_emplace({outcome.hash(), at.past().size()}, outcome);
}

bool Trials::is_like_failure(const Verdict& verdict) const {
  if (verdict.is_violation() && alike_.contains(verdict.rule) && alike_.contains(failure_.rule))
    return true;
  return verdict.is_like(failure_) && verdict.ending == failure_.ending &&
         (!keeps_to_table_ || verdict.table == failure_.table) &&
         (!failure_.telling ||
          shape_of(verdict.telling.value_or("")) == shape_of(*failure_.telling));
}

bool Trials::fails(const Timeline& at, const faults::Choices& choices) {
  return is_like_failure(judgement_of(at, choices).verdict);
}

void Trials::cut_losses(TriedCrash& crash) {
  // A lost name change takes later sizes with it, and one of those may be all that matters.
  crash.choices = crash.timeline.disk()->model().with_consequences(crash.choices);
  fewest_losses(crash.timeline.disk()->dimensions(), crash.choices,
                [&](const faults::Choices& choices) {
                  const bool still_fails = fails(crash.timeline, choices);
                  if (still_fails) crash.choices = choices;
                  return still_fails;
                });
}

void Trials::move_to_start_of_failure(TriedCrash& crash) {
  const faults::Loss loss(crash.timeline.disk()->dimensions(), crash.choices);
  const auto take_if_failing = [&](Timeline earlier) {
    faults::Choices choices = loss.at(earlier.disk()->dimensions());
    if (!fails(earlier, choices)) return false;
    crash = {std::move(earlier), std::move(choices)};
    return true;
  };
  // A failure that is there when a recovery begins is one of the crash before.
  do {
    start_of_failure(crash.timeline.position(), [&](size_t position) {
      while (!crash.timeline.recording().can_crash_at(position)) ++position;
      return take_if_failing(crash.timeline.at(position));
    });
  } while (crash.timeline.position() == 0 && crash.timeline.first_crash() != nullptr &&
           crash.timeline.disk()->index_of(0) == 0 &&
           take_if_failing(*crash.timeline.first_crash()));
}

void Trials::simplify(TriedCrash& crash) {
  // An earlier crash may need fewer losses, and those may matter from earlier still.
  cut_losses(crash);
  for (bool has_moved = true; has_moved;) {
    const size_t before = crash.timeline.position();
    move_to_start_of_failure(crash);
    has_moved = crash.timeline.position() != before;
    if (has_moved) cut_losses(crash);
  }
}

bool Trials::needs_disk_cache(const TriedCrash& crash) {
  const Timeline& timeline = crash.timeline;
  const DiskTimeline& disk = *timeline.disk();
  if (timeline.position() == 0 || !disk.model().guarantees().flushes_whole_disk) return false;
  // The power can fail while the last operation runs, unless another kind of moment has followed.
  const bool is_last_running = timeline.recording().moments[timeline.position() - 1].is_on_files();
  faults::Operation flush{
      .kind = faults::Operation::Kind::sync, .inode = faults::kOutside, .data_only = true};
  const size_t end = disk.operations().size();
  for (size_t i = disk.index_of(0); i < end; ++i) {
    const faults::Operation& operation = *disk.operations()[i].operation;
    if (operation.direct && i + operation.overlapped + (is_last_running ? 1 : 0) >= end)
      flush.in_flight.push_back(end - i);
  }
  Timeline flushed = timeline;
  flushed.add_sync(flush);
  const faults::Loss loss(disk.dimensions(), crash.choices);
  return !fails(flushed, loss.at(flushed.disk()->dimensions()));
}

size_t start_of_failure(size_t position, const std::function<bool(size_t)>& fails) {
  size_t passing = 0;
  for (size_t stride = 1;; stride *= 2) {
    if (position == 0) return 0;
    passing = position - std::min(position, stride);
    if (!fails(passing)) break;
    position = passing;
  }
  while (position - passing > 1) {
    const size_t middle = passing + (position - passing) / 2;
    (fails(middle) ? position : passing) = middle;
  }
  return position;
}

}  // namespace recount::torture

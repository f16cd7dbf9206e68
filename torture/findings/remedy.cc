#include "torture/findings/remedy.h"

#include <algorithm>

#include "base/text.h"
#include "faults/disk/crash_states.h"

namespace recount::torture {
namespace {

using faults::Inode;
using faults::Operation;

constexpr size_t kMaxSyncs = 3;

Operation sync_of(Inode inode, const faults::Disk& disk) {
  const faults::Metadata& names = disk.current_metadata();
  return {.kind = Operation::Kind::sync,
          .inode = inode,
          .node = names.is_directory(inode) ? Node::Kind::directory : Node::Kind::file};
}

std::string path_of(Inode inode, const faults::Disk& disk, const Operation& lost) {
  for (const auto& [path, named] : disk.current_metadata().inodes_by_path()) {
    if (named == inode) return path;
  }
  return inode == lost.inode ? lost.path : parent_path(lost.path);
}

std::string name_of(const Operation& sync) {
  if (sync.inode == faults::kAboveRoot) return "the directory above the data";
  if (sync.node != Node::Kind::directory) return printable(sync.path);
  return "the directory " + (sync.path.empty() ? "." : printable(sync.path));
}

bool is_unsynced_name(faults::Serial serial, const faults::Disk& disk) {
  const faults::Dimensions open = disk.dimensions_of_names();
  return std::any_of(open.begin(), open.end(), [&](const faults::Dimension& dimension) {
    return std::binary_search(dimension.serials.begin(), dimension.serials.end(), serial);
  });
}

// The better one first. A sync after a rename mends this crash, but not one just after the rename.
std::vector<size_t> places_for_a_sync(const TriedCrash& crash) {
  const size_t last = crash.timeline.position() - 1;
  const DiskTimeline& disk = *crash.timeline.disk();
  const auto all = fates(disk.dimensions(), crash.choices);
  const auto first =
      std::find_if(all.begin(), all.end(), [](const auto& each) { return is_loss(each.second); });
  if (first == all.end()) return {};
  const Operation& lost = disk.with_serial(first->first);
  for (size_t place = last + 1; lost.changes_data() && place-- > 0;) {
    if (!crash.timeline.recording().moments[place].operation) continue;
    const Operation& moment = crash.timeline.recording().operation_at(place);
    const bool names_it = moment.gives_name() && moment.inode == lost.inode;
    if (&moment == &lost || (names_it && place == last)) break;
    if (names_it) return {place, last};
  }
  return {last};
}

}  // namespace

std::optional<Remedy> Remedy::prove(const TriedCrash& crash, Trials& trials) {
  if (crash.timeline.position() == 0) return std::nullopt;
  // A sync makes sure of the state before that moment, so that state has to be a good one.
  const Timeline before = crash.timeline.at(crash.timeline.position() - 1);
  if (before.recording().can_crash_at(before.position()) &&
      trials.fails(before, all_kept(before.disk()->dimensions())))
    return std::nullopt;
  const faults::Loss loss(crash.timeline.disk()->dimensions(), crash.choices);
  for (const size_t place : places_for_a_sync(crash)) {
    Remedy remedy(crash.timeline, place);
    for (TriedCrash again = crash; remedy.add_sync_for(again);) {
      again.timeline = remedy.with_syncs();
      again.choices = loss.at(again.timeline.disk()->dimensions());
      if (!trials.judgement_of(again.timeline, again.choices).verdict.is_violation()) return remedy;
    }
  }
  return std::nullopt;
}

void Remedy::complete(Trials& trials) {
  while (before_.position() + 1 == end_) {
    TriedCrash crash{with_syncs()};
    crash.choices = all_lost(crash.timeline.disk()->dimensions());
    if (!trials.fails(crash.timeline, crash.choices)) return;
    trials.cut_losses(crash);
    // What fails without this moment too has a remedy of its own, at an earlier one.
    const faults::Loss loss(crash.timeline.disk()->dimensions(), crash.choices);
    if (trials.fails(before_, loss.at(before_.disk()->dimensions()))) return;
    needs_more_ = syncs_.size() == kMaxSyncs;
    Remedy wider = *this;
    if (!wider.add_sync_for(crash)) return;
    const Timeline synced = wider.with_syncs();
    if (trials.fails(synced, loss.at(synced.disk()->dimensions()))) return;
    *this = std::move(wider);
  }
}

Timeline Remedy::with_syncs() const {
  Timeline timeline = before_;
  timeline.advance_to(end_);
  return timeline;
}

// A new file needs a sync of its own anyway, so that is named where it covers the name too.
std::vector<Inode> Remedy::what_could_cover(faults::Serial serial) const {
  const Operation& lost = before_.disk()->with_serial(serial);
  if (!lost.changes_names()) return {lost.inode};
  if (lost.moves_name()) return {lost.target.directory, lost.entry.directory};
  if (lost.kind == Operation::Kind::create && lost.node == Node::Kind::file) {
    faults::Disk synced = before_.disk()->model();
    synced.add_sync(sync_of(lost.inode, synced));
    if (!is_unsynced_name(serial, synced)) return {lost.inode};
  }
  return {lost.entry.directory};
}

// For the first of its losses that a further sync could prevent.
bool Remedy::add_sync_for(const TriedCrash& crash) {
  if (syncs_.size() == kMaxSyncs) return false;
  const DiskTimeline& disk = *before_.disk();
  for (const auto& [serial, fate] : fates(crash.timeline.disk()->dimensions(), crash.choices)) {
    if (!is_loss(fate) || disk.index_of(serial) >= disk.operations().size()) continue;
    for (const Inode inode : what_could_cover(serial)) {
      const auto is_it = [&](const Sync& sync) { return sync.call.inode == inode; };
      if (std::any_of(syncs_.begin(), syncs_.end(), is_it)) continue;
      Sync sync{sync_of(inode, disk.model()), disk.operations()[disk.index_of(serial)].operation};
      sync.call.path = path_of(inode, disk.model(), *sync.lost);
      before_.add_sync(sync.call);
      syncs_.push_back(std::move(sync));
      return true;
    }
  }
  return false;
}

std::string Remedy::describe() const {
  const Recording& recording = before_.recording();
  const size_t next = before_.position();
  const std::string moment =
      recording.moments[next].is_on_files()
          ? fmt::format("operation {}, {}", before_.disk()->operations().size() + 1,
                        recording.operation_at(next).describe())
          : recording.describe(next);
  std::vector<std::string> names;
  names.reserve(syncs_.size());
  for (const Sync& sync : syncs_) {
    const bool is_outside = sync.lost->was_outside && sync.call.inode == sync.lost->inode;
    names.push_back(is_outside ? "what is to become " + printable(sync.call.path)
                               : name_of(sync.call));
  }
  std::string all = names.back();
  names.pop_back();
  if (!names.empty()) all = join(names, ", ") + " and " + all;
  return fmt::format("fsync {} before {}{}", all, moment,
                     needs_more_ ? "; more files need the same" : "");
}

}  // namespace recount::torture

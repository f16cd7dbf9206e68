#include "torture/search/causes.h"

#include <algorithm>
#include <list>

#include "torture/findings/sites.h"

namespace recount::torture {
namespace {

using faults::Inode;
using faults::Operation;
using faults::Serial;
using Kind = PossibleCause::Kind;

constexpr uint64_t kTheEnd = ~uint64_t{0};

// A program that never syncs has all of its classes at stake. A moment is paired with the latest.
constexpr size_t kMaxPaired = 16;
constexpr size_t kMaxScattered = 8;

bool is_landmark(const Operation& operation) {
  return operation.kind == Operation::Kind::output || operation.kind == Operation::Kind::truncate ||
         (operation.changes_names() && operation.kind != Operation::Kind::create);
}

// Follows a trace, and knows at each moment which operations a power loss could take.
class UnsyncedOperations {
 public:
  struct Class {
    uint64_t unsynced = 0;
    Serial newest = 0;
  };

  explicit UnsyncedOperations(const DiskTimeline& start)
      : disk_(start.model()), serial_(start.operations().size() - start.index_of(0)) {}

  // Returns the classes of which it has made something durable.
  std::set<uint64_t> apply(const Operation& operation, uint64_t its_class) {
    if (operation.kind == Operation::Kind::output) return {};
    disk_.apply(operation);
    const Serial serial = serial_++;
    if (operation.syncs()) return settle(operation);
    if (!operation.changes_files() || operation.was_synced) return {};
    (operation.changes_data() ? data_[operation.inode] : names_).push_back(serial);
    class_of[serial] = its_class;
    Class& unsynced = classes[its_class];
    unsynced = {unsynced.unsynced + 1, serial};
    latest.remove(its_class);
    latest.push_front(its_class);
    if (latest.size() > kMaxPaired) latest.pop_back();
    return {};
  }

  std::optional<uint64_t> class_of_data_in(Inode file) const {
    const auto found = data_.find(file);
    return found == data_.end() ? std::nullopt : std::optional(class_of.at(found->second.back()));
  }

  std::map<Serial, uint64_t> class_of;
  std::map<uint64_t, Class> classes;  // those at stake
  std::list<uint64_t> latest;

 private:
  std::set<uint64_t> settle(const Operation& sync) {
    std::set<uint64_t> settled;
    const auto keep_open = [&](std::vector<Serial>& serials, const faults::Dimensions& open) {
      const std::vector<Serial> unsynced = faults::serials_of(open);
      std::erase_if(serials, [&](Serial serial) {
        if (std::binary_search(unsynced.begin(), unsynced.end(), serial)) return false;
        const uint64_t its_class = *settled.insert(class_of.at(serial)).first;
        if (--classes.at(its_class).unsynced > 0) return true;
        classes.erase(its_class);
        latest.remove(its_class);
        return true;
      });
    };
    keep_open(names_, disk_.dimensions_of_names());
    const bool is_of_all = sync.kind == Operation::Kind::sync_all;
    for (auto file = is_of_all ? data_.begin() : data_.find(sync.inode);
         file != data_.end() && (is_of_all || file->first == sync.inode);) {
      keep_open(file->second, disk_.dimensions_of(file->first));
      file = file->second.empty() ? data_.erase(file) : std::next(file);
    }
    return settled;
  }

  faults::Disk disk_;
  Serial serial_;
  std::map<Inode, std::vector<Serial>> data_;
  std::vector<Serial> names_;
};

class Grouper {
 public:
  Grouper(const Timeline& start, size_t first_position)
      : recording_(start.recording()),
        first_position_(first_position),
        sites_(start),
        unsynced_(*start.disk()) {}

  Causes run() {
    add({Kind::kill}, 2, {0});
    for (size_t index = 0; index < recording_.moments.size(); ++index) follow(index);
    const CauseGroup::Crash end{recording_.moments.size()};
    add({Kind::kill, 0, kTheEnd}, 0, end);
    add_wide_losses(kTheEnd, 0, end.position);
    // Where much is at stake, half of it at once finds the one that matters far sooner.
    for (uint64_t draw = 0; draw < std::min(unsynced_.classes.size() / 2, kMaxScattered); ++draw)
      add({Kind::scattered, 0, draw}, 0, end);
    for (const auto& stake : unsynced_.classes)
      add({Kind::last_chance, stake.first, kTheEnd}, 1, end);
    for (CauseGroup& group : causes_.groups)
      group.loses_data = !of_names_.contains(group.cause.lost);
    causes_.classes = std::move(unsynced_.class_of);
    return std::move(causes_);
  }

 private:
  void follow(size_t index) {
    const Operation& operation = recording_.operation_at(index);
    const uint64_t moment = sites_.class_of(operation);
    const bool is_marked = is_landmark(operation);
    if (operation.syncs()) {
      add_wide_losses(moment, 3, index);
    } else {
      pair_with_stakes(operation, moment, index + 1);
    }
    for (const uint64_t settled : unsynced_.apply(operation, moment))
      add({Kind::last_chance, settled, moment}, 2, {index});
    if (operation.syncs()) return;
    if (!operation.changes_data()) of_names_.insert(moment);
    add({Kind::kill, 0, moment}, is_marked ? 0 : 1, {index + 1});
    if (is_marked) add_wide_losses(moment, 2, index + 1);
    if (operation.kind == Operation::Kind::write)
      add({Kind::torn, moment, moment}, 1, {index + 1, operation.inode});
  }

  void add_wide_losses(uint64_t moment, uint64_t tier, size_t position) {
    if (unsynced_.classes.empty()) return;
    add({Kind::all_data, 0, moment}, tier, {position});
    add({Kind::everything, 0, moment}, tier, {position});
  }

  // Each unsynced operation meets the first moment of each class that follows it.
  void pair_with_stakes(const Operation& operation, uint64_t moment, size_t position) {
    if (position < first_position_) return;
    const auto own =
        operation.gives_name() ? unsynced_.class_of_data_in(operation.inode) : std::nullopt;
    if (own) add({Kind::renamed, *own, moment}, 0, {position, operation.inode});
    for (const uint64_t lost : unsynced_.latest) {
      const Serial newest = unsynced_.classes.at(lost).newest;
      const auto [paired, is_new] = paired_.try_emplace({lost, moment}, newest);
      if (lost == own || (!is_new && std::exchange(paired->second, newest) == newest)) continue;
      if (operation.kind == Operation::Kind::output) {
        add({Kind::reported, lost, moment}, operation.is_error_output ? 1 : 0, {position});
      } else {
        add({Kind::overtaken, lost, moment}, is_landmark(operation) ? 1 : 3, {position});
      }
    }
  }

  void add(const PossibleCause& cause, uint64_t tier, CauseGroup::Crash crash) {
    while (!recording_.can_crash_at(crash.position)) ++crash.position;
    if (crash.position < first_position_) return;
    const auto [index, is_new] = indexes_.try_emplace(cause, causes_.groups.size());
    if (is_new) causes_.groups.push_back({cause, tier});
    causes_.groups[index->second].crashes.push_back(crash);
  }

  const Recording& recording_;
  const size_t first_position_;
  const Sites sites_;
  UnsyncedOperations unsynced_;
  std::map<std::pair<uint64_t, uint64_t>, Serial> paired_;  // the newest that each pair has had
  std::set<uint64_t> of_names_;
  std::map<PossibleCause, size_t> indexes_;
  Causes causes_;
};

}  // namespace

Causes Causes::of(const Generation& generation, size_t first_position) {
  const Timeline start = generation.at(0);
  return Grouper(start, first_position).run();
}

}  // namespace recount::torture

#include "faults/disk/foundations.h"

#include <algorithm>

namespace recount::faults {

using Kind = Operation::Kind;
using Part = MetadataChange::Part;

bool Foundations::include(const MetadataChange& change) const {
  if (change.kind == Kind::attributes) return false;
  const auto is_removed = [&](Inode directory) { return removed_.contains(directory); };
  const bool moves_away = change.changes_entry() && !change.target.name.empty();
  return (change.changes_entry() && exchanged_.contains(change.entry)) ||
         (change.changes_target() && exchanged_.contains(change.target)) ||
         (change.part != Part::whole && serials_.contains(change.stamp.serial)) ||
         placed_.contains(change.inode) || (change.other && placed_.contains(*change.other)) ||
         (moves_away &&
          std::any_of(change.above_entry.begin(), change.above_entry.end(), is_removed)) ||
         (change.kind == Kind::exchange &&
          std::any_of(change.above_target.begin(), change.above_target.end(), is_removed));
}

void Foundations::add(const MetadataChange& change) {
  if (change.kind == Kind::attributes) return;
  serials_.insert(change.stamp.serial);
  if (change.crosses_directories() && change.part != Part::arrival) place(change.above_target);
  if (change.kind == Kind::exchange) {
    exchanged_.insert({change.entry, change.target});
    if (change.crosses_directories()) place(change.above_entry);
    return;
  }
  if (change.other) removed_.insert(*change.other);
  if (!metadata_.is_directory(change.inode)) return;
  if (change.kind == Kind::move_in) place(change.above_entry);
  if (change.given_name() == nullptr || (change.changes_target() && change.above_target.empty()))
    removed_.insert(change.inode);
}

}  // namespace recount::faults

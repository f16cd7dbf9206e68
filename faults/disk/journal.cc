#include "faults/disk/journal.h"

#include <algorithm>

namespace recount::faults {
namespace {

using Kind = Operation::Kind;
using Holds = Guarantees::Holds;
using OwnNames = Guarantees::OwnNames;
using Part = MetadataChange::Part;

// The log has only a file's last names. So when one leaves a name, its replacing an older file
// there can be undone. This part says that the older one stays out; if it is lost, that is back.
bool keeps_out(const MetadataChange& change) {
  return change.part == Part::displacement && change.kind == Kind::move_out;
}

// What durable changes need of earlier ones, so that no file is lost on the way. It is gathered
// from the last change to the first.
class Foundations {
 public:
  explicit Foundations(const Metadata& metadata) : metadata_(metadata) {}

  bool include(const MetadataChange& change) const {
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

  // The change is durable.
  void add(const MetadataChange& change) {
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

 private:
  void place(const std::vector<Inode>& directories) {
    placed_.insert(directories.begin(), directories.end());
  }

  const Metadata& metadata_;
  std::set<Inode> placed_;   // these directories have to be where they were
  std::set<Inode> removed_;  // what was moved out of these has to be out
  std::set<DirectoryEntry> exchanged_;
  std::set<Serial> serials_;  // a part of a move needs the parts before it
};

}  // namespace

void Journal::add_inode(Inode inode, Node::Kind kind, const Attributes& attributes, Serial serial) {
  durable_.add(inode, kind, attributes, serial);
  current_.add(inode, kind, attributes, serial);
}

void Journal::add(const Operation& operation, Serial serial, bool is_file_logged) {
  MetadataChange change = current_.change_for(operation, serial);
  const bool is_truncation = operation.kind == Kind::truncate;
  if (!is_truncation) current_.apply(change);
  if (operation.was_synced) {
    durable_.apply(change);
    return;
  }
  if (guarantees_->order == Holds::always) return in_order_.push_back(std::move(change));

  if (operation.changes_names())
    renamed_.insert({change.inode, change.other.value_or(change.inode)});
  has_logged_ |= concerns_logged_file(change);
  // Once a name is in the log, any later link, move or removal may go there too.
  const bool may_be_logged =
      has_logged_ && operation.changes_names() && operation.kind != Kind::create;
  if (operation.changes_names()) note_former_names(change);
  if (guarantees_->order == Holds::until_a_sync && !may_be_logged) {
    note_new_names(change);
    return in_order_.push_back(std::move(change));
  }
  if (is_truncation) return;
  const size_t first = loose_.size();
  loosen(serial + 1);
  if (may_be_logged && !is_file_logged && !change.exchanges) add_displacement(change);
  note_new_names(change);
  const bool leaves_name = change.changes_entry() && !current_.at(change.entry);
  loose_.push_back(std::move(change));
  if (!may_be_logged) return;
  const auto before = leaves_name ? new_names_.find(operation.entry) : new_names_.end();
  if (before != new_names_.end() && before->second && !current_.is_directory(*before->second)) {
    loose_.push_back({.stamp = {serial},
                      .kind = Kind::move_out,
                      .inode = *before->second,
                      .entry = operation.entry,
                      .part = Part::displacement});
  }
  part_moves(first);
}

// A replaced file whose name is only in the log is taken out of that, and a file that is not in the
// log is not put in. The name is then as it was before both.
void Journal::add_displacement(const MetadataChange& move) {
  const auto before = move.other ? new_names_.find(*move.given_name()) : new_names_.end();
  if (before == new_names_.end()) return;
  // A sync of its directory has put a new file into the log too.
  const auto leaves_it_open = [&](const MetadataChange& earlier) {
    return earlier.inode == move.inode && !earlier.is_durable;
  };
  if (move.kind == Kind::rename && new_names_.contains(move.entry) &&
      std::none_of(loose_.begin(), loose_.end(), leaves_it_open))
    return;
  const auto add = [&](Kind kind, Inode inode) {
    loose_.push_back({.stamp = move.stamp,
                      .kind = kind,
                      .inode = inode,
                      .entry = before->first,
                      .part = Part::displacement});
  };
  add(Kind::unlink, *move.other);
  if (before->second && !current_.is_directory(*before->second)) add(Kind::link, *before->second);
}

void Journal::note_new_names(const MetadataChange& change) {
  if (change.given_name() != nullptr) new_names_.try_emplace(*change.given_name(), change.other);
  if (change.kind == Kind::exchange) new_names_.try_emplace(change.entry, change.inode);
}

void Journal::note_former_names(MetadataChange& change) {
  if (const auto found = former_names_.find(change.inode); found != former_names_.end()) {
    std::erase_if(found->second,
                  [&](const auto& name) { return current_.at(name) == change.inode; });
    change.former_names.assign(found->second.begin(), found->second.end());
  }
  if (change.given_name() != &change.entry) former_names_[change.inode].insert(change.entry);
  if (change.other) former_names_[*change.other].insert(*change.given_name());
}

bool Journal::is_covered(const MetadataChange& change, const Operation& sync) const {
  if (sync.node == Node::Kind::directory || current_.is_directory(sync.inode)) {
    if (guarantees_->directory_sync_commits_all ||
        (change.changes_entry() && change.entry.directory == sync.inode) ||
        (change.changes_target() && change.target.directory == sync.inode))
      return true;
  }
  if (change.inode != sync.inode && change.other != sync.inode) return false;
  if (change.kind == Kind::truncate || (change.kind == Kind::attributes && !sync.data_only))
    return true;
  // Without a journal, a file is logged with the names that it has come to, and not their history.
  if (guarantees_->order != Holds::always && change.kind != Kind::attributes) return false;
  switch (own_names_of(sync)) {
    case OwnNames::none: return false;
    case OwnNames::creation: return change.kind == Kind::create;
    case OwnNames::all_but_exchanges: return !change.exchanges;
    case OwnNames::all: break;
  }
  return true;
}

// btrfs logs a file's names and directories only if those have changed in its running transaction.
bool Journal::has_names_to_log(Inode inode) const {
  if (guarantees_->order == Holds::never || has_logged_ || inode == kOutside ||
      current_.is_directory(inode))
    return true;
  return std::any_of(in_order_.begin(), in_order_.end(), [&](const MetadataChange& change) {
    return change.kind != Kind::truncate &&
           (change.inode == inode || change.other == inode || current_.is_directory(change.inode) ||
            (change.other && current_.is_directory(*change.other)));
  });
}

bool Journal::concerns_logged_file(const MetadataChange& change) const {
  return change.kind != Kind::truncate && change.kind != Kind::attributes &&
         (synced_.contains(change.inode) || (change.other && synced_.contains(*change.other)));
}

Serial Journal::sync(const Operation& sync, Serial covers, std::optional<Serial> committed) {
  const auto is_wanted = [&](const MetadataChange& change) {
    return change.stamp.serial < covers && is_covered(change, sync);
  };
  if (guarantees_->order == Holds::always) {
    const auto last = std::find_if(in_order_.rbegin(), in_order_.rend(), is_wanted);
    const Serial below = std::max(last == in_order_.rend() ? 0 : last->stamp.serial + 1,
                                  committed ? *committed + 1 : 0);
    settle_in_order(below);
    return below;
  }
  synced_.insert(sync.inode);
  if (!has_names_to_log(sync.inode)) return 0;
  has_logged_ = true;
  // With their directory in the log, replaced files stay out.
  for (auto name = new_names_.lower_bound({sync.inode, ""});
       name != new_names_.end() && name->first.directory == sync.inode; ++name)
    name->second.reset();
  loosen(covers + sync.overlapped);
  part_moves(0);
  for (MetadataChange& change : loose_) change.is_durable |= is_wanted(change);
  if (own_names_of(sync) == OwnNames::all) log_final_names(sync.inode, covers);
  settle_loose();
  return 0;
}

// And with them those of the new directories that they are in.
void Journal::log_final_names(Inode inode, Serial covers) {
  std::set<Inode> above;
  for (MetadataChange& change : loose_) {
    const bool is_other = change.kind == Kind::exchange && change.other == inode;
    if ((change.inode != inode && !is_other) || change.kind == Kind::attributes ||
        change.stamp.serial >= covers)
      continue;
    const DirectoryEntry* name = is_other ? &change.entry : change.given_name();
    if (change.part == Part::departure) name = &change.target;
    if (name == nullptr || current_.at(*name) != inode) continue;
    change.is_durable = true;
    change.is_final = !is_other;
    const std::vector<Inode> lineage = current_.lineage(name->directory);
    above.insert(lineage.begin(), lineage.end());
  }
  for (const MetadataChange& change : loose_) {
    if (change.kind == Kind::create && above.contains(change.inode))
      log_final_names(change.inode, covers);
  }
}

void Journal::sync_all(Serial covers) {
  for (MetadataChange& change : loose_) change.is_durable |= change.stamp.serial < covers;
  settle_loose();
  settle_in_order(covers);
  if (!loose_.empty() || in_order_from_ > covers) return;
  has_logged_ = false;
  new_names_.clear();
  synced_.clear();
  renamed_.clear();
}

// A truncation then has no place among the names, and is left to its file.
void Journal::loosen(Serial below) {
  for (MetadataChange& change : in_order_) {
    if (change.kind != Kind::truncate) loose_.push_back(std::move(change));
  }
  in_order_.clear();
  in_order_from_ = below;
}

void Journal::part_moves(size_t first) {
  const auto can_part = [&](const MetadataChange& change) {
    return change.kind == Kind::rename && change.part == Part::whole && !change.is_durable &&
           change.crosses_directories() && !current_.is_directory(change.inode);
  };
  for (auto move = loose_.begin() + static_cast<ptrdiff_t>(first);
       (move = std::find_if(move, loose_.end(), can_part)) != loose_.end();) {
    MetadataChange arrival = *move;
    arrival.part = Part::arrival;
    move->part = Part::departure;
    move = loose_.insert(move, std::move(arrival));
  }
}

void Journal::settle_in_order(Serial below) {
  for (; !in_order_.empty() && in_order_.front().stamp.serial < below; in_order_.pop_front()) {
    if (in_order_.front().kind != Kind::truncate) durable_.apply(in_order_.front());
  }
}

void Journal::settle_loose() {
  Foundations foundations(current_);
  for (size_t i = loose_.size(); i-- > 0;) {
    MetadataChange& change = loose_[i];
    change.is_durable = change.is_durable || foundations.include(change);
    if (change.is_durable && !keeps_out(change)) foundations.add(change);
  }
  auto open = loose_.begin();
  for (; open != loose_.end() && open->is_durable; ++open) durable_.apply(*open);
  loose_.erase(loose_.begin(), open);
  if (loose_.empty() && in_order_.empty()) former_names_.clear();
}

std::vector<bool> Journal::possibly_named(Inode inode_count) const {
  std::vector<bool> inodes(inode_count);
  durable_.for_each_named([&](Inode inode) { inodes.at(inode) = true; });
  const auto add = [&](const MetadataChange& change) {
    if (change.changes_entry() || change.changes_target()) inodes.at(change.inode) = true;
  };
  std::for_each(loose_.begin(), loose_.end(), add);
  std::for_each(in_order_.begin(), in_order_.end(), add);
  return inodes;
}

void Journal::add_dimensions(std::vector<Dimension>& dimensions) const {
  for (const MetadataChange& change : loose_) {
    if (!change.is_durable) dimensions.push_back({{change.stamp.serial}});
  }
  if (in_order_.empty()) return;
  Dimension& order = dimensions.emplace_back();
  for (const MetadataChange& change : in_order_) order.serials.push_back(change.stamp.serial);
}

// A durable change finds its name held by a file that a lost change had taken away. That file is
// not given up: the change that moved it is kept after all.
void Journal::make_room(size_t index, Metadata& metadata, std::vector<uint32_t*>& choices) const {
  const DirectoryEntry* name = loose_[index].given_name();
  const std::optional<Inode> holder = name == nullptr ? std::nullopt : metadata.at(*name);
  if (!holder || holder == loose_[index].other) return;
  for (size_t i = index; i-- > 0;) {
    const MetadataChange& move = loose_[i];
    const bool is_exchanged =
        move.kind == Kind::exchange && move.other == holder && move.target == *name;
    if (!is_exchanged && (move.inode != holder || move.entry != *name ||
                          move.part == Part::departure || move.part == Part::displacement))
      continue;
    if (choices[i] == nullptr || *choices[i] != 0 || move.given_name() == &move.entry) return;
    make_room(i, metadata, choices);
    *choices[i] = metadata.apply(move) ? 1 : 0;
    return;
  }
}

Journal::Outcome Journal::after_power_loss(ChoiceReader& choices, Serial first_uncommitted) const {
  Outcome outcome{durable_};
  std::vector<uint32_t*> kept_loose;
  for (const MetadataChange& change : loose_) {
    uint32_t* is_kept = kept_loose.emplace_back(change.is_durable ? nullptr : &choices.take());
    if (keeps_out(change)) {
      if (is_kept != nullptr && *is_kept == 0)
        outcome.metadata.apply({.kind = Kind::link, .inode = change.inode, .entry = change.entry});
      continue;
    }
    if (is_kept == nullptr) {
      make_room(kept_loose.size() - 1, outcome.metadata, kept_loose);
      outcome.metadata.apply(change);
      continue;
    }
    size_t index = kept_loose.size() - 1;
    const auto has_earlier_part = [&] {
      return index > 0 && loose_[index - 1].stamp.serial == change.stamp.serial &&
             kept_loose[index - 1] != nullptr;
    };
    const bool has_not_arrived =
        change.part == Part::departure && has_earlier_part() && *kept_loose[index - 1] == 0;
    if (*is_kept == 0 || has_not_arrived || !outcome.metadata.apply(change)) *is_kept = 0;
    // A move that is kept has displaced what was there.
    while (*is_kept != 0 && change.part != Part::displacement && has_earlier_part())
      *kept_loose[--index] = 1;
  }
  uint32_t none = 0;
  uint32_t& kept = in_order_.empty() ? none : choices.take();
  if (guarantees_->order == Holds::never) return outcome;
  OrderBounds& bounds = outcome.bounds;
  bounds.lost_from = first_uncommitted;
  for (size_t i = 0; i < loose_.size(); ++i) {
    if (kept_loose[i] != nullptr && *kept_loose[i] == 0)
      bounds.lost_from = std::min(bounds.lost_from, loose_[i].stamp.serial);
  }
  while (kept > 0 && in_order_[kept - 1].stamp.serial >= bounds.lost_from) --kept;
  for (size_t i = 0; i < kept; ++i) {
    if (in_order_[i].kind != Kind::truncate) outcome.metadata.apply(in_order_[i]);
  }
  if (kept > 0) bounds.kept_below = in_order_[kept - 1].stamp.serial + 1;
  if (kept < in_order_.size())
    bounds.lost_from = std::min(bounds.lost_from, in_order_[kept].stamp.serial);
  outcome.bounds_of_logged = {bounds.kept_below, std::max(bounds.lost_from, in_order_from_), true};
  return outcome;
}

}  // namespace recount::faults

#include "faults/disk/metadata.h"

#include <iterator>

namespace recount::faults {
namespace {

using Kind = Operation::Kind;

}  // namespace

const DirectoryEntry* MetadataChange::given_name() const {
  if (kind == Kind::create || kind == Kind::link || kind == Kind::move_in) return &entry;
  return changes_target() ? &target : nullptr;
}

void Metadata::StampedAttributes::note_write(const Stamp& stamp) {
  if (!stamp.modified_ns || stamp.serial < time_serial) return;
  attributes.modified_ns = stamp.modified_ns;
  time_serial = stamp.serial;
  time_was_set = false;
}

void Metadata::add(Inode inode, Node::Kind kind, const Attributes& attributes, Serial serial) {
  if (kind == Node::Kind::directory) directories_[inode];
  if (!attributes.empty()) attributes_[inode] = {attributes, serial};
}

MetadataChange Metadata::change_for(const Operation& operation, Serial serial) const {
  MetadataChange change{{serial, operation.modified_ns},
                        operation.kind,
                        operation.inode,
                        operation.entry,
                        operation.target,
                        operation.attributes,
                        operation.exchanges || operation.kind == Kind::exchange};
  if (change.changes_entry()) change.above_entry = lineage(change.entry.directory);
  if (change.changes_target()) {
    change.above_target = lineage(change.target.directory);
    change.other = at(change.target);
  } else if (change.kind == Kind::move_in) {
    change.other = at(change.entry);
  }
  return change;
}

bool Metadata::apply(const MetadataChange& change) {
  if (change.kind == Kind::exchange) return exchange(change);
  if (change.kind == Kind::attributes) {
    change_attributes(change);
    return true;
  }
  const std::vector<DirectoryEntry> taken = names_taken_by(change);
  const DirectoryEntry* given = change.given_name();
  const bool has_parent = is_directory(change.inode) && directories_[change.inode].parent;
  const bool is_occupied = change.kind == Kind::unlink && !entries_of(change.inode).empty();
  const bool is_stranded =
      change.crosses_directories() &&
      !can_enter(change.inode, change.target.directory,
                 change.part != MetadataChange::Part::arrival && !change.above_target.empty());
  if (is_stranded || (is_occupied && !change.is_durable) || (has_parent && taken.empty()) ||
      (given != nullptr && !can_give_name(change)))
    return false;
  for (const DirectoryEntry& name : taken) set(name, std::nullopt, change.stamp);
  if (given != nullptr) set(*given, change.inode, change.stamp);
  return true;
}

void Metadata::change_attributes(const MetadataChange& change) {
  StampedAttributes& stamped = attributes_[change.inode];
  stamped.attributes.update(change.attributes);
  if (change.attributes.modified_ns) stamped = {stamped.attributes, change.stamp.serial, true};
}

bool Metadata::exchange(const MetadataChange& change) {
  const std::optional<Inode> other = at(change.target);
  if (at(change.entry) != change.inode || !other) return false;
  if (change.crosses_directories() &&
      (!can_enter(change.inode, change.target.directory, !change.above_target.empty()) ||
       !can_enter(*other, change.entry.directory, !change.above_entry.empty())))
    return false;
  set(change.target, std::nullopt, change.stamp);
  set(change.entry, other, change.stamp);
  set(change.target, change.inode, change.stamp);
  return true;
}

std::vector<DirectoryEntry> Metadata::names_taken_by(const MetadataChange& change) const {
  const bool only_adds = change.kind == Kind::create || change.kind == Kind::link ||
                         change.part == MetadataChange::Part::arrival;
  std::vector<DirectoryEntry> taken;
  if (!only_adds && change.kind != Kind::move_in && at(change.entry) == change.inode)
    taken.push_back(change.entry);
  if (change.is_final || (!only_adds && taken.empty())) {
    std::copy_if(change.former_names.begin(), change.former_names.end(), std::back_inserter(taken),
                 [&](const DirectoryEntry& name) { return at(name) == change.inode; });
  }
  return taken;
}

bool Metadata::can_give_name(const MetadataChange& change) const {
  const DirectoryEntry& name = *change.given_name();
  if (!can_enter(change.inode, name.directory, false)) return false;
  const std::optional<Inode> old = at(name);
  if (!old || change.is_durable) return true;
  if (change.kind == Kind::create || change.kind == Kind::link) return false;
  if (change.exchanges && old == change.other) return true;
  return is_directory(*old) == is_directory(change.inode) && entries_of(*old).empty();
}

bool Metadata::can_enter(Inode inode, Inode directory, bool was_inside) const {
  for (;;) {
    if (directory == inode) return false;
    const std::optional<Inode> parent = directories_.at(directory).parent;
    if (!parent) return directory == kAboveRoot || !was_inside;
    directory = *parent;
  }
}

void Metadata::set(const DirectoryEntry& entry, std::optional<Inode> inode, const Stamp& stamp) {
  Entries& entries = directories_.at(entry.directory).entries;
  if (const std::optional<Inode> old = at(entry); old && is_directory(*old))
    directories_[*old].parent.reset();
  if (inode) {
    entries[entry.name] = *inode;
    if (is_directory(*inode)) directories_[*inode].parent = entry.directory;
  } else {
    entries.erase(entry.name);
  }
  if (const auto found = attributes_.find(entry.directory); found != attributes_.end())
    found->second.note_write(stamp);
}

std::optional<Inode> Metadata::at(const DirectoryEntry& entry) const {
  const Entries& entries = entries_of(entry.directory);
  const auto found = entries.find(entry.name);
  return found == entries.end() ? std::nullopt : std::optional(found->second);
}

const Metadata::Entries& Metadata::entries_of(Inode directory) const {
  static const Entries none;
  const auto found = directories_.find(directory);
  return found == directories_.end() ? none : found->second.entries;
}

Metadata::StampedAttributes Metadata::attributes_of(Inode inode) const {
  const auto found = attributes_.find(inode);
  return found == attributes_.end() ? StampedAttributes() : found->second;
}

std::vector<Inode> Metadata::lineage(Inode directory) const {
  std::vector<Inode> line{directory};
  while (const std::optional<Inode> parent = directories_.at(line.back()).parent)
    line.push_back(*parent);
  if (line.back() != kAboveRoot) line.clear();
  return line;
}

std::map<std::string, Inode> Metadata::inodes_by_path() const {
  std::map<std::string, Inode> found;
  if (const std::optional<Inode> root = at({kAboveRoot, kRootName})) walk(*root, "", found);
  return found;
}

void Metadata::walk(Inode inode, const std::string& path,
                    std::map<std::string, Inode>& found) const {
  found.emplace_hint(found.end(), path, inode);
  for (const auto& [name, child] : entries_of(inode)) walk(child, join_path(path, name), found);
}

}  // namespace recount::faults

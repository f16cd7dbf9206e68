#include "faults/record/calls/name_changes.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "faults/record/calls/data_changes.h"
#include "faults/tree/blob_file.h"

namespace recount::faults {
namespace {

using Kind = Operation::Kind;

}  // namespace

NameChanges::NameChanges(Mirror& mirror, Outside& outside, OutwardLinks& links)
    : mirror_(mirror), outside_(outside), links_(links) {}

Operation NameChanges::creation_of(const std::string& path, const struct stat& status) const {
  return {.node = *kind_of(status),
          .content = Blob(S_ISLNK(status.st_mode) ? read_link(path) : ""),
          .attributes = mirror_.attributes_of(status)};
}

void NameChanges::note_outside(const Place& place) {
  if (place.entry) return;
  outside_.named(place.path);
  links_.note_change_to(parent_path(place.path));
}

// A new file anywhere matters: it may have the inode number of one that was removed.
void NameChanges::made(const Place& place) {
  const Status status = examine(place.path, false);
  if (!status) return;
  mirror_.forget(id_of(*status));
  outside_.forget(id_of(*status));
  note_outside(place);
  if (!place.entry || !kind_of(*status)) return;
  Operation creation = creation_of(place.path, *status);
  creation.entry = *place.entry;
  const Inode inode = mirror_.add_creation(std::move(creation), *place.entry);
  mirror_.bind(inode, id_of(*status));
  if (S_ISLNK(status->st_mode)) links_.consider(inode);
}

void NameChanges::made_nameless(const struct stat& status, std::optional<Inode> directory) {
  mirror_.forget(id_of(status));
  outside_.forget(id_of(status));
  if (!directory || directory == kAboveRoot) return outside_.made_nameless(status);
  mirror_.bind(mirror_.add_creation(creation_of("", status), {*directory, "(no name)"}),
               id_of(status));
}

void NameChanges::linked(const Place& place) {
  note_outside(place);
  if (place.entry) arrive(place, {.kind = Kind::link});
}

void NameChanges::removed(const Place& place) {
  if (!place.entry) {
    outside_.removed(place.path);
    return links_.note_change_to(parent_path(place.path));
  }
  if (const std::optional<Inode> inode = mirror_.names().at(*place.entry))
    mirror_.add({.kind = Kind::unlink, .inode = *inode, .entry = *place.entry});
}

void NameChanges::renamed(const Place& from, const Place& to, bool exchanges) {
  const auto inode_at = [&](const Place& place) {
    return place.entry ? mirror_.names().at(*place.entry) : std::nullopt;
  };
  const std::optional<Inode> moved = inode_at(from);
  const std::optional<Inode> other = inode_at(to);
  if (!to.entry) links_.note_change_to(parent_path(to.path));
  if (!from.entry || !to.entry) outside_.renamed(from.path, to.path, to.was_taken);
  // Between two names of one file, a rename does nothing.
  if (moved && (to.entry ? moved == other : moved == mirror_.known(examine(from.path, false))))
    return;
  if (moved && to.entry && (other || !exchanges)) {
    mirror_.add({.kind = exchanges ? Kind::exchange : Kind::rename,
                 .inode = *moved,
                 .entry = *from.entry,
                 .target = *to.entry});
    apply_ignores_anew(*moved);
    if (exchanges) apply_ignores_anew(*other);
    return;
  }
  if (moved && !exchanges)
    mirror_.add({.kind = Kind::move_out, .inode = *moved, .entry = *from.entry});
  if (from.entry && exchanges) arrive(from, {.kind = Kind::move_in, .exchanges = true});
  if (to.entry) arrive(to, {.kind = Kind::move_in, .exchanges = exchanges});
}

// Something from outside has got this name. It may have been inside before.
void NameChanges::arrive(const Place& place, Operation arrival) {
  const Status status = examine(place.path, false);
  if (!status) {
    refuse_to_follow(fmt::format("what came to {} from outside, and is gone again",
                                 printable(mirror_.path_of(*place.entry))));
  }
  std::optional<Inode> inode = kind_of(*status) ? mirror_.known(status) : std::nullopt;
  const std::optional<Inode> old = mirror_.names().at(*place.entry);
  if (inode && inode == old) return;
  const bool has_returned = inode.has_value();
  if (!inode && kind_of(*status))
    inode = import(place.path, *status, creation_of(place.path, *status), *place.entry);
  if (inode) {
    arrival.inode = *inode;
    arrival.entry = *place.entry;
    mirror_.add(std::move(arrival));
    if (has_returned) apply_ignores_anew(*inode);
  } else if (old) {
    mirror_.add({.kind = Kind::move_out, .inode = *old, .entry = *place.entry});
  }
}

// Adds a file or a tree as durable as it was made outside, and then what is not yet durable of it.
Inode NameChanges::import(const std::string& path, const struct stat& status, Operation creation,
                          const DirectoryEntry& shown_at) {
  creation.was_outside = true;
  const Attributes now = creation.attributes;
  creation.attributes = outside_.take_attributes(id_of(status)).value_or(now);
  const Attributes unsynced = now.changed_since(creation.attributes);
  if (S_ISREG(status.st_mode)) {
    import_file(path, status, std::move(creation), shown_at);
  } else {
    mirror_.bind(mirror_.add_creation(std::move(creation), shown_at), id_of(status));
  }
  const Inode inode = *mirror_.known(status);
  if (S_ISLNK(status.st_mode)) links_.consider(inode);
  if (S_ISDIR(status.st_mode)) import_entries(path, status, inode);
  if (!unsynced.empty())
    mirror_.add(
        {.kind = Kind::attributes, .inode = inode, .attributes = unsynced, .was_outside = true});
  return inode;
}

void NameChanges::import_file(const std::string& path, const struct stat& status,
                              Operation creation, const DirectoryEntry& shown_at) {
  const std::string name = mirror_.path_of(shown_at);
  const Descriptor file = open_to_read_back(path, name);
  const Blob content = read_blob(file.get(), name, mirror_.spool());
  const std::optional<Outside::Past> past = outside_.take_past(id_of(status), content);
  if (!past) {
    refuse_to_follow(fmt::format(
        "{}, which has more than {} MiB, and was overwritten or mapped outside and then moved in",
        printable(name), Outside::kMaxKeptBytes >> 20));
  }
  creation.content = past->durable;
  if (creation.entry.name.empty()) creation.was_synced = outside_.was_synced(id_of(status));
  const Operation like{.inode = mirror_.add_creation(std::move(creation), shown_at),
                       .modified_ns = mirror_.time_of(status),
                       .was_outside = true};
  mirror_.bind(like.inode, id_of(status));
  if (past->lacks_versions)
    mirror_.note_unobserved(fmt::format("versions of {} from before it was moved in", name));
  for (const Outside::Change& change : past->changes) {
    const ByteRange& range = change.range;
    if (change.resizes) {
      add_resize(mirror_, like, range.end);
      continue;
    }
    Operation write = like;
    write.offset = range.begin;
    if (change.data) {
      write.data = *change.data;
    } else if (range.begin < content.size()) {
      write.data = mirror_.spool().copy(file.get(), name, range.begin,
                                        std::min(range.end, content.size()) - range.begin);
    }
    if (!write.data.empty()) mirror_.add(std::move(write));
  }
  add_resize(mirror_, like, content.size());
  add_differences(mirror_, like, file, {});
}

void NameChanges::import_entries(const std::string& path, const struct stat& status,
                                 Inode directory) {
  if (outside_.has_unsynced_removal(id_of(status))) {
    mirror_.note_unobserved(fmt::format("renames and removals in {} from before it was moved in",
                                        mirror_.path_of(directory)));
  }
  const LentPermission lent(path, S_IRUSR | S_IXUSR);
  for (const std::string& name : list_directory(path)) {
    const std::string child = join_path(path, name);
    const struct stat child_status = status_of(child);
    const std::optional<DirectoryEntry> entry = mirror_.entry_in(directory, name);
    if (!entry || !kind_of(child_status)) continue;
    const std::optional<Inode> inode = mirror_.known(child_status);
    Operation naming = inode ? Operation{.kind = Kind::link, .inode = *inode, .was_outside = true}
                             : creation_of(child, child_status);
    naming.entry = *entry;
    naming.was_synced = outside_.has_durable_name(id_of(status), name);
    if (!inode) {
      import(child, child_status, std::move(naming), *entry);
    } else if (S_ISDIR(child_status.st_mode)) {
      arrive({child, entry}, {.kind = Kind::move_in});
    } else {
      mirror_.add(std::move(naming));
    }
  }
}

// The paths below a directory have changed, and with them which of those are ignored.
void NameChanges::apply_ignores_anew(Inode directory) {
  if (mirror_.options().ignored.empty() || !mirror_.names().is_directory(directory)) return;
  const std::string path = mirror_.real_path_of(directory);
  if (mirror_.known(examine(path)) != directory) return;
  for (const std::string& name : list_directory(path)) {
    const std::optional<Inode> inode = mirror_.names().at({directory, name});
    const std::optional<DirectoryEntry> entry = mirror_.entry_in(directory, name);
    if (inode && entry) {
      apply_ignores_anew(*inode);
    } else if (inode) {
      mirror_.add({.kind = Kind::move_out, .inode = *inode, .entry = {directory, name}});
    } else if (entry) {
      arrive({join_path(path, name), entry}, {.kind = Kind::move_in});
    }
  }
}

}  // namespace recount::faults

#include "faults/record/mirror.h"

#include <algorithm>

#include <linux/fs.h>

#include "base/error.h"
#include "base/text.h"

namespace recount::faults {
namespace {

using Kind = Operation::Kind;

}  // namespace

Mirror::Mirror(const Disk& disk, const RecordOptions& options, Trace& trace)
    : disk_(disk),
      options_(options),
      trace_(trace),
      root_(absolute_path(options.root)),
      names_(disk.current_metadata()),
      files_(disk.inode_count()) {
  const std::map<std::string, Inode> inodes = names_.inodes_by_path();
  for (const auto& [path, inode] : inodes) {
    const struct stat status = status_of(join_path(root_, path));
    bind(inode, id_of(status));
    files_[inode].content = disk.current_content(inode);
    const std::string parent = path.find('/') == std::string::npos ? "" : parent_path(path);
    files_[inode].homes.push_back(path.empty()
                                      ? DirectoryEntry{kAboveRoot, kRootName}
                                      : DirectoryEntry{inodes.at(parent), last_part(path)});
  }
  if (const Status above = examine(parent_path(root_)); above && !known(above))
    bind(kAboveRoot, id_of(*above));
  if (const Status output = examine(options.output_path)) output_ = id_of(*output);
  if (const Status output = examine(options.error_output_path)) error_output_ = id_of(*output);
}

std::optional<Inode> Mirror::known(const FileId& id) const {
  const auto found = inodes_.find(id);
  return found == inodes_.end() ? std::nullopt : std::optional(found->second);
}

std::optional<DirectoryEntry> Mirror::entry_of(const std::string& path) const {
  const std::optional<Inode> directory = known(examine(parent_path(path)));
  return directory ? entry_in(*directory, last_part(path)) : std::nullopt;
}

std::optional<DirectoryEntry> Mirror::entry_in(Inode directory, const std::string& name) const {
  if (directory == kAboveRoot) {
    if (name != last_part(root_)) return std::nullopt;
    return DirectoryEntry{kAboveRoot, kRootName};
  }
  DirectoryEntry entry{directory, name};
  if (!names_.is_directory(directory)) return std::nullopt;
  if (!options_.ignored.empty() && options_.ignores(path_of(entry))) return std::nullopt;
  return entry;
}

std::optional<DirectoryEntry> Mirror::entry_by_names(const std::string& absolute_path) const {
  const std::optional<std::string> relative = path_below(root_, absolute_path);
  if (!relative) return entry_of(absolute_path);
  std::optional<DirectoryEntry> entry = DirectoryEntry{kAboveRoot, kRootName};
  for (const std::string& name : split(*relative, '/')) {
    const std::optional<Inode> directory = entry ? names_.at(*entry) : std::nullopt;
    entry = directory ? entry_in(*directory, name) : std::nullopt;
  }
  return entry;
}

std::string Mirror::path_of(Inode inode) const {
  return inode == kAboveRoot || inode == kOutside ? ".." : path_of(files_.at(inode).homes.back());
}

std::string Mirror::path_of(const DirectoryEntry& entry) const {
  if (entry.directory == kAboveRoot) return entry.name == kRootName ? "" : entry.name;
  return join_path(path_of(entry.directory), entry.name);
}

Attributes Mirror::attributes_of(const Status& status) const {
  return status && options_.keeps_attributes ? Attributes::of(*status) : Attributes();
}

size_t Mirror::add(Operation operation) {
  if (operation.path.empty()) {
    operation.path =
        operation.entry.name.empty() ? path_of(operation.inode) : path_of(operation.entry);
  }
  if (operation.moves_name()) operation.target_path = path_of(operation.target);
  recorded_bytes_ += operation.data.size();
  if (recorded_bytes_ > kMaxTraceBytes) {
    fail(Error::Kind::unjudged, "the trace has passed its limit of {} GiB, at a write to {}",
         kMaxTraceBytes >> 30, printable(operation.path));
  }
  if (operation.offset > kMaxFileBytes) {
    fail(Error::Kind::unjudged, "{} is larger than the limit of {} GiB", printable(operation.path),
         kMaxFileBytes >> 30);
  }
  operation.data.move_to(spool_);
  if (options_.may_undo_writes && disk_.guarantees().failed_sync_undoes_writes)
    follow_synced_content(operation);
  apply_to_content(operation);
  if (operation.changes_names() && !operation.entry.name.empty()) {
    if (options_.keeps_attributes && !operation.was_outside)
      operation.modified_ns = time_of(examine(real_path_of(operation.entry.directory)));
    apply_to_names(operation);
  }
  trace_.operations.push_back(std::move(operation));
  ++disk_operations_;
  const size_t index = trace_size() - 1;
  if (trace_.operations.back().changes_names()) add_flagged_syncs(index);
  return index;
}

void Mirror::add_flagged_syncs(size_t name_change) {
  const Operation& change = operation(name_change);
  if (change.was_outside) return;
  for (const DirectoryEntry& entry : {change.entry, change.target}) {
    if (entry.name.empty()) continue;
    const Descriptor directory(
        ::open(real_path_of(entry.directory).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (has_any_flag(directory.get(), FS_SYNC_FL | FS_DIRSYNC_FL))
      return add_sync(
          {.kind = Kind::sync, .inode = entry.directory, .way = Operation::Way::flagged}, now());
  }
}

Inode Mirror::add_creation(Operation creation, const DirectoryEntry& shown_at) {
  const auto inode = static_cast<Inode>(files_.size());
  creation.kind = Kind::create;
  creation.inode = inode;
  files_.push_back({.homes = {shown_at}});
  names_.add(inode, creation.node, {}, 0);
  add(std::move(creation));
  return inode;
}

void Mirror::apply_to_content(const Operation& operation) {
  if (operation.kind == Kind::create) files_[operation.inode].content = operation.content;
  if (operation.kind == Kind::truncate) files_[operation.inode].content.resize(operation.offset);
  if (operation.kind == Kind::write)
    files_[operation.inode].content.write(operation.offset, operation.data);
}

// A truncation is no data in the cache, so it stays.
void Mirror::follow_synced_content(const Operation& operation) {
  if (operation.kind == Kind::sync_all) {
    for (MirroredFile& file : files_) file.synced.reset();
  }
  if (operation.inode >= files_.size()) return;
  MirroredFile& file = files_[operation.inode];
  if (operation.kind == Kind::write && !file.synced) file.synced = file.content;
  if (operation.kind == Kind::truncate && file.synced) file.synced->resize(operation.offset);
  if (operation.kind == Kind::sync && !operation.failed) file.synced.reset();
}

const Blob* Mirror::after_failed_sync(Inode inode) const {
  return inode < files_.size() && files_[inode].synced ? &*files_[inode].synced : nullptr;
}

void Mirror::apply_to_names(const Operation& operation) {
  const MetadataChange change = names_.change_for(operation, disk_operations_);
  if (!names_.apply(change)) {
    refuse_to_follow(
        fmt::format("the {}, which does not fit the calls that it has seen", operation.describe()));
  }
  const bool leaves =
      operation.kind == Kind::unlink || operation.kind == Kind::move_out || operation.moves_name();
  if (leaves) leave_home(operation.inode, operation.entry);
  const DirectoryEntry& reached = operation.moves_name() ? operation.target : operation.entry;
  if (change.other) leave_home(*change.other, reached);
  if (!leaves || operation.moves_name()) enter_home(operation.inode, reached);
  if (operation.kind == Kind::exchange) enter_home(*change.other, operation.entry);
}

// With no name left, it keeps its last path, which no later rename changes.
void Mirror::leave_home(Inode inode, const DirectoryEntry& entry) {
  std::vector<DirectoryEntry>& homes = files_[inode].homes;
  std::string path = path_of(entry);
  std::erase(homes, entry);
  if (homes.empty()) homes.push_back({kAboveRoot, std::move(path)});
}

void Mirror::enter_home(Inode inode, const DirectoryEntry& entry) {
  std::vector<DirectoryEntry>& homes = files_[inode].homes;
  std::erase_if(homes, [&](const auto& home) { return home == entry || names_.at(home) != inode; });
  homes.push_back(entry);
}

// The data is kept, since a program that opens /dev/stdout anew truncates the file.
void Mirror::add_output(const struct stat& stream, Slice data) {
  const bool is_error = id_of(stream) == error_output_;
  const uint64_t total = (is_error ? error_output_bytes_ : output_bytes_) += data.size();
  trace_.operations.push_back({.kind = Kind::output,
                               .offset = total,
                               .data = std::move(data),
                               .is_error_output = is_error});
}

void Mirror::note_output() {
  const uint64_t size = options_.output_size ? options_.output_size() : 0;
  if (size > output_bytes_)
    trace_.operations.push_back({.kind = Kind::output, .offset = output_bytes_ = size});
}

void Mirror::finish() {
  for (const auto& [number, index] : in_flight_)
    operation(index).overlapped = disk_operations_ - number - 1;
  for (const Inode inode : mapped_)
    note_unobserved(fmt::format("stores to {} between system calls", path_of(inode)));
  for (const std::string& link : trace_.outward_links)
    note_unobserved(fmt::format("writes through the link {}", link));
}

void Mirror::join_since(size_t index) {
  for (; index + 1 < trace_size(); ++index)
    operation(index).goes_on = operation(index).changes_files() && !operation(index + 1).syncs();
}

Mirror::Flight Mirror::begin_write(Operation write) {
  const uint64_t number = disk_operations_;
  return {in_flight_[number] = add(std::move(write)), number};
}

void Mirror::end_write(const Flight& flight, uint64_t written_bytes) {
  in_flight_.erase(flight.number);
  Operation& write = operation(flight.index);
  write.overlapped = disk_operations_ - flight.number - 1;
  if (written_bytes >= write.data.size()) return;
  write.data = write.data.part(0, written_bytes);
  if (write.inode < disk_.inode_count())
    files_[write.inode].content = disk_.current_content(write.inode);
  for (const Operation& each : trace_.operations) {
    if (each.inode == write.inode) apply_to_content(each);
  }
}

std::vector<ByteRange> Mirror::parts_at_rest(Inode inode, ByteRange range) const {
  std::vector<ByteRange> parts{range};
  for (const auto& flight : in_flight_) {
    const Operation& write = trace_.operations[flight.second];
    if (write.inode != inode) continue;
    const uint64_t end = write.offset + write.data.size();
    for (const ByteRange& part : std::exchange(parts, {})) {
      if (part.begin < write.offset)
        parts.push_back({part.begin, std::min(part.end, write.offset)});
      if (part.end > end) parts.push_back({std::max(part.begin, end), part.end});
    }
  }
  return parts;
}

Completed Mirror::now() const {
  Completed completed{{disk_operations_}, outside_changes_};
  for (const auto& flight : in_flight_) completed.except.push_back(flight.first);
  return completed;
}

// It may commit a journal or a log that the recorded files share, and flush the disk's cache. Twice
// in a row, it does no more.
void Mirror::add_sync_outside(const struct stat& status, const Operation& sync,
                              const Cover& at_its_start) {
  const Node::Kind kind = kind_of(status).value_or(Node::Kind::file);
  const Operation* last = trace_size() == 0 ? nullptr : &trace_.operations.back();
  if (last == nullptr || last->inode != kOutside || last->node != kind || last->direct ||
      !last->in_flight.empty() || last->overlapped > 0)
    add_sync({.kind = Kind::sync, .inode = kOutside, .node = kind, .direct = sync.direct},
             at_its_start);
}

void Mirror::add_sync(Operation sync, const Cover& at_its_start) {
  if (sync.kind == Kind::sync && names_.is_directory(sync.inode)) sync.node = Node::Kind::directory;
  sync.overlapped = disk_operations_ - at_its_start.below;
  for (const uint64_t number : at_its_start.except)
    sync.in_flight.push_back(disk_operations_ - number);
  add(std::move(sync));
}

}  // namespace recount::faults

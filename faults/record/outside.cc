#include "faults/record/outside.h"

#include <algorithm>
#include <filesystem>

#include "faults/tree/blob_file.h"

namespace recount::faults {
namespace {

bool is_small(const struct stat& status) {
  constexpr uint64_t kBytesPerBlock = 512;
  return static_cast<uint64_t>(status.st_blocks) * kBytesPerBlock <= Outside::kMaxKeptBytes &&
         size_of(status) <= kMaxFileBytes;
}

// Holes stay holes, since a file that counts as small may be mostly those.
void copy_range(const Descriptor& file, ByteRange range, Blob& into) {
  for (uint64_t at = range.begin; at < range.end;) {
    const uint64_t end = std::min(range.end, (at / kChunkBytes + 1) * kChunkBytes);
    std::string bytes = read_range(file.get(), "a file outside", at, end - at);
    if (!into.is_hole(at) || !is_all_zeros(bytes)) {
      into.write(at, std::move(bytes));
    } else if (!bytes.empty()) {
      into.resize(std::max(into.size(), at + bytes.size()));
    }
    at = end;
  }
}

// Empty if the links in it go round in a circle.
std::string resolved(const std::string& path) {
  std::string result = real_path(path);
  if (result.size() > 1 && result.back() == '/') result.pop_back();
  return result;
}

}  // namespace

bool Outside::may_come_in(const Status& status) const {
  return mirror_.is_on_our_device(status) && S_ISREG(status->st_mode) &&
         !mirror_.is_output(status) && (status->st_nlink > 0 || files_.contains(id_of(*status)));
}

void Outside::forget(const FileId& file) {
  files_.erase(file);
  directories_.erase(file);
  attributes_.erase(file);
  synced_.erase(file);
}

Outside::FileState& Outside::state_of(const struct stat& status) {
  const auto [found, is_new] = files_.try_emplace(id_of(status));
  if (is_new) found->second.durable_size = size_of(status);
  return found->second;
}

void Outside::keep_durable(FileState& state, const std::string& path, const struct stat& status) {
  if (state.durable || !is_small(status)) return;
  const Descriptor file = open_despite_mode(path);
  Spool spool(UINT64_MAX);  // it is small, and goes at the next sync
  if (file.get() >= 0)
    state.durable.emplace(read_blob(file.get(), path, spool)).resize(state.durable_size);
}

void Outside::keep_writes(FileState& state, const std::string& path, const struct stat& status) {
  if (state.kept_bytes > kMaxKeptBytes) return;
  const Descriptor file = open_despite_mode(path);
  for (auto write = state.changes.rbegin();
       file.get() >= 0 && write != state.changes.rend() && !write->data; ++write) {
    const ByteRange& range = write->range;
    const uint64_t count = std::clamp(size_of(status), range.begin, range.end) - range.begin;
    if ((state.kept_bytes += count) > kMaxKeptBytes) return;
    write->data = read_range(file.get(), path, range.begin, count);
  }
}

void Outside::will_change(const std::string& path, const struct stat& status,
                          uint64_t from_offset) {
  FileState& state = state_of(status);
  if (from_offset < state.durable_size) keep_durable(state, path, status);
  if (from_offset < state.written_up_to) keep_writes(state, path, status);
}

void Outside::will_be_mapped(const std::shared_ptr<const Descriptor>& file) {
  const Status status = examine(*file);
  if (!may_come_in(status)) return;
  FileState& state = state_of(*status);
  keep_durable(state, path_to(*file), *status);
  state.was_mapped = true;
  state.mapped = file;
}

void Outside::will_change_attributes(const struct stat& status) {
  attributes_.try_emplace(id_of(status), Attributes::of(status));
}

void Outside::wrote(const FileId& file, ByteRange range) {
  FileState& state = files_[file];
  state.changes.push_back({range, false, mirror_.count_outside_change()});
  state.written_up_to = std::max(state.written_up_to, range.end);
}

void Outside::resized(const FileId& file, uint64_t size_bytes) {
  const auto found = files_.find(file);
  if (found == files_.end()) return;
  FileState& state = found->second;
  // Of a file too large to keep, what is cut off is taken to be gone.
  if (!state.durable) state.durable_size = std::min(state.durable_size, size_bytes);
  state.changes.push_back({{size_bytes, size_bytes}, true, mirror_.count_outside_change()});
}

void Outside::synced(const std::string& path, const struct stat& status, const Operation& sync,
                     const Completed& start) {
  if (!mirror_.known(status)) mirror_.add_sync_outside(status, sync, start);
  directories_.erase(id_of(status));
  synced_.insert(id_of(status));
  if (!sync.data_only) attributes_.erase(id_of(status));
  if (const auto found = files_.find(id_of(status)); found != files_.end())
    settle(found->second, path, status, sync.range, start.outside_changes);
}

void Outside::settle(FileState& state, const std::string& path, const struct stat& status,
                     ByteRange range, uint64_t before_number) {
  const auto is_covered = [&](const Change& change) {
    return change.number < before_number &&
           (change.resizes || (change.range.begin >= range.begin && change.range.end <= range.end));
  };
  if (!std::all_of(state.changes.begin(), state.changes.end(), is_covered))
    keep_durable(state, path, status);
  if (!is_small(status)) state.durable.reset();
  const Descriptor file = state.durable ? open_despite_mode(path) : Descriptor();
  const auto make_durable = [&](ByteRange part, const std::optional<std::string>& data) {
    part = {std::max(part.begin, range.begin),
            std::min({part.end, range.end, data ? part.begin + data->size() : size_of(status)})};
    if (part.begin >= part.end) return;
    state.durable_size = std::max(state.durable_size, part.end);
    if (state.durable && !data) copy_range(file, part, *state.durable);
  };
  for (const Change& change : state.changes) {
    if (change.number >= before_number) break;
    if (change.resizes) {
      state.durable_size = change.range.end;
    } else {
      make_durable(change.range, change.data);
      if (state.durable && change.data && is_covered(change))
        state.durable->write(change.range.begin, *change.data);
    }
    if (state.durable) state.durable->resize(state.durable_size);
  }
  if (state.was_mapped) make_durable(range, std::nullopt);
  std::erase_if(state.changes, is_covered);
  if (state.changes.empty()) state.written_up_to = state.kept_bytes = 0;
}

void Outside::synced_all() {
  directories_.clear();
  attributes_.clear();
  std::erase_if(files_, [](const auto& file) { return file.second.mapped.expired(); });
  for (auto& file : files_) {
    const std::shared_ptr<const Descriptor> mapped = file.second.mapped.lock();
    if (const Status status = examine(*mapped))
      settle(file.second, path_to(*mapped), *status, {}, UINT64_MAX);
  }
}

Outside::DirectoryState* Outside::directory_of(const std::string& path) {
  const Status directory = examine(parent_path(path));
  return mirror_.is_on_our_device(directory) ? &directories_[id_of(*directory)] : nullptr;
}

void Outside::named(const std::string& path) {
  if (DirectoryState* directory = directory_of(path)) directory->new_names.insert(last_part(path));
}

void Outside::removed(const std::string& path) {
  if (DirectoryState* directory = directory_of(path)) directory->has_removal = true;
}

// What a rename has removed is not kept. So unless it only gives a new file another new name, it
// is taken to be durable, or a file would vanish that must have one name or the other.
void Outside::renamed(const std::string& from, const std::string& to, bool replaces) {
  DirectoryState* source = directory_of(from);
  const bool was_new = source != nullptr && source->new_names.erase(last_part(from)) > 0;
  removed(from);
  if (was_new && !replaces) return named(to);
  removed(to);
}

bool Outside::has_durable_name(const FileId& directory, const std::string& name) const {
  const auto found = directories_.find(directory);
  return found == directories_.end() || !found->second.new_names.contains(name);
}

bool Outside::has_unsynced_removal(const FileId& directory) const {
  const auto found = directories_.find(directory);
  return found != directories_.end() && found->second.has_removal;
}

std::optional<Attributes> Outside::take_attributes(const FileId& file) {
  const auto taken = attributes_.extract(file);
  return taken ? std::optional(taken.mapped()) : std::nullopt;
}

std::optional<Outside::Past> Outside::take_past(const FileId& file, const Blob& content) {
  const auto taken = files_.extract(file);
  if (!taken) return Past{content};
  FileState& state = taken.mapped();
  const auto overwrites = [&](const Change& change) {
    return change.range.begin < state.durable_size;
  };
  if (!state.durable) {
    if (state.was_mapped || std::any_of(state.changes.begin(), state.changes.end(), overwrites))
      return std::nullopt;
    state.durable.emplace(content).resize(state.durable_size);
  }
  return Past{std::move(*state.durable), std::move(state.changes),
              state.kept_bytes > kMaxKeptBytes};
}

void OutwardLinks::consider(Inode link) {
  const std::filesystem::path directory = parent_path(mirror_.real_path_of(link));
  const std::string target = resolved(directory / mirror_.content(link).bytes());
  if (!target.empty() && !is_within(mirror_.root(), target)) links_[target] = link;
}

void OutwardLinks::note_change_to(const std::string& outside_path) {
  if (links_.empty()) return;
  std::string path = resolved(outside_path);
  if (is_within(mirror_.root(), path)) return;  // it is ignored
  for (; path.size() > 1; path = parent_path(path)) {
    if (const auto link = links_.find(path); link != links_.end())
      trace_.outward_links.insert(mirror_.path_of(link->second));
  }
}

}  // namespace recount::faults

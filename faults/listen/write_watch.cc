#include "faults/listen/write_watch.h"

#include <sys/mman.h>
#include <sys/uio.h>

#include <algorithm>
#include <climits>
#include <numeric>

#include "base/error.h"
#include "base/text.h"

namespace recount::faults {
namespace {

using Action = SyscallRule::Action;

// With more, comparing the file costs less.
constexpr size_t kMaxRanges = 1 << 16;

uint64_t saturated_sum(uint64_t a, uint64_t b) { return a + std::min(b, UINT64_MAX - a); }

uint64_t bytes_to_write(const Tracee& caller, const SyscallRule& rule,
                        const Tracee::Syscall& call) {
  if (rule.counted) return call.arguments[2];
  const auto parts =
      caller.read_array<iovec>(call.arguments[1], std::min<uint64_t>(call.arguments[2], IOV_MAX));
  if (parts.size() < call.arguments[2]) return UINT64_MAX;
  return std::accumulate(
      parts.begin(), parts.end(), uint64_t{0},
      [](uint64_t sum, const iovec& part) { return saturated_sum(sum, part.iov_len); });
}

// A line is "BEGIN-END rw-s OFFSET DEVICE INODE PATH".
bool maps_any_of(const std::set<ino_t>& files, pid_t tid, ByteRange addresses) {
  const Descriptor maps = open_about(tid, "maps");
  if (maps.get() < 0) return true;
  const std::vector<std::string> lines = split(read_file(path_to(maps)), '\n');
  return std::any_of(lines.begin(), lines.end(), [&](const std::string& line) {
    const std::vector<std::string> words = split(line, ' ');
    if (words.size() < 5 || !words[1].ends_with('s') ||
        !files.contains(parse_unsigned(words[4]).value_or(0)))
      return false;
    char* dash = nullptr;
    return std::strtoull(words[0].c_str(), &dash, 16) < addresses.end &&
           std::strtoull(dash + 1, nullptr, 16) > addresses.begin;
  });
}

}  // namespace

void WriteWatch::attend_until_readable(int fd) {
  while (const std::optional<CallListener::Held> held = listener_.next(fd)) {
    seen_.is_complete &= held->rule != nullptr;
    if (seen_.is_complete) note(held->caller, *held->rule, held->call);
    listener_.let_through(*held);
  }
}

void WriteWatch::note(const Tracee& caller, const SyscallRule& rule, const Tracee::Syscall& call) {
  const std::array<uint64_t, 6>& arguments = call.arguments;
  if (rule.action == Action::protect) {
    seen_.is_complete =
        seen_.mapped.empty() ||
        !maps_any_of(seen_.mapped, caller.tid(), {arguments[0], arguments[0] + arguments[1]});
    return;
  }
  const int fd_index = rule.action == Action::map ? 4 : rule.first.fd;
  if (fd_index == SyscallRule::kNone) {  // asynchronous I/O, or a truncation by name
    seen_.is_complete = false;
    return;
  }
  const Status status = examine(caller.descriptor_path(arguments.at(fd_index)));
  // With no such descriptor the call fails, and one that was killed does nothing.
  seen_.is_complete = status || errno == ENOENT;
  if (!status || !S_ISREG(status->st_mode)) return;
  if (rule.action == Action::map && (arguments[2] & PROT_WRITE) == 0) {
    if ((caller.open_file(arguments[4]).flags & O_ACCMODE) == O_RDWR)
      seen_.mapped.insert(status->st_ino);
    return;
  }
  SeenWrites& file = seen_.writes[id_of(*status)];
  file.smallest_size = std::min(file.smallest_size, size_of(status));
  if (rule.action == Action::truncate) {
    file.smallest_size = std::min(file.smallest_size, arguments[1]);
  } else if (rule.writes_from_memory() && file.ranges.size() < kMaxRanges) {
    note_write(caller, rule, call, id_of(*status));
  } else {
    file.is_complete = false;
  }
}

// What is appended lies past the smallest size, whatever range is noted.
void WriteWatch::note_write(const Tracee& caller, const SyscallRule& rule,
                            const Tracee::Syscall& call, const FileId& file) {
  uint64_t count = bytes_to_write(caller, rule, call);
  uint64_t offset = rule.offset == SyscallRule::kNone ? UINT64_MAX : call.arguments.at(rule.offset);
  if (offset == UINT64_MAX) {
    // The last calls of other threads may not have moved the position yet.
    offset = caller.open_file(call.arguments[0]).position;
    std::map<pid_t, uint64_t>& counts = seen_.last_counts[file];
    counts[caller.tid()] = std::exchange(count, 0);
    for (const auto& thread : counts) count = saturated_sum(count, thread.second);
  }
  seen_.writes[file].ranges.push_back({offset, saturated_sum(offset, count)});
}

std::optional<WritesByFile> WriteWatch::take() {
  auto seen = std::exchange(seen_, {});
  return seen.is_complete ? std::optional(std::move(seen.writes)) : std::nullopt;
}

}  // namespace recount::faults

#include "faults/record/calls/reach.h"

#include <fcntl.h>
#include <sys/mman.h>

#include <filesystem>

#include "base/text.h"

namespace recount::faults {
namespace {

// A link at its end is not followed, unless it is one of those that stand for a descriptor. Empty
// if there is no way to it.
std::string real_name(const std::string& path) {
  const std::string folder = real_path(parent_path(path));
  std::error_code gone;
  if (matches_glob("/proc/*/fd", folder)) return std::filesystem::read_symlink(path, gone);
  return folder.empty() ? "" : join_path(folder, last_part(path));
}

}  // namespace

std::vector<std::string> paths_to_be_changed(const Tracee& tracee,
                                             const SyscallDecoder::Call& call) {
  using enum SyscallRule::Action;
  switch (call.rule->action) {
    case open:
      if (call.rule->flags != SyscallRule::kNone && (call.flags() & O_TRUNC) == 0 &&
          (call.before || (call.flags() & O_CREAT) == 0))
        return {};
      [[fallthrough]];
    case write:
    case truncate:
    case allocate:
    case reflink:
    case attributes:
      if (call.before && !kind_of(*call.before)) return {};  // a pipe or a device
      if (call.inode && call.is_recorded) return {};
      return {real_path(call.first.path)};
    case make:
    case link:
      if (call.before) return {};
      [[fallthrough]];
    case unlink: return {real_name(call.first.path)};
    case rename: return {real_name(call.first.path), real_name(call.second.path)};
    case map:
      if ((call.argument(2) & PROT_WRITE) == 0 ||
          (call.flags() & (MAP_SHARED | MAP_ANONYMOUS)) != MAP_SHARED)
        return {};
      return {tracee.descriptor_target(call.argument(4))};
    default: return {};
  }
}

bool only_adds(const Tracee& tracee, const SyscallDecoder::Call& call) {
  return call.rule->sets_time ||
         (call.rule->action == SyscallRule::Action::write &&
          (tracee.open_file(call.argument(call.rule->first.fd)).flags & O_APPEND) != 0);
}

void note_reach(const SyscallDecoder::Call& call, const std::string& root, Reach& reach) {
  if (!call.rule->acts_on_name()) return;
  const std::string first = real_name(call.first.path);
  reach.crosses_edge |= first == root;
  if (call.second.path.empty()) return;
  const std::string second = real_name(call.second.path);
  const bool first_is_ours = is_within(root, first);
  const bool second_is_ours = is_within(root, second);
  reach.crosses_edge |= second == root || first_is_ours != second_is_ours;
  if (call.rule->action == SyscallRule::Action::rename && first_is_ours && !second_is_ours)
    reach.moved_out.insert(second);
}

}  // namespace recount::faults

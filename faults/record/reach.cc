#include "faults/record/reach.h"

#include <filesystem>

#include "base/text.h"

namespace recount::faults {
namespace {

// A link at its end is not followed, unless it is one of those that stand for a descriptor. Empty
// if there is no way to it.
std::string real_name(const std::string& path) {
  std::error_code unreachable;
  const std::string folder = std::filesystem::weakly_canonical(parent_path(path), unreachable);
  if (matches_glob("/proc/*/fd", folder)) return std::filesystem::read_symlink(path, unreachable);
  return unreachable ? "" : join_path(folder, last_part(path));
}

}  // namespace

void note_reach(const SyscallDecoder::Call& call, const std::string& root, Reach& reach) {
  if (!call.rule->acts_on_name()) return;
  const std::string first = real_name(call.first.path);
  reach.crosses_edge |= first == root;
  if (call.second.path.empty()) return;
  const std::string second = real_name(call.second.path);
  const bool first_is_ours = first == root || path_below(root, first);
  const bool second_is_ours = second == root || path_below(root, second);
  reach.crosses_edge |= second == root || first_is_ours != second_is_ours;
  if (call.rule->action == SyscallRule::Action::rename && first_is_ours && !second_is_ours)
    reach.moved_out.insert(second);
}

}  // namespace recount::faults

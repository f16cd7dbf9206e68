// The part of SyscallDecoder for calls that name a range of addresses.

#include <sys/mman.h>

#include "faults/record/calls/syscall_decoder.h"

namespace recount::faults {
namespace {

using Action = SyscallRule::Action;

}  // namespace

bool SyscallDecoder::enter_on_memory(const Tracee& tracee, Call& call) {
  const Action action = call.rule->action;
  if (action == Action::map) return enter_map(tracee, call);
  // mremap() with no length makes a second mapping.
  const ByteRange addresses = pages_at(call.argument(0), std::max<uint64_t>(call.argument(1), 1));
  if (action == Action::unmap) urings_.unmapped(tracee.process(), addresses);
  const bool may_replace = action == Action::remap && (call.flags() & MREMAP_FIXED) != 0;
  const std::vector<Mappings::Piece> pieces =
      mappings_.pieces_in(tracee.process(), may_replace ? ByteRange() : addresses);
  if (pieces.empty()) return false;
  if (action == Action::rearrange) refuse_to_follow(call.rule->name);
  look();
  if (action != Action::sync_mapping) return true;
  call.runs_alone = false;
  call.start = mirror_.now();
  call.is_recorded = mirror_.known(pieces.front().id).has_value();
  return true;
}

bool SyscallDecoder::enter_map(const Tracee& tracee, Call& call) {
  const bool replaces =
      (call.flags() & MAP_FIXED) != 0 &&
      !mappings_.pieces_in(tracee.process(), pages_at(call.argument(0), call.argument(1))).empty();
  if (replaces) look();
  if ((call.argument(2) & PROT_EXEC) != 0) stacks_.note_new_code(tracee.process());
  if ((call.flags() & (MAP_SHARED | MAP_ANONYMOUS)) != MAP_SHARED) return replaces;
  const std::string path = tracee.descriptor_path(call.argument(4));
  call.before = examine(path);
  if (urings_.is_ring(call.before)) return true;
  const bool may_be_ours = mirror_.known(call.before) || outside_.may_come_in(call.before);
  if (!call.before || !S_ISREG(call.before->st_mode) ||
      (tracee.open_file(call.argument(4)).flags & O_ACCMODE) != O_RDWR)
    return replaces;
  if ((call.argument(2) & PROT_WRITE) != 0) links_.note_change_to(path);
  if (may_be_ours) call.first.path = path;
  return replaces || may_be_ours;
}

void SyscallDecoder::leave_on_memory(const Tracee& tracee, const Call& call, int64_t result) {
  if (call.rule->action == Action::sync_mapping) return synced_mapping(tracee, call, result);
  if (result < 0) return;
  const pid_t process = tracee.process();
  const auto address = static_cast<uint64_t>(result);
  const ByteRange addresses = pages_at(call.argument(0), call.argument(1));
  switch (call.rule->action) {
    case Action::map:
      mappings_.remove(process, pages_at(address, call.argument(1)));
      if (urings_.is_ring(call.before))
        return urings_.mapped(tracee, call.before, call.argument(5), address);
      if (call.first.path.empty()) return;
      return mappings_.add(process, address, call.first.path,
                           pages_at(call.argument(5), call.argument(1)),
                           (call.argument(2) & PROT_WRITE) != 0);
    case Action::unmap: return mappings_.remove(process, addresses);
    case Action::remap:
      return mappings_.move(process, addresses, pages_at(address, call.argument(2)),
                            (call.flags() & MREMAP_DONTUNMAP) != 0);
    case Action::protect: return mappings_.make_writable(process, addresses);
    default:
      // This advice punches a hole in the file.
      if (call.flags() == MADV_REMOVE)
        mappings_.find_changes_in(mappings_.pieces_in(process, addresses));
  }
}

// With ENOMEM, the parts of the range that are mapped have been synced.
void SyscallDecoder::synced_mapping(const Tracee& tracee, const Call& call, int64_t result) {
  if (result == -EINVAL || result == -EBUSY) return;
  const bool failed = result < 0 && result != -ENOMEM;
  for (const Mappings::Piece& piece :
       mappings_.pieces_in(tracee.process(), pages_at(call.argument(0), call.argument(1)))) {
    if (const std::optional<Inode> inode = mirror_.known(piece.id)) {
      mirror_.add_sync({.kind = Operation::Kind::sync,
                        .inode = *inode,
                        .range = piece.range,
                        .data_only = true,
                        .failed = failed},
                       call.start);
      if (failed) undo_unsynced_writes(mirror_, *inode, path_to(*piece.file));
    } else if (const Status status = examine(*piece.file); status && !failed) {
      outside_.synced(path_to(*piece.file), *status, {.range = piece.range, .data_only = true},
                      call.start);
    }
  }
}

}  // namespace recount::faults

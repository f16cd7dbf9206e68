// The part of SyscallDecoder for calls that change nothing: reads, stats, closes, opens that
// neither create nor truncate, and passes of libfiu points. They leave no operation, but they can
// be made to fail.

#include <fcntl.h>
#include <sys/uio.h>

#include <climits>

#include "faults/record/calls/data_changes.h"
#include "faults/record/calls/syscall_decoder.h"
#include "faults/record/hook/point_call.h"

namespace recount::faults {
namespace {

ByteRange range_to_read(const Tracee& tracee, const SyscallDecoder::Call& call) {
  const SyscallRule& rule = *call.rule;
  const bool has_offset =
      rule.offset != SyscallRule::kNone && call.argument(rule.offset) != ~uint64_t{0};
  const uint64_t begin =
      has_offset ? call.argument(rule.offset) : tracee.open_file(call.argument(0)).position;
  if (!rule.indirect) return {begin, begin + call.argument(2)};
  ByteRange range{begin, begin};
  for (const iovec& part :
       tracee.read_array<iovec>(call.argument(1), std::min<uint64_t>(call.argument(2), IOV_MAX)))
    range.end += part.iov_len;
  return range;
}

}  // namespace

bool SyscallDecoder::changes_nothing(const Call& call) {
  using enum SyscallRule::Action;
  const SyscallRule& rule = *call.rule;
  if (rule.action == write) return static_cast<int>(call.argument(0)) == kPointDescriptor;
  if (rule.action != open)
    return rule.action == look_up || rule.action == read || rule.action == close;
  return rule.flags != SyscallRule::kNone && !rule.indirect &&
         (call.flags() & (O_CREAT | O_TRUNC)) == 0 && (call.flags() & O_TMPFILE) != O_TMPFILE;
}

bool SyscallDecoder::enter_point(const Tracee& tracee, Call& call) {
  constexpr uint64_t kMaxNameBytes = 200;
  const std::string& glob = mirror_.options().point_glob;
  if (glob.empty()) return false;
  std::string name =
      printable(tracee.read_bytes(call.argument(1), std::min(call.argument(2), kMaxNameBytes)));
  if (!matches_glob(glob, name)) {
    mirror_.note_other_point(std::move(name));
    return false;
  }
  look();
  mirror_.note_pass(call.point.emplace(std::move(name)));
  call.runs_alone = false;
  return call.only_reads = call.is_only_for_result = true;
}

bool SyscallDecoder::enter_read(const Tracee& tracee, Call& call) {
  if (call.rule->action == SyscallRule::Action::write) return enter_point(tracee, call);
  if (!mirror_.options().stops_at_reads()) return false;
  call.first.path = locate(tracee, call, call.rule->first);
  call.before = examine(call.first.path);
  call.inode = mirror_.known(call.before);
  if (!call.inode || call.inode == kAboveRoot || !kind_of(*call.before)) return false;
  if (call.rule->action == SyscallRule::Action::close &&
      (tracee.open_file(call.argument(0)).flags & O_ACCMODE) == O_RDONLY)
    return false;
  if (call.rule->action == SyscallRule::Action::read) call.read = range_to_read(tracee, call);
  mirror_.note_output();
  call.runs_alone = false;
  return call.only_reads = call.is_only_for_result = true;
}

// A close fails to report that earlier writes have failed, just as a sync does. But a shell closes
// descriptors that it has never written through, and those have nothing to report.
void SyscallDecoder::lose_writes_of(const Tracee& tracee, const Call& close) {
  if (!writers_of_[*close.inode].contains({tracee.process(), close.argument(0)})) return;
  look();
  const size_t first = mirror_.trace_size();
  mirror_.add_sync({.kind = Operation::Kind::sync, .inode = *close.inode, .failed = true},
                   mirror_.now());
  undo_unsynced_writes(mirror_, *close.inode, close.first.path);
  add_stack(tracee, close, first);
}

}  // namespace recount::faults

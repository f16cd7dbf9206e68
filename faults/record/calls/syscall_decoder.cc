// The part of SyscallDecoder that every call passes, at its entry and at its exit. It does what is
// the same for all of them, and hands the rest on.

#include "faults/record/calls/syscall_decoder.h"

#include <fcntl.h>
#include <sys/mman.h>

#include <filesystem>

#include "base/text.h"

namespace recount::faults {
namespace {

using Action = SyscallRule::Action;

// A link at its end is not followed, unless it is one of those that stand for a descriptor. Empty
// if there is no way to it.
std::string real_name(const std::string& path) {
  const std::string folder = real_path(parent_path(path));
  std::error_code gone;
  if (matches_glob("/proc/*/fd", folder)) return std::filesystem::read_symlink(path, gone);
  return folder.empty() ? "" : join_path(folder, last_part(path));
}

// The real paths that a call is about to change; the trace itself goes by inodes. To open a file
// for writing is no change yet.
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
         (call.rule->action == Action::write &&
          (tracee.open_file(call.argument(call.rule->first.fd)).flags & O_APPEND) != 0);
}

CallKind kind_of_call(const SyscallRule& rule) {
  if (rule.syncs() || rule.action == Action::sync_all) return CallKind::sync;
  if (rule.acts_on_name() || rule.action == Action::attributes) return CallKind::name;
  if (rule.action == Action::read || rule.action == Action::look_up) return CallKind::read;
  if (rule.action == Action::open) return CallKind::open;
  return rule.action == Action::close ? CallKind::close : CallKind::write;
}

// For a call that has succeeded.
void note_reach(const SyscallDecoder::Call& call, const std::string& root, Reach& reach) {
  if (!call.rule->acts_on_name()) return;
  const std::string first = real_name(call.first.path);
  reach.crosses_edge |= first == root;
  if (call.second.path.empty()) return;
  const std::string second = real_name(call.second.path);
  const bool first_is_ours = is_within(root, first);
  const bool second_is_ours = is_within(root, second);
  reach.crosses_edge |= second == root || first_is_ours != second_is_ours;
  if (call.rule->action == Action::rename && first_is_ours && !second_is_ours)
    reach.moved_out.insert(second);
}

}  // namespace

SyscallDecoder::SyscallDecoder(const Disk& disk, const RecordOptions& options, Trace& trace)
    : mirror_(disk, options, trace),
      outside_(mirror_),
      links_(mirror_, trace),
      names_(mirror_, outside_, links_),
      mappings_(mirror_, outside_),
      effects_(mirror_, outside_, names_),
      aio_(mirror_, effects_),
      urings_(mirror_, effects_) {
  mirror_.names().for_each_named([&](Inode inode) {
    if (disk.kind_of(inode) == Node::Kind::symlink) links_.consider(inode);
  });
}

void SyscallDecoder::poll(const Tracee& tracee) {
  aio_.poll(tracee);
  urings_.poll(tracee);
}

void SyscallDecoder::look() {
  mirror_.note_output();
  mappings_.find_stores();
}

std::optional<SyscallDecoder::Call> SyscallDecoder::enter(const Tracee& tracee) {
  const std::optional<Tracee::Syscall> syscall = tracee.entering();
  if (!syscall) return std::nullopt;
  if (syscall->rule == kForeignCall) refuse_to_follow("a 32-bit program");
  const SyscallRule* rule = rule_of_call(syscall->rule, syscall->arguments);
  if (rule == nullptr) return std::nullopt;
  // Completions come before the output, which may be the answer that they allowed.
  poll(tracee);
  effects_.bind_new_files();

  Call call{.rule = rule, .syscall = *syscall};
  if (mirror_.options().lists_lookups) note_lookups(tracee, call);
  if (changes_nothing(call))
    return enter_read(tracee, call) ? std::optional(std::move(call)) : std::nullopt;
  StackPtr stack;
  const auto take_stack = [&] {
    if (!stack && mirror_.options().takes_stacks) stack = stacks_.of(tracee, call.syscall.pointers);
    return stack;
  };
  bool matters = true;
  switch (call.rule->action) {
    case Action::aio_submit:
      look();
      call.runs_alone = false;  // it may wait for another tracee
      call.requests =
          aio_.submit(tracee, call.argument(0), call.argument(1), call.argument(2), take_stack);
      break;
    case Action::aio_destroy: aio_.destroy(tracee, call.argument(0)); return std::nullopt;
    case Action::uring_enter:
      look();
      urings_.enter(tracee, syscall->arguments, take_stack);
      return std::nullopt;
    case Action::uring_setup:
    case Action::uring_register: call.runs_alone = false; break;
    case Action::execute: look(); return std::nullopt;
    case Action::die: look(); break;
    case Action::unknown:
      return enter_unknown(tracee, call) ? std::optional(std::move(call)) : std::nullopt;
    default:
      matters = call.rule->acts_on_memory() ? enter_on_memory(tracee, call)
                                            : enter_on_files(tracee, call);
  }
  if (const BeforeChange& before_change = mirror_.options().before_change) {
    for (const std::string& path : paths_to_be_changed(tracee, call))
      before_change(path, only_adds(tracee, call));
  }
  if (!matters && mirror_.options().lists_lookups && call.before && S_ISREG(call.before->st_mode) &&
      call.rule->action != Action::open) {
    call.is_only_for_result = matters = true;
    call.runs_alone = false;
  }
  return matters ? std::optional(std::move(call)) : std::nullopt;
}

void SyscallDecoder::leave(const Tracee& tracee, const Call& call, int64_t result) {
  const Action action = call.rule->action;
  const auto count = static_cast<uint64_t>(std::max<int64_t>(result, 0));
  if (result == -ENOSPC || result == -EDQUOT) mirror_.note_lack_of_space();
  if (call.is_only_for_result) return;
  // The caller is still stopped, so no output until now can have relied on its call.
  poll(tracee);
  mirror_.note_output();
  const size_t first = mirror_.trace_size();
  if (action == Action::aio_submit) {
    return aio_.submitted(tracee, call.argument(0), call.requests, count);
  }
  if (call.rule->acts_on_memory()) return leave_on_memory(tracee, call, result);
  if (action == Action::sync || action == Action::sync_all) {
    synced(call, result);
    return add_stack(tracee, call, first);
  }
  if (result < 0) return;
  if (action == Action::unknown) return note_unknown(call);
  if (action == Action::uring_setup) return urings_.set_up(tracee, call.syscall.arguments, count);
  if (action == Action::uring_register)
    return urings_.registered(tracee, call.syscall.arguments, count);
  if (mirror_.options().lists_calls) note_reach(call, mirror_.root(), mirror_.reach());
  leave_on_files(tracee, call, count);
  mirror_.join_since(first);
  add_stack(tracee, call, first);
}

void SyscallDecoder::add_stack(const Tracee& tracee, const Call& call, size_t first) {
  StackPtr stack;
  for (size_t i = first; mirror_.options().takes_stacks && i < mirror_.trace_size(); ++i) {
    Operation& operation = mirror_.operation(i);
    if (operation.kind == Operation::Kind::output || operation.was_outside) continue;
    if (!stack) stack = stacks_.of(tracee, call.syscall.pointers);
    operation.stack = stack;
  }
}

FailableCall SyscallDecoder::describe(const Call& call) const {
  if (call.point)
    return {.name = "fiu_fail",
            .kind = CallKind::point,
            .position = mirror_.trace_size(),
            .path = *call.point};
  const Action action = call.rule->action;
  const std::optional<DirectoryEntry>& entry =
      call.first.entry ? call.first.entry : call.second.entry;
  return {.name = call.rule->name,
          .kind = kind_of_call(*call.rule),
          .position = mirror_.trace_size(),
          .step = mirror_.options().steps_begun ? mirror_.options().steps_begun() : 0,
          .path = entry ? mirror_.path_of(*entry) : mirror_.path_of(call.inode.value_or(0)),
          .inode = call.inode,
          .needs_space = action == Action::write || action == Action::allocate ||
                         action == Action::rename || (entry && !call.before),
          .can_be_short = call.rule->counted && call.short_count() > 0,
          .read = call.read};
}

void SyscallDecoder::lost(pid_t process, bool may_have_stored) {
  if (may_have_stored) mirror_.note_output();
  mappings_.lost(process, may_have_stored);
  aio_.lost(process);
  urings_.unmapped(process, {});
  stacks_.forget(process);
}

void SyscallDecoder::finish() {
  effects_.bind_new_files();
  effects_.catch_up_with_abandoned();
  mirror_.finish();
}

}  // namespace recount::faults

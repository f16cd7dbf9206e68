// Turns system calls into operations, or hands them to the part that does.
//
// The decoder makes a plain write itself. What any other has written is read back from the file,
// which is exact because the tracer runs the calls that change files one at a time. Before each
// call that matters, the decoder looks for what has happened with no call: completed requests, and
// stores through mappings.

#pragma once

#include "faults/record/async/uring.h"
#include "faults/record/mappings.h"
#include "faults/stacks/stacks.h"
#include "faults/tracee/syscalls.h"
#include "faults/tracee/tracee.h"

namespace recount::faults {

class SyscallDecoder {
 public:
  // A call that matters, between its entry and its exit.
  struct Call {
    const SyscallRule* rule = nullptr;
    Tracee::Syscall syscall;
    Place first;  // their paths lead through /proc
    Place second;
    Descriptor file;                     // the tracee's own, for `first`, if it could be borrowed
    Status before;                       // of `first`
    std::optional<Inode> inode;          // the same
    Completed start;                     // of a sync
    Aio::Batch requests;                 // of io_submit()
    std::optional<std::string> written;  // by perform()
    std::optional<DirectWrite> direct;
    std::optional<ByteRange> read;
    std::optional<std::string> point;
    bool runs_alone = true;
    bool is_only_for_result = false;  // nothing else about it matters
    bool is_recorded = false;         // it changes or syncs something in the recorded directory
    bool only_reads = false;          // there, and so matters only if it is made to fail

    Status examine_first() const { return file.get() >= 0 ? examine(file) : examine(first.path); }
    uint64_t argument(int index) const { return syscall.arguments.at(index); }
    // About half of its count. The kernel refuses a direct write that is not aligned.
    uint64_t short_count() const {
      const uint64_t unit = !direct ? 1 : argument(2) % 4096 == 0 ? 4096 : 512;
      return argument(2) / 2 / unit * unit;
    }
    uint64_t flags() const { return rule->flags == SyscallRule::kNone ? 0 : argument(rule->flags); }
  };

  SyscallDecoder(const Disk& disk, const RecordOptions& options, Trace& trace);

  // Nothing if its exit does not matter.
  std::optional<Call> enter(const Tracee& tracee);
  // Makes a plain write in the tracee's stead, which spares the stop at its exit. Nothing if the
  // tracee has to make the call itself.
  std::optional<int64_t> perform(const Tracee& tracee, Call& call) const;
  void leave(const Tracee& tracee, const Call& call, int64_t result);

  // At the entry of a close that is to fail.
  void lose_writes_of(const Tracee& tracee, const Call& close);

  // Both for one that is recorded or only reads, at its entry. The second adds what it is about to
  // write.
  FailableCall describe(const Call& call) const;
  FailableCall describe_in_full(const Tracee& tracee, const Call& call) const;

  // Takes the asynchronous requests that have completed. Any stopped tracee will do.
  void poll(const Tracee& tracee);
  void forked(pid_t parent, pid_t child) { mappings_.forked(parent, child); }
  // It has ended, or become another program. With `may_have_stored`, it ran on after its last call.
  void lost(pid_t process, bool may_have_stored);
  void forget_thread(pid_t tid) { files_.forget(tid); }
  void finish();

 private:
  void look();
  void add_stack(const Tracee& tracee, const Call& call, size_t first);

  static std::string locate(const Tracee& tracee, const Call& call, SyscallRule::Place place);

  // These are in read_calls.cc.
  static bool changes_nothing(const Call& call);
  bool enter_point(const Tracee& tracee, Call& call);
  bool enter_read(const Tracee& tracee, Call& call);

  // These are in file_calls.cc.
  void note_lookups(const Tracee& tracee, const Call& call);
  bool enter_on_files(const Tracee& tracee, Call& call);
  bool enter_write(const Tracee& tracee, Call& call);
  bool enter_unknown(const Tracee& tracee, Call& call) const;
  void note_unknown(const Call& call);
  void note_clone(const Tracee& tracee, const Call& call);
  void leave_on_files(const Tracee& tracee, const Call& call, uint64_t result);
  void opened(const Tracee& tracee, const Call& call, uint64_t fd);
  void resized(const Call& call);
  void allocated(const Call& call);
  void written(const Tracee& tracee, const Call& call, uint64_t count);
  Slice read_back(const Call& call, const std::string& name, ByteRange range);
  void printed(const Tracee& tracee, const Call& call, uint64_t count);
  void synced(const Call& call, int64_t result);
  void changed_attributes(const Call& call, const struct stat& after);
  bool is_outside_file(const Call& call) const {
    return !call.inode && outside_.may_come_in(call.before);
  }
  Operation change_by(const Call& call) const;

  // And these in memory_calls.cc.
  bool enter_on_memory(const Tracee& tracee, Call& call);
  void leave_on_memory(const Tracee& tracee, const Call& call, int64_t result);
  bool enter_map(const Tracee& tracee, Call& call);
  void synced_mapping(const Tracee& tracee, const Call& call, int64_t result);

  Mirror mirror_;
  Outside outside_;
  OutwardLinks links_;
  NameChanges names_;
  Mappings mappings_;
  AsyncEffects effects_;
  Aio aio_;
  Urings urings_;
  Stacks stacks_;
  BorrowedFiles files_;
  // The descriptors, with their processes, through which each file was written since its last sync.
  std::map<Inode, std::set<std::pair<pid_t, uint64_t>>> writers_of_;
  const bool may_perform_ = Tracee::can_change_calls() && !has_size_limit(0);
};

}  // namespace recount::faults

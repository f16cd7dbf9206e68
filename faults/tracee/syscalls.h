// The system calls that the recorder follows, as one table. The seccomp filter is made from it and
// hands back the index of the row, so decoding needs no system call numbers.

#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "base/file.h"

namespace recount::faults {

// A system call that the recorder stops at, and which of its arguments says what.
struct SyscallRule {
  enum class Action : uint8_t {
    open,
    make,  // mkdir, symlink, mknod
    link,
    unlink,
    rename,
    write,
    truncate,
    allocate,
    reflink,
    attributes,
    sync,
    sync_all,
    map,
    unmap,
    remap,
    rearrange,
    protect,
    advise,
    sync_mapping,
    aio_submit,
    aio_destroy,
    uring_setup,
    uring_enter,
    uring_register,
    execute,
    // These three change nothing, and are followed only on request.
    look_up,
    read,
    close,
    sleep,    // `offset` is the argument that points to its time
    die,      // kill and exit_group, which could cut another thread's call short
    unknown,  // it may act on the file that its first arguments name
  };
  static constexpr int8_t kNone = -1;

  // A path and the directory descriptor that it starts from, or a descriptor alone.
  struct Place {
    int8_t fd = kNone;
    int8_t path = kNone;
  };

  const char* name;
  Action action;
  Place first;
  Place second;
  int8_t offset = kNone;
  int8_t flags = kNone;
  bool indirect = false;  // the offset, open's flags or a read's sizes are behind a pointer
  bool counted = false;   // the third argument is a count of bytes
  bool data_only = false;
  bool may_clone = false;  // from the descriptor in the first argument
  bool sets_time = false;
  bool stops_at_link = false;
  int16_t number = kNone;  // of a call that libseccomp may not know, the same on every architecture

  bool writes_from_memory() const {
    return std::string_view(name).find("write") != std::string_view::npos;
  }
  bool syncs() const { return action == Action::sync || action == Action::sync_mapping; }
  bool acts_on_memory() const {
    return action == Action::map || action == Action::unmap || action == Action::remap ||
           action == Action::rearrange || action == Action::protect || action == Action::advise ||
           action == Action::sync_mapping;
  }
  // On a name, and not on what a symbolic link of that name leads to.
  bool acts_on_name() const {
    return action == Action::make || action == Action::link || action == Action::unlink ||
           action == Action::rename;
  }
};

// For a stop of the filter, which gives the index. Null if that call cannot matter.
const SyscallRule* rule_of_call(uint32_t index, std::span<const uint64_t> arguments);
const SyscallRule* rule_with_number(int number);  // null if there is none

// In place of an index: a call by the conventions of another architecture.
constexpr uint32_t kForeignCall = 0xffff;

// Makes a process and its descendants stop for their tracer at those calls, and tell it the index
// of the rule.
class Filter {
 public:
  enum class Purpose : uint8_t {
    recording,
    listing_lookups,
    failing_reads,  // lookups too, and each read, open and close
    watching,       // only calls that can change a file's contents stop, and for a listener
    waking,         // only sleeps do
  };
  // Compiling takes milliseconds, so it is done once, and before the fork.
  static const Filter& compiled(Purpose purpose);
  void install() const;
  Descriptor install_with_listener() const;  // negative if that is not allowed

 private:
  explicit Filter(Purpose purpose);
  long load(unsigned long flags) const;

  std::string program_;
};

}  // namespace recount::faults

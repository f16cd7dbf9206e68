// Calls on the recorded directory that are made to go wrong.

#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "base/text.h"

namespace recount::faults {

// Stored in images: the numbers must not change.
enum class CallKind : uint8_t {
  sync = 0,
  write = 1,  // or any other change of a file's contents or size
  read = 2,   // of a file, a directory or a link, or a stat
  open = 3,
  close = 4,  // of a file that is open for writing
  name = 5,   // a change of names or attributes
  point = 6,  // no call, but a pass of one of the program's own libfiu points
};
constexpr auto kCallKindNames = std::to_array<Named<CallKind>>({{CallKind::sync, "sync"},
                                                                {CallKind::write, "write"},
                                                                {CallKind::read, "read"},
                                                                {CallKind::open, "open"},
                                                                {CallKind::close, "close"},
                                                                {CallKind::name, "name"},
                                                                {CallKind::point, "point"}});

// A glob is for a path below the root, or for its last part. One that starts with / is only for the
// path. Either also takes all that lies below what it names.
bool names_path(const std::string& glob, const std::string& path);
std::string glob_for(std::string_view path);  // and nothing else

struct CallPattern {
  CallKind kind = CallKind::sync;
  std::string glob;  // empty: any file

  bool takes(CallKind other, const std::string& path) const {
    return other == kind && (glob.empty() || names_path(glob, path));
  }
  RECOUNT_FIELDS(kind, glob)
};

using CallPatterns = std::vector<CallPattern>;

// Whether they take calls that change nothing, at which a program is not stopped otherwise.
bool takes_reads(const CallPatterns& patterns);

struct Injection {
  // Stored in images: the numbers must not change.
  enum class Failure : uint8_t { io_error = 0, no_space = 1, interrupted = 2, short_write = 3 };
  static constexpr std::array kFailures{Failure::io_error, Failure::no_space, Failure::interrupted,
                                        Failure::short_write};

  uint64_t after_calls = 0;             // that many go well first, and then one fails
  bool syncs_only = false;              // in place of `among`, in images of formats 1 and 2
  Failure failure = Failure::io_error;  // the last two mean EIO for a call that is no write
  uint64_t from_step = 0;               // of a generation; calls before it has begun do not count
  CallPatterns among;                   // the calls that count. Empty: each change and each sync
  std::optional<ByteRange> bad_range;   // then each of them that reads from it fails, and no other

  RECOUNT_FIELDS(after_calls, syncs_only, failure, from_step, among, bad_range)
};

}  // namespace recount::faults

#pragma once

#include <memory>

#include "faults/record/calls/data_changes.h"
#include "faults/tracee/tracee.h"

namespace recount::faults {

// An open file that asynchronous requests refer to.
struct RequestedFile {
  std::optional<Inode> inode;  // if it is recorded
  Status status;
  std::string path;     // by which this process reaches it
  Descriptor held{-1};  // so that the path outlasts the program's descriptor and the file's name
  int fd = -1;          // the program's
  uint64_t flags = 0;
  uint64_t position = 0;
  std::optional<uint64_t> opened_by;  // the request that will fill in the above

  void hold();
  static std::shared_ptr<RequestedFile> of(const Mirror& mirror, const Tracee& tracee, uint64_t fd);
};

// Something that a program has asked of Linux AIO or io_uring, in the words of neither.
struct AsyncRequest {
  enum class Action : uint8_t {
    other,  // it changes no file, but others may wait for it
    write,
    sync,
    allocate,
    truncate,
    open,
    make_directory,
    make_symlink,
    link,
    unlink,
    rename,
  };

  uint64_t tag = 0;  // by which its completion names it; several may have the same
  Action action = Action::other;
  std::shared_ptr<RequestedFile> file;

  std::optional<uint64_t> offset;  // none: at the file's position
  uint64_t length = 0;
  // Of a write. None if an earlier request has yet to fill the buffer: then it is read back.
  std::optional<std::string> data;
  uint64_t buffer = 0;  // its address, unless there are several
  ByteRange range;      // of a sync
  uint64_t flags = 0;   // those of the system call that does the same
  bool data_only = false;

  // Absolute. `source` is what is renamed or linked, or what a symbolic link says.
  std::string path;
  std::string source;

  std::optional<uint64_t> after;  // the request that it is linked to
  bool links_hard = false;        // its chain goes on even if it fails
  bool gives_zero = false;        // when it succeeds, though it changes no file
  bool drains = false;            // it waits for all before it, and all after it wait for it
  bool is_silent = false;         // there is no completion if it succeeds

  StackPtr stack;
};

// The bytes at `address`, or with `is_vector` those of `count` iovecs there. Sets the length too.
void read_buffers(const Tracee& tracee, uint64_t address, uint64_t count, bool is_vector,
                  bool takes_data, AsyncRequest& into);

}  // namespace recount::faults

// Turns the starts and ends of asynchronous requests into operations.
//
// A write can reach the disk from its start, so it enters the trace there, and is corrected if it
// turns out short. A sync enters at its end, and covers what was complete at its start. The rest
// enter at their ends. The kernel may be several requests further on by then, so names are looked
// up in the mirror and not in the real directory.

#pragma once

#include <memory>

#include "faults/record/calls/data_changes.h"
#include "faults/record/calls/name_changes.h"
#include "faults/record/calls/write_modes.h"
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

class AsyncEffects {
 public:
  struct Work {
    AsyncRequest request;
    std::optional<Mirror::Flight> flight;
    Completed start;
  };

  AsyncEffects(Mirror& mirror, Outside& outside, NameChanges& names)
      : mirror_(mirror), outside_(outside), names_(names) {}

  // Whether requests on this file concern the recorder.
  bool matters(const RequestedFile& file) const;

  void start(Work& work);
  void finish(Work& work, int64_t result, const Tracee& owner);
  void abandon(const Work& work);

  // Finds the real files that requests have created, by the names that they have now.
  void bind_new_files();
  // When the program has ended: adds what abandoned requests did after all.
  void catch_up_with_abandoned();

 private:
  void start_write(Work& work);
  void finish_write(Work& work, uint64_t written_bytes, const Tracee& owner);
  std::string read_back(const AsyncRequest& request, uint64_t count, const Tracee& owner) const;
  void add_sync(const RequestedFile& file, Operation sync, const Completed& start);
  void finish_sync(const Work& work, int64_t result);
  void finish_open(const AsyncRequest& request, int64_t fd, const Tracee& owner);
  void finish_on_names(const AsyncRequest& request);
  std::optional<Inode> make(const Place& place, Node::Kind kind, std::string_view content = "");
  Place place_of(const std::string& path) const { return {path, mirror_.entry_by_names(path)}; }
  Operation change_to(Inode inode) const;

  Mirror& mirror_;
  Outside& outside_;
  NameChanges& names_;
  std::map<Inode, size_t> unbound_;  // with the index of their creation
  std::set<Inode> abandoned_;
};

}  // namespace recount::faults

#pragma once

#include <poll.h>
#include <sched.h>
#include <sys/types.h>

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "base/error.h"
#include "base/file.h"
#include "base/os/waiting.h"

namespace recount {

// Makes SIGINT, SIGTERM and SIGHUP set a flag that this process and its later children share.
// Waits here then return early, so that callers can wind down and destructors run.
void catch_interrupts();
bool interrupted();

// Thrown where work cannot go on after an interrupt. Whoever has results catches it and reports
// them.
struct Interrupted {};

// Runs work that only improves a finding, and so must not take the finding with it if it fails.
// Returns the error, if there was one. An interrupt is none: the summary tells of that.
template <class Work>
std::optional<Error> best_effort(Work work) {
  try {
    work();
  } catch (const Interrupted&) {
    return std::nullopt;
  } catch (const std::exception& error) {
    return as_error(error);
  }
  return std::nullopt;
}

// While one lives, this process and its children act as if they had been interrupted.
class StopRequest {
 public:
  StopRequest();
  StopRequest(const StopRequest&) = delete;
  StopRequest& operator=(const StopRequest&) = delete;
  ~StopRequest();
};

// The index of a descriptor that can be read; nothing at the limit or on an interrupt.
std::optional<size_t> wait_readable(const std::vector<int>& fds, const TimeLimit& limit);
// The same for any events. Of several that are ready, it gives the first.
std::optional<size_t> wait_ready(std::vector<pollfd> polled, const TimeLimit& limit);

// How a process ended.
struct Exit {
  int status = 0;
  int signal = 0;
  bool timed_out = false;  // then it was killed for that

  static Exit from_wait_status(int wait_status);
  bool succeeded() const { return status == 0 && signal == 0; }
  std::string describe() const;  // "died of SIGSEGV", "exited with status 1"
  RECOUNT_FIELDS(status, signal, timed_out)
};

// One end of a two-way pipe of messages.
class Channel {
 public:
  static std::pair<Channel, Channel> make_pair();

  // A message to a peer that has gone is dropped; receive() tells of that.
  void send(std::string_view message);
  // Nothing when the peer has gone, at the limit, or on an interrupt.
  std::optional<std::string> receive(const TimeLimit& limit = {});
  // The same, but an interrupt does not end the wait.
  std::optional<std::string> receive_patiently();

  void close() { fd_ = Descriptor(); }
  int fd() const { return fd_.get(); }

 private:
  explicit Channel(int fd) : fd_(fd) {}

  Descriptor fd_;
};

// Owns a descriptor that forked processes keep, until they become another program.
class InheritedDescriptor {
 public:
  explicit InheritedDescriptor(Descriptor fd);
  InheritedDescriptor(const InheritedDescriptor&) = delete;
  InheritedDescriptor& operator=(const InheritedDescriptor&) = delete;
  ~InheritedDescriptor();

  int get() const { return fd_.get(); }

 private:
  Descriptor fd_;
};

// Forks a process that runs `body` and exits without running the parent's destructors. It leads a
// process group, dies with the calling thread, and has only the standard streams, `keep_fd` and
// inherited descriptors.
// The caller must never have opened RocksDB, whose threads do not survive a fork.
pid_t fork_process(const std::function<void()>& body, int keep_fd = -1);

// Replaces this process with a program, searched for in $PATH.
[[noreturn]] void exec_program(const std::vector<std::string>& command);

// Owns a forked process and a channel to it. Its process group ends with it.
class Child {
 public:
  explicit Child(const std::function<void(Channel&)>& body);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() { kill(); }

  pid_t pid() const { return pid_; }
  Channel& channel() { return *channel_; }
  Exit wait(const TimeLimit& limit = {});  // kills it at the limit or on an interrupt
  Exit kill();

 private:
  pid_t pid_ = 0;
  std::optional<Channel> channel_;
  std::optional<Exit> exit_;
};

// A descriptor that becomes readable when the process has ended.
Descriptor watch_process(pid_t pid);
// Of the process that such a descriptor watches. Negative if that is not allowed.
Descriptor copy_descriptor(const Descriptor& process, int fd);

// Zeroed memory that this process shares with the children that it forks afterwards. Only the
// pages that are touched take room.
class SharedMemory {
 public:
  explicit SharedMemory(size_t size_bytes);
  SharedMemory(const SharedMemory&) = delete;
  SharedMemory& operator=(const SharedMemory&) = delete;
  ~SharedMemory();

  char* data() const { return data_; }

 private:
  char* data_;
  size_t size_bytes_;
};

// For a process that recovers one state after another. Or else each recovery gives its memory back,
// and the next pays the page faults again. Anything above `largest_bytes` is still mapped afresh.
void keep_freed_memory(int largest_bytes);

uint64_t usable_cores();

// While one lives, this thread and what it starts stay on the core that it is on. Processes that
// only ever take turns are faster there than spread over idle cores.
class OneCore {
 public:
  OneCore();
  OneCore(const OneCore&) = delete;
  OneCore& operator=(const OneCore&) = delete;
  ~OneCore();

 private:
  cpu_set_t before_{};
  bool is_pinned_ = false;
};

// Lets a child run just where this thread may.
void share_cores_with(pid_t child);

// A file in the /proc directory of a process or thread. Negative or empty if that has gone.
Descriptor open_about(pid_t pid, std::string_view file);
std::string read_about(pid_t pid, std::string_view file);

std::vector<pid_t> all_processes();
// Of all its threads. The list is sure only while the parent is stopped.
std::vector<pid_t> children_of(pid_t parent);

}  // namespace recount

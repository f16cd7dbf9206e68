#pragma once

#include <sys/stat.h>
#include <sys/types.h>

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/file.h"

namespace recount::faults {

using Status = std::optional<struct stat>;  // as examine() gives it

inline uint64_t size_of(const Status& status) {
  return status ? static_cast<uint64_t>(status->st_size) : 0;
}

// A thread that is stopped under ptrace. If it has been killed meanwhile, reads give nothing.
class Tracee {
 public:
  Tracee(pid_t tid, pid_t process) : tid_(tid), process_(process) {}
  pid_t tid() const { return tid_; }
  pid_t process() const { return process_; }
  // A thread through which to read that process's memory. It need not be stopped for that.
  Tracee or_leader_of(pid_t other) const {
    return other == process_ ? *this : Tracee(other, other);
  }

  struct Family {
    pid_t process = 0;
    pid_t parent = 0;
  };
  static Family family_of(pid_t tid);
  bool would_die_of(int signal) const;

  using Pointers = std::pair<uint64_t, uint64_t>;  // to the instruction, and to the stack
  struct Syscall {
    uint32_t rule = 0;  // what the seccomp filter returned
    uint64_t number = 0;
    std::array<uint64_t, 6> arguments{};
    Pointers pointers;
  };
  std::optional<Syscall> entering() const;
  std::optional<int64_t> returned() const;  // negative: minus an errno

  // At a call's entry: whether ptrace's access check keeps us from its files and memory.
  bool is_out_of_reach() const;

  // These end where the memory does.
  std::string read_bytes(uint64_t address, uint64_t count) const;
  std::string read_string(uint64_t address) const;
  template <class T>
  std::vector<T> read_array(uint64_t address, uint64_t count) const {
    std::vector<T> items(count);
    items.resize(read_into(address, items.data(), count * sizeof(T)) / sizeof(T));
    return items;
  }
  template <class T>
  std::optional<T> read(uint64_t address) const {
    T item{};
    return read_into(address, &item, sizeof item) == sizeof item ? std::optional(item)
                                                                 : std::nullopt;
  }

  // Paths through /proc, by which this process reaches the tracee's files.
  std::string descriptor_path(uint64_t fd) const;
  std::string argument_path(uint64_t directory_fd, uint64_t address) const;
  std::string descriptor_target(uint64_t fd) const;  // what the first of those is a link to

  struct OpenFile {
    uint64_t position = 0;
    uint64_t flags = 0;

    static OpenFile of(const Descriptor& file);
  };
  OpenFile open_file(uint64_t fd) const;

  // Linux had no neutral way to change a call until 6.16, so these know x86-64 and AArch64.
  static bool can_change_calls();
  void skip_call() const;                     // at entry
  void answer_call(int64_t result) const;     // the same, and it returns that
  void set_count(uint64_t size_bytes) const;  // the third argument
  void set_result(int64_t result) const;      // at exit

 private:
  size_t read_into(uint64_t address, void* into, size_t size_bytes) const;

  pid_t tid_;
  pid_t process_;
};

bool has_size_limit(pid_t process);  // on the files that it writes; 0 is this process

bool has_any_flag(int fd, int flags);  // of those that chattr sets

// Throws if the file cannot be opened. `name` is for the message.
Descriptor open_to_read_back(const std::string& path, const std::string& name);

// Quick ways to a tracee's files. A path through /proc costs more than the call that is recorded.
class BorrowedFiles {
 public:
  // The tracee's very open file, with its position. Negative where the kernel does not allow that.
  // It has to be closed before the tracee goes on, or the tracee's locks would outlast its close().
  Descriptor borrow(const Tracee& tracee, uint64_t fd);
  void forget(pid_t tid) { threads_.erase(tid); }

  // To read the file that `path` leads to. It lasts until the next call. `name` is for errors.
  int reader_of(const FileId& file, const std::string& path, const std::string& name);
  void close_readers() { readers_.clear(); }  // so that a removed file does not live on

 private:
  std::map<pid_t, Descriptor> threads_;
  std::map<FileId, Descriptor> readers_;
};

}  // namespace recount::faults

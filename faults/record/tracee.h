#pragma once

#include <sys/stat.h>
#include <sys/types.h>

#include <array>
#include <cstdint>
#include <optional>
#include <string>

namespace recount::faults {

// A thread that is stopped under ptrace. If it has been killed meanwhile, reads give nothing.
class Tracee {
 public:
  explicit Tracee(pid_t tid) : tid_(tid) {}
  pid_t tid() const { return tid_; }

  struct Syscall {
    uint32_t rule = 0;  // what the seccomp filter returned
    std::array<uint64_t, 6> arguments{};
  };
  std::optional<Syscall> entering() const;
  std::optional<int64_t> returned() const;  // negative: minus an errno

  std::optional<uint64_t> read_word(uint64_t address) const;

  // Paths through /proc, by which this process reaches the tracee's files.
  std::string descriptor_path(uint64_t fd) const;
  std::string argument_path(uint64_t directory_fd, uint64_t address) const;

  struct OpenFile {
    uint64_t position = 0;
    uint64_t flags = 0;
  };
  OpenFile open_file(uint64_t fd) const;

  // Linux had no neutral way to change a call until 6.16, so these know x86-64 and AArch64.
  static bool can_change_calls();
  void skip_call() const;                     // at entry
  void set_count(uint64_t size_bytes) const;  // the third argument
  void set_result(int64_t result) const;      // at exit

 private:
  std::string read_string(uint64_t address) const;

  pid_t tid_;
};

}  // namespace recount::faults

#pragma once

#include <optional>
#include <string>

#include "base/os/process.h"
#include "torture/programs/leftovers.h"
#include "torture/programs/workplace.h"

namespace recount::torture {

// One of the user's commands, running under `sh -c` with no input. It leads a process group, which
// ends with it, or with this process.
class ShellCommand {
 public:
  struct Start {
    std::string text;
    std::string directory = ".";
    std::string log_path;                    // for all that it prints
    std::optional<std::string> output_path;  // if its standard output is to be kept apart
  };

  ShellCommand(const Start& start, const Surroundings& surroundings);
  ShellCommand(const ShellCommand&) = delete;
  ShellCommand& operator=(const ShellCommand&) = delete;
  ~ShellCommand() { kill(); }

  int fd() const { return watch_.get(); }  // readable once the shell has ended
  bool has_ended() const { return wait_readable({fd()}, Clock::now()).has_value(); }

  Exit wait(const TimeLimit& limit);  // kills it then, or on an interrupt
  Exit kill();
  void refuse_prompt() const;  // throws if it waits for the terminal, as wait() does

  // Sends SIGTERM to the whole group. False if some of it was still there at the limit.
  bool terminate(const TimeLimit& limit);

 private:
  bool reap_group(int flags);
  void reap_orphans() const;

  const std::string text_;
  pid_t pid_ = 0;
  Descriptor watch_;
  Descriptor lifeline_;
  std::optional<SharedMemoryRemover> remover_;  // if it looks at a crash state
  std::optional<Exit> exit_;
  bool is_gone_ = false;
};

// The last few lines of a file, as they may be shown.
std::string last_lines_of(const std::string& path, const Surroundings& surroundings);
std::string on_one_line(std::string_view lines);

}  // namespace recount::torture

// A user's command, and what it leaves behind: processes, and the shared memory of those that are
// killed.

#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include <sys/types.h>

#include "base/os/process.h"
#include "torture/harness/workplace.h"

namespace recount::torture {

// Makes this process the parent of all that its children leave behind. Only then can it wait for
// the whole of a command, and end what has left its group.
void adopt_orphans();

// A server removes its shared memory as it stops, and one that is killed cannot. So before a kill,
// this removes what the process and its descendants have mapped, if that was made after this
// object.
class SharedMemoryRemover {
 public:
  SharedMemoryRemover();

  void remove_for_process(pid_t pid) const;
  void remove_for_group(pid_t group) const;

 private:
  int64_t made_ns_;
};

// Kills and reaps every child of this process.
void end_all_children(const SharedMemoryRemover& remover);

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

// Runs a command in the state as system() would: with the user's input and terminal, with no time
// limit, and with Ctrl-C for it alone. Its standard output goes to `output`.
Exit run_attached(const std::string& text, const Surroundings& surroundings, int output);

// A command's log, in words that do not depend on where its copy of the state was.
std::string said_in(const std::string& path, const Surroundings& surroundings);
std::string on_one_line(std::string_view lines);

}  // namespace recount::torture

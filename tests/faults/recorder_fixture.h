#pragma once

#include <unistd.h>

#include <set>

#include "base/text.h"
#include "faults/disk/crash_states.h"
#include "faults/record/recorder.h"
#include "tests/support/program.h"

namespace recount::testing {

// Records a function, or a script, that runs in a directory d with a file f.
class Recorder : public ProgramTest {
 protected:
  Recorder() {
    make_directories(options.root);
    write("d/f", "old");
  }

  // Records, checks the trace against the directory, and lists it.
  std::string trace(const std::function<void()>& body) {
    disk.emplace(options.read_root(), faults::FileSystem::ext4);
    recording = record(*disk, options, [&] {
      if (::chdir(options.root.c_str()) == 0) body();
    });
    std::vector<std::string> lines;
    for (const faults::Operation& operation : recording.operations) {
      disk->apply(operation);
      lines.push_back(operation.describe());
    }
    check_complete(*disk, options);
    EXPECT_TRUE(recording.exit.succeeded()) << recording.exit.describe();
    return join(lines, "; ");
  }
  std::string trace_shell(const std::string& script) {
    return trace([&] { exec_program({"sh", "-ec", script}); });
  }

  // What the file holds after a power loss at the end that loses all it can.
  std::string durable(const std::string& name = "f") const {
    const Tree state = disk->after_power_loss(faults::all_lost(disk->dimensions()));
    return state.contains(name) ? state.at(name).content.bytes() : "(missing)";
  }

  faults::RecordOptions options{.root = path("d")};
  faults::Trace recording;
  std::optional<faults::Disk> disk;
};

}  // namespace recount::testing

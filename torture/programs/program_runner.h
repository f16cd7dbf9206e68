// Runs a user's program under the recorder, on the user's own directory.
//
// With --serve, the recorded process is a driver: it starts the server, waits until that is ready,
// runs the program as its client, and stops the server. So one trace has the server's file
// operations and the client's output, in their true order.

#pragma once

#include "torture/harness/workplace.h"
#include "torture/programs/program_past.h"
#include "torture/programs/program_settings.h"

namespace recount::torture {

class ProgramRunner {
 public:
  ProgramRunner(const ProgramSettings& settings, const std::string& folder)
      : settings_(settings), workplace_(folder) {}

  // The command of --setup, unrecorded. Throws if it fails.
  void set_up(const std::string& data);

  // `how` names the directory, which `disk` describes. With an injection this is a second run: it
  // is silent, and reads its input again if that is a file. Even an interrupt leaves a recording of
  // that, by which to tell whether others have changed its directory.
  ProgramRecording run(const faults::Disk& disk, const ProgramPast& past,
                       faults::RecordOptions how);

 private:
  struct Served;

  [[noreturn]] void become_program(const faults::RecordOptions& how,
                                   const Surroundings& around) const;
  Served drive_server(const faults::RecordOptions& how, const Surroundings& around) const;

  const ProgramSettings& settings_;
  Workplace workplace_;
};

}  // namespace recount::torture

// Each command is one file in this folder, with one struct that holds its options and has
//
//   void declare(OptionList& list);            // which option sets which member
//   Status run(const CommandLine& line);       // once they are set

#pragma once

#include "cli/options/command_line.h"
#include "cli/options/idle_options.h"
#include "cli/output/results.h"
#include "cli/output/terminal.h"

namespace recount::cli {

struct Command {
  Reference::Command reference;
  Status (*run)(const CommandLine&);
};

template <class Options>
Command make_command(std::string name, std::string description, std::string example) {
  Options options;
  OptionList list;
  options.declare(list);
  return {{std::move(name), std::move(description), std::move(example), with_common_options(list)},
          [](const CommandLine& line) {
            auto given = line.read<Options>();
            for (const Words& notes : {line.notes(), notes_on_idle_options(line)}) {
              for (const std::string& note : notes) complain(note);
            }
            return given.run(line);
          }};
}

Command torture_command();
Command explore_command();
Command exec_command();
Command sql_command();
Command compare_command();
Command replay_command();
Command shrink_command();
Command inspect_command();
Command report_command();
Command list_command();
Command generate_command();

}  // namespace recount::cli

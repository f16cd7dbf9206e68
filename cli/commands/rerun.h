// `replay --rerun`. An image keeps the state that the old code left, so only a new run of the same
// work can show that a missing sync is mended. An image is untrusted, so the user names the work.

#pragma once

#include "cli/commands/program_run.h"
#include "torture/sql/findings/sql_image.h"

namespace recount::cli {

struct RerunOptions {
  bool is_wanted = false;
  torture::Campaign campaign;
  CampaignOptions common{.out = "reruns"};
  std::string script;

  // The program comes last, so this does.
  void declare(OptionList& list, torture::Settings& of_databases, torture::Program& program);

  // One run of the program serves all of the images. Their causes are tried first.
  Status rerun_program(const Words& images, torture::ProgramSettings settings,
                       const Results& results) const;

  // The image of its statements' first failure today, or itself with the verdict ok.
  torture::SqlImage rerun_statements(torture::SqlImage image, const torture::Settings& local) const;
};

}  // namespace recount::cli

#include "cli/commands/program_run.h"

#include "torture/programs/program_runner.h"
#include "torture/programs/user_directory.h"

namespace recount::cli {
namespace {

void set_up(const torture::ProgramSettings& settings) {
  const Scratch scratch;
  torture::ProgramRunner(settings, scratch.path("run")).set_up(settings.program.real_path);
}

}  // namespace

void add_program_options(OptionList& list, torture::Program& program) {
  list.text("--setup", "COMMAND", program.setup, "Fills DIR first, and is not recorded")
      .text("--resume", "COMMAND", program.resume, "Runs in place of PROGRAM after a crash")
      .text("--point", "GLOB", program.point_glob, "Also crash at the program's own libfiu points")
      .flag("--terminal", program.uses_terminal,
            "Give the program a terminal for its output, so that it holds none back")
      .value(
          "--ignore", "GLOB", "Files to leave out of every state",
          [&program](const std::string& given) { program.ignored.push_back(given); },
          OptionList::Count::many);
}

Status run_on_program(torture::Campaign& campaign, torture::ProgramSettings& settings,
                      torture::ProgramSearch::Source source, const CampaignOptions& options,
                      const Results& results) {
  torture::Program& program = settings.program;
  campaign.point_glob = program.point_glob;
  std::optional<Scratch> own;
  if (program.directory.empty() && !source.saved)
    program.directory = own.emplace(Scratch::Medium::disk).path("data");
  if (!source.saved) torture::refuse_directory_left_aside(program.directory);
  if ((own || !program.setup.empty()) && !exists(program.directory))
    make_directories(program.directory);
  program.real_path = program.directory.empty() ? source.saved->recording.own_directory
                                                : absolute_path(program.directory);
  std::optional<torture::DirectoryLock> lock;
  if (!source.saved && is_directory(program.directory)) lock.emplace(program.directory);
  program.own_files = torture::own_files_in(program.real_path, options.out);
  // Even the kills of a program are taken from a trace.
  const CampaignRun campaign_run(campaign, options, results, settings.file_system, true);
  if (!source.saved && !is_directory(program.directory))
    fail(Error::Kind::input, "--data: {} is not a directory", program.directory);
  if (!program.setup.empty()) {
    set_up(settings);
    lock.emplace(program.directory);  // it may have been made anew
  }
  torture::ProgramSearch search(campaign, settings, std::move(source));
  return campaign_run.publish(campaign_run.run(search));
}

}  // namespace recount::cli

#include "cli/commands/campaign_run.h"
#include "cli/commands/command.h"
#include "torture/search/program_search.h"

namespace recount::cli {
namespace {

struct ExecOptions {
  CampaignOptions common;

  void declare(OptionList& list) {
    torture::Settings& settings = common.campaign.settings;
    torture::Program& program = settings.program;
    list.text("--data", "DIR", program.directory, "The directory that the program changes")
        .text("--check", "COMMAND", settings.check,
              "Runs in a copy of each state; $RECOUNT_OUTPUT names what the program had printed")
        .value(
            "--ignore", "GLOB", "Files to leave out of every state",
            [&program](const std::string& given) { program.ignored.push_back(given); },
            OptionList::Count::many);
    common.declare(list);
    list.command("PROGRAM", program.command, "After --, the program and its arguments");
  }

  Status run(const CommandLine& line) {
    torture::Settings& settings = common.campaign.settings;
    torture::Program& program = settings.program;
    settings.target = torture::kProgramTarget;
    common.settle(line);
    const Results results(common.output, line.command());
    if (program.directory.empty() || settings.check.empty() || program.command.empty())
      fail(Error::Kind::input, "exec needs --data DIR, --check COMMAND and, after --, a program");
    // The results may be kept in the directory under test, and are no part of it.
    if (const auto inside = path_below(absolute_path(program.directory), absolute_path(common.out)))
      program.ignored.push_back(*inside);

    const CampaignRun campaign_run(common, results);
    if (!is_directory(program.directory))
      fail(Error::Kind::input, "--data: {} is not a directory", program.directory);
    torture::ProgramSearch search(campaign_run.campaign());
    return campaign_run.publish(campaign_run.run(search));
  }
};

}  // namespace

Command exec_command() {
  return make_command<ExecOptions>(
      "exec", "Run any program once, then run a check on each of its crash states",
      "recount exec --data d --check 'test -s f || gzip -t f.gz' -- gzip d/f");
}

}  // namespace recount::cli

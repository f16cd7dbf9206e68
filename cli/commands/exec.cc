#include "cli/commands/command.h"
#include "cli/commands/program_run.h"
#include "cli/output/output_files.h"

namespace recount::cli {
namespace {

void refuse_if(bool is_wrong, std::string_view message) {
  if (is_wrong) fail(Error::Kind::input, "{}", message);
}

struct ExecOptions {
  torture::Campaign campaign;
  torture::ProgramSettings settings;
  std::optional<std::chrono::milliseconds> timeout;
  CampaignOptions common;
  std::string recording;
  std::string save_to;

  void declare(OptionList& list) {
    torture::Program& program = settings.program;
    list.text(
        "--data", "DIR", program.directory,
        "The directory that the program changes (default with --setup or --serve: a new one)");
    add_program_options(list, program);
    add_check_options(list, settings.checks);
    list.choice("--depth", {"1", "2"}, "With 2, each recovery is crashed too (default 1)",
                [this](const std::string& given) { campaign.depth = given == "2" ? 2 : 1; })
        .number("--generations", campaign.generations, 1, 100,
                "After a crash the program runs on what is left, N runs in all (default 1)")
        .text("--save-recording", "FILE", save_to, "Keep the run, to judge it again later")
        .text("--recording", "FILE", recording, "Judge a run that was kept, in place of PROGRAM");
    common.declare(list, campaign, settings.file_system, timeout);
    list.command("PROGRAM", program.command, "After --, the program and its arguments");
  }

  void refuse_misuse(const CommandLine& line) const {
    const torture::Program& program = settings.program;
    const torture::Checks& checks = settings.checks;
    check_together(checks);
    // An unset variable must not choose another rule in silence.
    refuse_if(line.has("--check") && checks.check.empty(), "--check: the command is empty");
    refuse_if(line.has("--next-id") && checks.next_id.empty(), "--next-id: the command is empty");
    refuse_if(campaign.depth > 1 && !checks.has_commands(),
              "--depth 2 needs a recovery to crash: --check, --next-id or --serve");
    refuse_if(campaign.generations > 1 && !checks.has_commands(),
              "--generations needs a command that judges a state: --check, --next-id or --serve");
    refuse_if(line.has("--resume") && program.resume.empty(), "--resume: the command is empty");
    refuse_if(campaign.damages && !checks.has_commands(),
              "--damage needs a command that reads the files: --check, --next-id or --serve");
    if (recording.empty()) {
      const bool needs_directory = program.setup.empty() && checks.serve.empty();
      refuse_if(program.command.empty() || (needs_directory && program.directory.empty()),
                "exec needs --data DIR and, after --, a program");
      return;
    }
    // What a file says of the run is passed over, so that one recipe serves both.
    refuse_if(!program.command.empty() && !line.has_program_from_file(),
              "--recording stands in place of a program, so give only one of them");
    for (const char* option : {"--setup", "--terminal", "--ignore", "--errors", "--fail",
                               "--generations", "--resume", "--point"}) {
      refuse_if(line.was_typed(option),
                fmt::format("{} does not go with --recording, which runs no program", option));
    }
    refuse_if(checks.isolates && program.directory.empty(),
              "with --recording, --isolate needs --data DIR: the place at which states appear");
  }

  torture::ProgramSearch::Source open_source() {
    torture::Program& program = settings.program;
    torture::ProgramSearch::Source source{.results = common.out};
    if (!recording.empty()) {
      source.saved = torture::load_recording(recording);
      program = {.command = source.saved->command, .directory = program.directory};
      campaign.errors = false;
      campaign.only_failing.clear();
      campaign.generations = 1;
    }
    if (save_to.empty()) return source;
    make_directories(parent_path(save_to));
    source.on_recorded = [this, &program](const Tree& start,
                                          const torture::ProgramRecording& recorded) {
      save_file(save_to, pack_recording(program.command, start, recorded));
    };
    return source;
  }

  Status run(const CommandLine& line) {
    settings.timeout = timeout.value_or(settings.timeout);
    if (line.has("--resume") && !line.has("--generations")) campaign.generations = 2;
    refuse_shard_without_seed(line);
    const Results results(common.output, line.command());
    refuse_misuse(line);
    return run_on_program(campaign, settings, open_source(), common, results);
  }
};

}  // namespace

Command exec_command() {
  return make_command<ExecOptions>("exec",
                                   "Run any program once, then judge each of its crash states",
                                   "recount exec --data d -- gzip d/f");
}

}  // namespace recount::cli

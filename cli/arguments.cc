// Which command has which options.

#include "cli/arguments.h"

#include <random>

#include "base/cores.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/config_file.h"
#include "cli/terminal.h"

namespace recount::cli {
namespace {

void declare_crashing_commands(CLI::App& program, Arguments& arguments) {
  torture::Campaign& campaign = arguments.campaign;
  Command(program, arguments, "torture", run_torture,
          "Crash seeded workloads again and again, and judge each recovery",
          "recount torture --dictionary rocksdb --policy mariadb --time 30s")
      .engine_options()
      .target_options(torture::target_names())
      .number("--threads", campaign.settings.threads, 1, 64,
              "Connections that run at the same time (default 1)")
      .text("--point", "GLOB", campaign.point_glob,
            "Crash only at these fault points; see `recount list points`")
      .bug_option()
      .flag("--errors", campaign.errors, "Also make system calls fail, one in a generation")
      .value("--shard", "I/N", "Do only part I of a campaign that is split in N",
             [&campaign](const std::string& given) { campaign.shard = parse_shard(given); })
      .expect_option()
      .crash_options()
      .flag("--no-shrink", arguments.skips_shrinking, "Save a violation as it was found");

  Command(program, arguments, "explore", run_explore, "Try every crash state of one script",
          "recount explore examples/window.sql")
      .positional("SCRIPT", arguments.path, "A file of SQL, or - for standard input")
      .engine_options()
      .bug_option()
      .expect_option()
      .crash_options();

  Command(program, arguments, "exec", run_exec,
          "Run any program once, then run a check on each of its crash states",
          "recount exec --data d --check 'test -s f || gzip -t f.gz' -- gzip d/f")
      .text("--data", "DIR", arguments.data, "The directory that the program changes")
      .text("--check", "COMMAND", arguments.check,
            "Runs in a copy of each state; $RECOUNT_OUTPUT names what the program had printed")
      .value(
          "--ignore", "GLOB", "Files to leave out, such as those written through mmap",
          [&arguments](const std::string& given) { arguments.ignored.push_back(given); }, true)
      .crash_options()
      .positionals("PROGRAM", arguments.program, "After --, the program and its arguments", false);
}

void declare_script_commands(CLI::App& program, Arguments& arguments) {
  Command(program, arguments, "sql", run_sql,
          "Run SQL, with CRASH and RESTART, from a script or a prompt",
          "recount sql --policy mysql-5.7 examples/restart.sql")
      .positional("SCRIPT", arguments.path, "A file of SQL (default: standard input)", false)
      .engine_options()
      .target_options({"engine", "mariadb", "mysql"})
      .text("--data", "DIR", arguments.data,
            "A data directory that lasts (default: a temporary one)")
      .value("-e,--execute", "SQL", "Run these statements",
             [&arguments](const std::string& given) { arguments.statements = given; })
      .flag("-N,--skip-column-names", arguments.skips_column_names,
            "Leave out the names of columns")
      .flag("--force", arguments.forces, "Go on after a statement fails")
      .flag("--check", arguments.checks, "Compare the answers with the script's #> lines")
      .bug_option()
      .disk_option()
      .junit_option();

  Command(program, arguments, "compare", run_compare, "Show a script's answers under each policy",
          "recount compare examples/restart.sql")
      .positional("SCRIPT", arguments.path, "A file of SQL, or - for standard input")
      .engine_options(false);
}

void declare_image_commands(CLI::App& program, Arguments& arguments) {
  Command(program, arguments, "replay", run_replay, "Recover crash images, and judge them again",
          "recount replay -v crashes/no-reuse-7f3a9c.tar.zst")
      .positionals("IMAGE", arguments.paths, "Crash images, or folders of them")
      .flag("-v,--verbose", arguments.verbose, "Tell the engine's recovery step by step")
      .flag("--foreground", arguments.campaign.settings.in_foreground,
            "Recover in this process, with no time limit, so that a debugger can stop it")
      .flag("--no-bugs", arguments.drops_bugs, "Recover without the bugs that were planted")
      .choice("--expect", {"documented", "saved"},
              "With saved, fail only if a verdict has changed (default documented)",
              [&arguments](size_t index) { arguments.expects_saved = index == 1; })
      .text("--check", "COMMAND", arguments.check, "For an image of exec: the check to run")
      .server_option()
      .text("--extract", "DIR", arguments.extract,
            "Also write its data directory here, as the crash left it")
      .timeout_option()
      .output_options();

  Command(program, arguments, "shrink", run_shrink,
          "Cut a crash image down to the few statements that matter",
          "recount shrink crashes/durable-02c41e.tar.zst")
      .positional("IMAGE", arguments.path, "A crash image")
      .server_option()
      .text("--out", "DIR", arguments.out,
            "Where the smaller image and its script go (default crashes)")
      .timeout_option()
      .output_options();

  Command(program, arguments, "inspect", run_inspect,
          "Decode a crash image or a data directory, and change nothing",
          "recount inspect crashes/no-reuse-7f3a9c.tar.zst")
      .positional("IMAGE|DIR", arguments.path, "A crash image, or a data directory of the engine")
      .flag("--json", arguments.json, "Print one JSON object");

  Command(program, arguments, "report", run_report,
          "Merge the results of runs or shards, and show them",
          "recount report crashes --html report.html")
      .positionals("DIR|IMAGE", arguments.paths, "Folders that --out has filled, or crash images")
      .text("--html", "FILE", arguments.html,
            "Also write one page, with a timeline for each finding")
      .output_options();
}

void declare_listing_commands(CLI::App& program, Arguments& arguments) {
  Command(program, arguments, "list", run_list, "List fault points, policies or planted bugs",
          "recount list points --policy myisam")
      .positional("points|policies|bugs", arguments.topic, "What to list")
      .engine_options()
      .flag("--json", arguments.json, "Print a JSON array");

  Command(program, arguments, "generate", run_generate,
          "Print the manual page, or the completion for bash",
          "source <(recount generate bash-completion)")
      .positional("man|bash-completion", arguments.topic, "What to print");
}

// CLI11 would only say that a word was not expected.
void refuse_extras(CLI::App& program) {
  Names valid;
  if (program.get_subcommands().empty()) {
    for (const CLI::App* command : program.get_subcommands({}))
      valid.push_back(command->get_name());
    if (program.remaining().empty())
      fail(Error::Kind::input, "give a command: {}; or see --help", join(valid, ", "));
  }
  if (!program.remaining().empty()) fail_unknown("command", program.remaining().front(), valid);
  const CLI::App& command = *program.get_subcommands().front();
  for (const CLI::Option* option : command.get_options()) {
    if (option->nonpositional()) valid.push_back(option->get_name());
  }
  for (const std::string& extra : command.remaining()) {
    if (extra == "--") continue;
    if (extra.starts_with('-')) fail_unknown("option", split(extra, '=').front(), valid);
    fail(Error::Kind::input, "{} takes no argument '{}'; see recount {} --help", command.get_name(),
         extra, command.get_name());
  }
}

// An option that could have no effect is a mistake, and is not passed over in silence.
void settle_target(const CLI::App& command, Arguments& arguments) {
  const auto given = [&](const std::string& name) {
    const CLI::Option* option = command.get_option_no_throw(name);
    return option != nullptr && option->count() > 0;
  };
  // A file may be shared with other runs, so what it says need not apply to this one.
  const auto typed = [&](const std::string& name) {
    return std::any_of(arguments.words.begin(), arguments.words.end(),
                       [&](const std::string& word) { return split(word, '=').front() == name; });
  };
  torture::Settings& settings = arguments.campaign.settings;
  const bool is_engine = settings.target == "engine";
  if (!given("--fs") && (!is_engine || command.get_name() == "exec"))
    settings.file_system = faults::FileSystem::ext4;
  if (command.get_name() == "sql" && !arguments.checks) {
    if (given("--junit") && typed("--junit")) fail(Error::Kind::input, "--junit goes with --check");
    arguments.junit.clear();
  }
  if (given("--shard") && !given("--seed")) {
    fail(Error::Kind::input, "--shard needs --seed, the same for every shard of a campaign");
  }
  if (command.get_option_no_throw("--target") == nullptr) return;
  const Names for_engine{"--dictionary",       "--policy",   "--lock-mode",
                         "--flush-at-commit",  "--interval", "--segment-bytes",
                         "--checkpoint-bytes", "--bug",      "--point",
                         "--errors",           "--data"};
  for (const std::string& name : is_engine ? Names{"--server", "--set"} : for_engine) {
    const bool changes_the_run =
        name == "--bug" || name == "--point" || name == "--errors" || name == "--data";
    if (given(name) && (typed(name) || changes_the_run) &&
        !(arguments.checks && (name == "--policy" || name == "--lock-mode"))) {
      fail(Error::Kind::input, "{} does not go with --target {}", name, settings.target);
    }
  }
  if (is_engine) settings.server_settings.clear();
  // A file of checks names its lock mode, and that holds for a real server too.
  if (!is_engine && settings.engine.lock_mode) {
    settings.server_settings.try_emplace(
        "innodb_autoinc_lock_mode", std::to_string(static_cast<int>(*settings.engine.lock_mode)));
  }
}

// `from_file` goes before the other options, so that those win.
std::optional<Arguments> parse(const Names& given, const std::optional<Names>& from_file) {
  Arguments arguments{
      .reference =
          {RECOUNT_VERSION,
           "Crash a database, and see whether it hands out an AUTO_INCREMENT id twice.",
           "0 the promise held, 1 a violation, 2 bad usage or input, 3 nothing could be judged."},
      .words = given};
  Names words = given;
  if (from_file) words.insert(words.begin() + 1, from_file->begin(), from_file->end());
  arguments.campaign.seed = std::random_device()();
  arguments.campaign.jobs = usable_cores();
  CLI::App program(arguments.reference.description, "recount");
  program.require_subcommand(0, 1)->allow_extras()->set_version_flag("--version",
                                                                     "recount " RECOUNT_VERSION);
  program.footer("Exit status: " + arguments.reference.exit_statuses);
  declare_crashing_commands(program, arguments);
  declare_script_commands(program, arguments);
  declare_image_commands(program, arguments);
  declare_listing_commands(program, arguments);
  // What follows -- is the program's, whatever it looks like.
  const auto own_end = !words.empty() && words[0] == "exec"
                           ? std::find(words.begin(), words.end(), "--")
                           : words.end();
  try {
    program.parse(Names(std::make_reverse_iterator(own_end), words.rend()));
  } catch (const CLI::Success& asked) {
    std::ostringstream text;
    program.exit(asked, text, text);
    print(text.str());
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    fail(Error::Kind::input, "{}; see --help", error.what());
  }
  if (own_end != words.end())
    arguments.program.insert(arguments.program.end(), own_end + 1, words.end());
  refuse_extras(program);
  if (!arguments.config.empty() && !from_file) {
    return parse(given, read_config(arguments.config, arguments.reference, arguments.command));
  }
  settle_target(*program.get_subcommands().front(), arguments);
  return arguments;
}

}  // namespace

std::optional<Arguments> parse_arguments(std::vector<std::string> words) {
  // --config may come before the command too.
  const size_t before = words.empty()                       ? 0
                        : words[0] == "--config"            ? 2
                        : words[0].starts_with("--config=") ? 1
                                                            : 0;
  if (before > 0 && before < words.size())
    std::rotate(words.data(), &words[before], &words[before] + 1);
  return parse(words, std::nullopt);
}

}  // namespace recount::cli

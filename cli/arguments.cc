// Every option, and the only file that compiles CLI11.

#include "cli/arguments.h"

#include <sched.h>

#include <CLI/CLI.hpp>
#include <random>

#include "base/text.h"
#include "cli/terminal.h"
#include "cli/values.h"
#include "engine/policy.h"
#include "faults/bugs.h"

namespace recount::cli {
namespace {

using Names = std::vector<std::string>;
using Setter = std::function<void(const std::string&)>;

template <class Entries>
Names names_of(const Entries& entries) {
  Names names;
  for (const auto& entry : entries) names.emplace_back(entry.name);
  return names;
}

uint64_t usable_cores() {
  cpu_set_t cores;
  return ::sched_getaffinity(0, sizeof cores, &cores) == 0
             ? static_cast<uint64_t>(CPU_COUNT(&cores))
             : 1;
}

// Declares one command's options. Values are checked here, so that every message is one line that
// names the option and says what would do.
class Command {
 public:
  Command(CLI::App& program, Arguments& arguments, const std::string& name,
          Status (*run)(const Arguments&), const std::string& description,
          const std::string& example)
      : app_(*program.add_subcommand(name, description)), arguments_(arguments) {
    app_.footer("Example:\n  " + example)->allow_extras()->callback([&arguments, run] {
      arguments.run = run;
    });
  }

  Command& flag(const std::string& name, bool& target, const std::string& help) {
    app_.add_flag(name, target, help);
    return *this;
  }

  Command& value(const std::string& name, const std::string& shape, const std::string& help,
                 const Setter& set, bool repeats = false) {
    const auto set_each = [set, name, repeats](const Names& values) {
      try {
        std::for_each(repeats ? values.begin() : values.end() - 1, values.end(), set);
      } catch (const Error& error) {
        fail(Error::Kind::input, "{}: {}", split(name, ',').back(), error.what());
      }
    };
    app_.add_option_function<Names>(name, set_each, help)
        ->type_name(shape)
        ->expected(1)
        ->allow_extra_args(false)
        ->take_all();
    return *this;
  }

  Command& text(const std::string& name, const std::string& shape, std::string& target,
                const std::string& help) {
    return value(name, shape, help, [&target](const std::string& given) { target = given; });
  }

  // `set` gets the index of the choice.
  Command& choice(const std::string& name, const Names& choices, const std::string& help,
                  const std::function<void(size_t)>& set, bool repeats = false) {
    const auto set_index = [choices, set](const std::string& given) {
      const auto found = std::find(choices.begin(), choices.end(), given);
      if (found == choices.end()) fail_unknown("value", given, choices);
      set(static_cast<size_t>(found - choices.begin()));
    };
    return value(name, choices.size() <= 6 ? join(choices, "|") : "NAME", help, set_index, repeats);
  }

  Command& named(const std::string& name, const Names& choices, std::string& target,
                 const std::string& help) {
    return choice(name, choices, help,
                  [&target, choices](size_t index) { target = choices[index]; });
  }

  template <class Target>
  Command& number(const std::string& name, Target& target, uint64_t low, uint64_t high,
                  const std::string& help) {
    return value(name, "N", help, [&target, low, high](const std::string& given) {
      target = static_cast<Target>(parse_number(given, low, high));
    });
  }

  Command& positional(const std::string& name, std::string& target, const std::string& help,
                      bool required = true) {
    app_.add_option(name, target, help)->type_name("")->required(required);
    return *this;
  }

  Command& engine_options(bool with_policy = true) {
    engine::Options& options = settings().engine;
    named("--dictionary", names_of(dictionary::all_backends()), options.dictionary,
          "Where checkpoints go (default lmdb)");
    if (with_policy)
      named("--policy", names_of(engine::all_policies()), options.policy,
            "Whose counter design to run (default mysql-8.0)");
    choice("--lock-mode", {"0", "1", "2"},
           "innodb_autoinc_lock_mode (default: that of the policy's server)",
           [&options](size_t index) { options.lock_mode = static_cast<engine::LockMode>(index); });
    choice("--flush-at-commit", {"0", "1", "2"}, "innodb_flush_log_at_trx_commit (default 1)",
           [&options](size_t index) {
             options.flush_at_commit = static_cast<engine::FlushAtCommit>(index);
           });
    number("--interval", options.interval, 1, 1'000'000'000,
           "Values for each record of alisql (default 1) or lease of strict (default 100)");
    for (const auto& [name, size, help] :
         {std::tuple("--segment-bytes", &options.segment_bytes,
                     "The size at which a redo segment is full (default 16 MiB; torture draws "
                     "small ones)"),
          std::tuple(
              "--checkpoint-bytes", &options.checkpoint_bytes,
              "Redo between automatic checkpoints (default 64 MiB; torture draws small ones)")}) {
      value(name, "N", help,
            [target = size, &draws = campaign().draws_sizes](const std::string& given) {
              *target = parse_number(given, 1024, uint64_t{1} << 36);
              draws = false;
            });
    }
    return *this;
  }

  Command& server_option() {
    return text("--server", "PATH", settings().server,
                "The server's binary (default: the installed one)");
  }

  Command& target_options(const Names& targets) {
    named("--target", targets, settings().target, "What to run (default engine, the built-in one)");
    const auto add = [&target = settings().server_settings](const std::string& given) {
      const size_t equals = given.find('=');
      if (equals == 0 || equals == std::string::npos)
        fail(Error::Kind::input, "'{}' is not NAME=VALUE", given);
      target[given.substr(0, equals)] = given.substr(equals + 1);
    };
    return server_option().value("--set", "NAME=VALUE",
                                 "A setting for the server, or a pragma for SQLite", add, true);
  }

  Command& bug_option() {
    const Names bugs = names_of(faults::all_bugs());
    return choice(
        "--bug", bugs, "Plant a bug in the engine; see `recount list bugs`",
        [&planted = settings().bugs, bugs](size_t index) { planted.push_back(bugs[index]); }, true);
  }

  Command& disk_option() {
    return choice("--fs", {"posix", "ext4"},
                  "The disk model (default posix for the engine, else ext4)",
                  [&target = settings().file_system](size_t index) {
                    target = static_cast<faults::FileSystem>(index);
                  });
  }

  Command& timeout_option() {
    return value("--timeout", "TIME", "How long a recovery or check may take (default 10s)",
                 [&target = settings().timeout](const std::string& given) {
                   target = parse_duration(given);
                 });
  }

  Command& expect_option() {
    return choice("--expect", {"documented", "no-reuse"},
                  "With no-reuse, any reuse is a violation (default documented)",
                  [&target = settings().expects_no_reuse](size_t index) { target = index == 1; });
  }

  Command& output_options() {
    return flag("--json", arguments_.json, "Print the summary as one JSON object");
  }

  Command& crash_options() {
    torture::Campaign& target = campaign();
    choice("--crash", {"kill", "power", "both"}, "The kinds of crash (default both)",
           [&arguments = arguments_](size_t index) {
             arguments.campaign.kills = index != 1;
             arguments.campaign.power = index != 0;
             arguments.crash_kind_given = true;
           });
    number("--crashes", target.crashes, 1, UINT64_MAX >> 1, "Stop after this many verdicts");
    value("--time", "TIME", "Stop after this long, such as 90s or 10m",
          [&target](const std::string& given) { target.time = parse_duration(given); });
    number("--seed", target.seed, 0, UINT64_MAX,
           "Repeats a run (default: a new one, which is printed)");
    number("--jobs", target.jobs, 1, 1024,
           "Processes that work side by side (default: one for each core)");
    flag("--keep-going", target.keeps_going, "Go on after a violation");
    text("--out", "DIR", arguments_.out, "Where images and summary.json go (default crashes)");
    return disk_option().timeout_option().output_options();
  }

  torture::Campaign& campaign() { return arguments_.campaign; }
  torture::Settings& settings() { return arguments_.campaign.settings; }
  CLI::App& app() { return app_; }

 private:
  CLI::App& app_;
  Arguments& arguments_;
};

void declare_commands(CLI::App& program, Arguments& arguments) {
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
      .app()
      .add_flag_callback(
          "--no-shrink", [&arguments] { arguments.shrinks = false; },
          "Save a violation as it was found");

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
      .app()
      .add_option("PROGRAM", arguments.program, "After --, the program and its arguments")
      ->type_name("");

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
      .disk_option();

  Command(program, arguments, "compare", run_compare, "Show a script's answers under each policy",
          "recount compare examples/restart.sql")
      .positional("SCRIPT", arguments.path, "A file of SQL, or - for standard input")
      .engine_options(false);

  Command(program, arguments, "replay", run_replay, "Recover a crash image, and judge it again",
          "recount replay crashes/no-reuse-7f3a9c.tar.zst")
      .positional("IMAGE", arguments.path, "A crash image")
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

  Command(program, arguments, "list", run_list, "List fault points, policies or planted bugs",
          "recount list points --policy myisam")
      .positional("TOPIC", arguments.topic, "points, policies or bugs")
      .engine_options()
      .flag("--json", arguments.json, "Print a JSON array");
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
  torture::Settings& settings = arguments.campaign.settings;
  const bool is_engine = settings.target == "engine";
  if (!given("--fs") && (!is_engine || command.get_name() == "exec"))
    settings.file_system = faults::FileSystem::ext4;
  if (command.get_option_no_throw("--target") == nullptr) return;
  const Names for_engine{"--dictionary",       "--policy",   "--lock-mode",
                         "--flush-at-commit",  "--interval", "--segment-bytes",
                         "--checkpoint-bytes", "--bug",      "--point",
                         "--errors",           "--data"};
  for (const std::string& name : is_engine ? Names{"--server", "--set"} : for_engine) {
    if (given(name) && !(arguments.checks && (name == "--policy" || name == "--lock-mode"))) {
      fail(Error::Kind::input, "{} does not go with --target {}", name, settings.target);
    }
  }
  // A file of checks names its lock mode, and that holds for a real server too.
  if (!is_engine && settings.engine.lock_mode) {
    settings.server_settings.try_emplace(
        "innodb_autoinc_lock_mode", std::to_string(static_cast<int>(*settings.engine.lock_mode)));
  }
}

}  // namespace

std::optional<Arguments> parse_arguments(const std::vector<std::string>& words) {
  Arguments arguments{.words = words};
  arguments.campaign.seed = std::random_device()();
  arguments.campaign.jobs = usable_cores();
  CLI::App program("Crash a database, and see whether it hands out an AUTO_INCREMENT id twice.",
                   "recount");
  program.require_subcommand(0, 1)->allow_extras()->set_version_flag("--version",
                                                                     "recount " RECOUNT_VERSION);
  program.footer(
      "Exit status: 0 the promise held, 1 a violation, 2 bad usage or input, 3 nothing could be "
      "judged.");
  declare_commands(program, arguments);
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
  settle_target(*program.get_subcommands().front(), arguments);
  return arguments;
}

}  // namespace recount::cli

#pragma once

#include <CLI/CLI.hpp>

#include "base/text.h"
#include "cli/arguments.h"
#include "cli/values.h"
#include "engine/policy.h"
#include "faults/points/bugs.h"

// Only arguments.cc includes this, since CLI11 is slow to compile.
namespace recount::cli {

using Names = std::vector<std::string>;
using Setter = std::function<void(const std::string&)>;

template <class Entries>
Names names_of(const Entries& entries) {
  Names names;
  for (const auto& entry : entries) names.emplace_back(entry.name);
  return names;
}

// Declares one command's options, to CLI11 and to the reference. Values are checked here, so that
// every message is one line that names the option and says what would do.
class Command {
 public:
  Command(CLI::App& program, Arguments& arguments, const std::string& name,
          Status (*run)(const Arguments&), const std::string& description,
          const std::string& example)
      : app_(*program.add_subcommand(name, description)), arguments_(arguments) {
    app_.footer("Example:\n  " + example)->allow_extras()->callback([&arguments, run, name] {
      arguments.run = run;
      arguments.command = name;
    });
    arguments.reference.commands.push_back(
        {name, description, example, {{{"-h", "--help"}, "", "Print this command's options"}}});
    text("--config", "FILE", arguments.config,
         "Take options from a TOML file; the command line wins");
  }

  Command& flag(const std::string& name, bool& target, const std::string& help) {
    app_.add_flag(name, target, help);
    return list({split(name, ','), "", help});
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
    return list({split(name, ','), shape, help, repeats});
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
    return list({{}, name, help});
  }

  Command& positionals(const std::string& name, Names& target, const std::string& help,
                       bool required = true) {
    app_.add_option(name, target, help)->type_name("")->required(required);
    return list({{}, name, help, true});
  }

  Command& engine_options(bool with_policy = true) {
    const auto add = [&](const std::string& name, const std::string& shape,
                         const std::string& help) {
      value("--" + name, shape, help, [name, &target = campaign()](const std::string& given) {
        target.settings.engine.set(name, given);
        if (name.ends_with("-bytes")) target.draws_sizes = false;
      });
    };
    add("dictionary", join(names_of(dictionary::all_backends()), "|"),
        "Where checkpoints go (default lmdb)");
    if (with_policy)
      add("policy", join(names_of(engine::all_policies()), "|"),
          "Whose counter design to run (default mysql-8.0)");
    add("lock-mode", "0|1|2", "innodb_autoinc_lock_mode (default: that of the policy's server)");
    add("flush-at-commit", "0|1|2", "innodb_flush_log_at_trx_commit (default 1)");
    add("interval", "N",
        "Values for each record of alisql (default 1) or lease of strict (default 100)");
    add("segment-bytes", "N",
        "The size at which a redo segment is full (default 2 MiB; torture draws small ones)");
    add("checkpoint-bytes", "N",
        "Redo between automatic checkpoints (default 64 MiB; torture draws small ones)");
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
    return flag("--json", arguments_.json, "Print the summary as one JSON object").junit_option();
  }

  Command& junit_option() {
    return text("--junit", "FILE", arguments_.junit, "Also write the result as JUnit XML");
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

 private:
  Command& list(Reference::Option option) {
    arguments_.reference.commands.back().options.push_back(std::move(option));
    return *this;
  }
  CLI::App& app_;
  Arguments& arguments_;
};

}  // namespace recount::cli

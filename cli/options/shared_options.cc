#include "cli/options/shared_options.h"

#include <algorithm>
#include <charconv>
#include <chrono>
#include <map>
#include <random>
#include <string>

#include "base/error.h"
#include "base/os/process.h"
#include "base/text.h"
#include "engine/policy.h"
#include "faults/points/bugs.h"

namespace recount::cli {
namespace {

torture::Shard parse_shard(const std::string& text) {
  const std::vector<std::string> parts = split(text, '/');
  torture::Shard shard{parse_unsigned(parts.front()).value_or(0),
                       parse_unsigned(parts.back()).value_or(0)};
  if (parts.size() == 2 && shard.is_valid()) return shard;
  fail(Error::Kind::input, "'{}' is not I/N with I from 1 to N, such as 2/8", text);
}

// "sync,write:*.log"
void add_patterns(const std::string& text, faults::CallPatterns& patterns) {
  const size_t colon = text.find(':');
  const std::string glob = colon == std::string::npos ? "" : text.substr(colon + 1);
  if (colon != std::string::npos && glob.empty())
    fail(Error::Kind::input, "'{}' has no glob after its colon", text);
  for (const std::string& name : split(text.substr(0, colon), ','))
    patterns.push_back(
        {find_named("kind of call", trim(name), faults::kCallKindNames).value, glob});
}

}  // namespace

using torture::Settings;
using Count = OptionList::Count;

std::chrono::milliseconds parse_duration(const std::string& text) {
  static const std::map<std::string, double> unit_ms{
      {"ms", 1}, {"", 1e3}, {"s", 1e3}, {"m", 6e4}, {"h", 3.6e6}};
  constexpr double kMaxMs = 1e12;
  double amount = 0;
  const char* end = text.data() + text.size();
  const auto unit = unit_ms.find({std::from_chars(text.data(), end, amount).ptr, end});
  const double total_ms = unit == unit_ms.end() ? 0 : amount * unit->second;
  if (total_ms >= 1 && total_ms <= kMaxMs)
    return std::chrono::milliseconds(static_cast<int64_t>(total_ms));
  fail(Error::Kind::input, "'{}' is not a time such as 500ms, 10s, 5m or 2h", text);
}

void add_engine_options(OptionList& list, engine::Options& engine, bool with_policy) {
  const auto add = [&](const std::string& name, const std::string& shape, const std::string& help) {
    list.value("--" + name, shape, help,
               [name, &engine](const std::string& given) { engine.set(name, given); });
  };
  add("dictionary", join(names_of(dictionary::all_backends()), "|"),
      "Where checkpoints go (default lmdb)");
  if (with_policy) {
    add("policy", join(names_of(engine::all_policies()), "|"),
        "Whose counter design to run (default mysql-8.0)");
  }
  add("lock-mode", "0|1|2", "innodb_autoinc_lock_mode (default: that of the policy's server)");
  add("flush-at-commit", "0|1|2", "innodb_flush_log_at_trx_commit (default 1)");
  add("interval", "N",
      "Values for each record of alisql (default 1) or lease of strict (default 100)");
  add("segment-bytes", "N",
      "The size at which a redo segment is full (default 2 MiB; torture draws small ones)");
  add("checkpoint-bytes", "N",
      "Redo between automatic checkpoints (default 64 MiB; torture draws small ones)");
  add("first-number", "N",
      "A new directory's first log position and table id (default 0; torture draws)");
}

void add_driver_option(OptionList& list, std::string& command) {
  list.text("--driver", "COMMAND", command, "Runs the driver of your key-value store");
}

void add_target_options(OptionList& list, Settings& settings, const Words& further_targets) {
  // One that this build lacks is still known by name, so that the error can say why.
  Words targets = names_of(torture::all_target_kinds());
  targets.insert(targets.end(), further_targets.begin(), further_targets.end());
  list.choice("--target", targets, "What to run (default engine, the built-in one)",
              [&settings](const std::string& given) { settings.target = given; });
  add_server_option(list, settings);
  add_serve_options(list, settings);
  const auto add = [&settings](const std::string& given) {
    const size_t equals = given.find('=');
    if (equals == 0 || equals == std::string::npos)
      fail(Error::Kind::input, "'{}' is not NAME=VALUE", given);
    torture::override_setting(settings.server_settings, given.substr(0, equals),
                              given.substr(equals + 1));
  };
  list.value("--set", "NAME=VALUE", "A setting for the server or the store, or a pragma for SQLite",
             add, Count::many)
      .value(
          "--defaults-file", "FILE",
          "Your my.cnf or postgresql.conf; a later one wins, and --set over all",
          [&settings](const std::string& given) {
            if (!given.empty()) settings.defaults_files.push_back(given);
          },
          Count::many);
  add_schema_option(list, settings);
}

void add_schema_option(OptionList& list, Settings& settings) {
  list.value(
      "--schema", "FILE",
      "A dump of your own tables, which is loaded first and is not crashed; may be repeated",
      [&settings](const std::string& given) {
        if (!given.empty()) settings.add_schema_file(given);
      },
      Count::many);
}

void add_server_option(OptionList& list, Settings& settings) {
  list.text("--server", "PATH", settings.server, "The server's binary (default: the installed one)")
      .text("--next-server", "PATH", settings.next_server, "The binary that UPGRADE starts");
}

void add_serve_options(OptionList& list, Settings& settings) {
  list.text("--serve", "COMMAND", settings.serve,
            "Runs your own server on $RECOUNT_DATA, at $RECOUNT_SOCKET or $RECOUNT_PORT")
      .text("--setup", "COMMAND", settings.setup, "Fills $RECOUNT_DATA for that server, once");
}

void add_events_option(OptionList& list, Settings& settings, const std::string& help) {
  list.value(
      "--events", "LIST", help,
      [&settings](const std::string& given) {
        for (const std::string& name : split(given, ','))
          settings.events.insert(torture::event_named(to_lower(trim(name))));
      },
      Count::many);
}

void add_bug_option(OptionList& list, Settings& settings) {
  list.choice(
      "--bug", names_of(faults::all_bugs()), "Plant a bug in the engine; see `recount list bugs`",
      [&settings](const std::string& given) { settings.bugs.push_back(given); }, Count::many);
}

void add_disk_option(OptionList& list, faults::FileSystem& file_system) {
  list.choice("--fs", names_of(faults::kFileSystemNames),
              "The disk model (default posix for the engine, else ext4)",
              [&file_system](const std::string& given) {
                file_system = find_named("value", given, faults::kFileSystemNames).value;
              });
}

void add_timeout_option(OptionList& list, std::optional<std::chrono::milliseconds>& timeout) {
  list.value("--timeout", "TIME",
             "How long a recovery or check may take (default 10s, or 1m for a server)",
             [&timeout](const std::string& given) { timeout = parse_duration(given); });
}

void add_expect_option(OptionList& list, Settings& settings) {
  list.choice(
      "--expect", {"documented", "no-reuse"},
      "With no-reuse, any reuse is a violation (default documented)",
      [&settings](const std::string& given) { settings.expects_no_reuse = given == "no-reuse"; });
}

void add_check_options(OptionList& list, torture::Checks& checks) {
  list.text("--check", "COMMAND", checks.check,
            "Runs in a copy of each state; $RECOUNT_OUTPUT names what the program had printed")
      .text("--next-id", "COMMAND", checks.next_id,
            "Prints a state's next id, which has to be above each number that the program printed")
      .text("--serve", "COMMAND", checks.serve,
            "Runs a server on $RECOUNT_DATA in the foreground; the other commands are its clients")
      .text("--ready", "COMMAND", checks.ready, "Succeeds once that server is ready")
      .flag("--isolate", checks.isolates,
            "Run those in namespaces of their own, with the state at the real path of --data");
}

void check_together(const torture::Checks& checks) {
  if (checks.serve.empty() != checks.ready.empty())
    fail(Error::Kind::input, "--serve COMMAND and --ready COMMAND need each other");
}

void settle_target(const CommandLine& line, Settings& settings, const Words& excused) {
  const torture::TargetKind& kind = settings.kind();
  if (!line.has("--fs")) settings.file_system = kind.usual_file_system;
  const auto refuse = [&](const Words& options, bool even_from_a_file) {
    for (const std::string& option : options) {
      const bool is_given = even_from_a_file ? line.has(option) : line.was_typed(option);
      if (is_given && std::count(excused.begin(), excused.end(), option) == 0)
        fail(Error::Kind::input, "{} does not go with --target {}", option, kind.name);
    }
  };
  settings.is_served = !settings.serve.empty();
  if (!kind.starts_slowly) refuse({"--serve", "--setup"}, true);
  if (!settings.is_served && !settings.setup.empty())
    fail(Error::Kind::input, "--setup goes with --serve COMMAND");
  for (const char* option : {"--server", "--set", "--defaults-file", "--lock-mode"}) {
    if (settings.is_served && line.was_typed(option))
      fail(Error::Kind::input, "{} does not go with --serve, whose command has the settings",
           option);
  }
  if (kind.is_built_in) {
    refuse({"--server", "--set", "--defaults-file"}, false);
    settings.defaults_files.clear();
    settings.server_settings.clear();
  } else {
    if (!settings.is_served) refuse({"--policy"}, false);
    refuse({"--dictionary", "--lock-mode", "--flush-at-commit", "--interval", "--segment-bytes",
            "--checkpoint-bytes", "--first-number"},
           false);
    // Without these it would not be the run that was asked for.
    refuse({"--bug", "--point", "--data"}, true);
    // A file of checks names its lock mode, and that holds for a real server too.
    if (const auto mode = settings.engine.lock_mode;
        mode && kind.grammar == torture::Grammar::mysql) {
      settings.server_settings.try_emplace("innodb_autoinc_lock_mode",
                                           std::to_string(static_cast<int>(*mode)));
    }
  }
}

void add_budget_options(OptionList& list, torture::Campaign& campaign) {
  list.number("--crashes", campaign.crashes, 1, UINT64_MAX >> 1, "Stop after this many verdicts")
      .value("--time", "TIME", "Stop after this long, such as 90s or 10m",
             [&campaign](const std::string& given) { campaign.time = parse_duration(given); });
}

void add_known_option(OptionList& list, Words& files) {
  list.value(
      "--known", "FILE", "Accept the findings whose fingerprints it has; may be repeated",
      [&files](const std::string& given) {
        if (!given.empty()) files.push_back(given);
      },
      Count::many);
}

void OutputOptions::declare(OptionList& list) {
  list.flag("--json", json, "Print the summary as one JSON object");
  declare_junit(list);
}

void OutputOptions::declare_junit(OptionList& list) {
  list.text("--junit", "FILE", junit, "Also write the result as JUnit XML");
}

void CampaignOptions::declare(OptionList& list, torture::Campaign& campaign,
                              faults::FileSystem& file_system,
                              std::optional<std::chrono::milliseconds>& timeout) {
  campaign.seed = std::random_device()();
  campaign.jobs = usable_cores();
  list.choice("--crash", {"kill", "power", "both"}, "The kinds of crash (default both)",
              [this, &campaign](const std::string& given) {
                campaign.kills = given != "power";
                campaign.power = given != "kill";
                crash_kind_given = true;
              });
  list.flag("--errors", campaign.errors, "Also make calls on files fail, one at a time")
      .value(
          "--fail", "CALLS[:GLOB]",
          "The same, but only these: sync, write, read, open, close, name or point; may be "
          "repeated",
          [&campaign](const std::string& given) {
            add_patterns(given, campaign.only_failing);
            campaign.errors = true;
          },
          Count::many)
      .flag("--damage", campaign.damages, "Also damage the files that a clean stop leaves");
  add_budget_options(list, campaign);
  list.number("--seed", campaign.seed, 0, UINT64_MAX,
              "Repeats a run (default: a new one, which is printed)")
      .number("--jobs", campaign.jobs, 1, 1024,
              "Processes that work side by side (default: one for each core)")
      .value("--shard", "I/N", "Do only part I of a campaign that is split in N",
             [&campaign](const std::string& given) { campaign.shard = parse_shard(given); })
      .flag("--keep-going", campaign.keeps_going, "Go on after a violation")
      .flag("--strict", is_strict, "Exit with 3 if anything weakens the verdict");
  add_known_option(list, known_files);
  list.text("--save-known", "FILE", save_known, "Append the fingerprints of new violations to it")
      .flag("--confirm", confirms,
            "Seek each finding of a power loss on a real file system; needs root")
      .text("--out", "DIR", out, "Where images and summary.json go (default crashes)");
  add_disk_option(list, file_system);
  add_timeout_option(list, timeout);
  output.declare(list);
}

void refuse_shard_without_seed(const CommandLine& line) {
  if (line.has("--shard") && !line.has("--seed"))
    fail(Error::Kind::input, "--shard needs --seed, the same for every shard of a campaign");
}

}  // namespace recount::cli

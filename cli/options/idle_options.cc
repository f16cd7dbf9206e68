#include "cli/options/idle_options.h"

#include <algorithm>

#include "torture/sql/targets/catalog.h"
#include "torture/sql/targets/defaults_file.h"
#include "torture/stores/drivers/store_settings.h"

namespace recount::cli {
namespace {

struct IdleRule {
  bool holds;
  Words options;
  std::string where;
  bool refuses_typed = false;  // so only a value from a file gets the note
};

const torture::TargetKind& target_in(const CommandLine& line) {
  return torture::kind_of_target(line.has("--target") ? line.last_value("--target")
                                                      : std::string(torture::kUsualTarget));
}

std::vector<IdleRule> rules_of_targets(const CommandLine& line) {
  const std::string& command = line.command();
  if (command != "torture" && command != "explore" && command != "sql") return {};
  if (line.has("--driver") || torture::stores::is_store(line.last_value("--target")))
    return {{true, {"--no-prune"}, "on a store"},
            {command == "explore", {"--no-shrink"}, "on a store's script"}};
  const torture::TargetKind& kind = target_in(line);
  const std::string with_target = fmt::format("with --target {}", kind.name);
  const bool checks = line.has("--check");
  const std::string policy = line.last_value("--policy");
  return {{kind.is_built_in, {"--server", "--set", "--defaults-file"}, with_target, true},
          {!kind.is_built_in,
           {"--dictionary", "--flush-at-commit", "--interval", "--segment-bytes",
            "--checkpoint-bytes", "--first-number"},
           with_target,
           true},
          {!kind.is_built_in && !line.has("--serve"), {"--policy"}, with_target, !checks},
          {kind.grammar != torture::Grammar::mysql, {"--lock-mode"}, with_target, !checks},
          {!kind.is_built_in && !kind.starts_slowly, {"--server"}, with_target},
          {kind.starts_slowly, {"--no-prune"}, with_target},
          {kind.is_built_in && command == "explore", {"--no-shrink"}, with_target},
          // A data directory or a file of checks may name the policy.
          {kind.is_built_in && policy != "alisql" && policy != "strict" && !checks &&
               !line.has("--data"),
           {"--interval"},
           "without --policy alisql or strict"}};
}

std::vector<IdleRule> rules_of_commands(const CommandLine& line) {
  const auto is = [&](std::string_view command) { return line.command() == command; };
  const bool has_commands = line.has("--check") || line.has("--next-id") || line.has("--serve");
  const bool is_recorded = line.has("--recording");
  return {{line.last_value("--crash") == "kill" && !line.has("--errors") && !line.has("--fail"),
           {"--fs"},
           "with --crash kill"},
          {line.last_value("--crash") == "kill", {"--confirm"}, "with --crash kill"},
          {is("torture") && line.has("--schema"), {"--workload"}, "on the statements for --schema"},
          {is("explore"), {"--keep-going"}, "on explore, which always goes on"},
          {is("sql") && line.has("--check"), {"--force", "--skip-column-names"}, "with --check"},
          {is("sql") && !line.has("--check"), {"--junit"}, "without --check", true},
          {!has_commands, {"--isolate"}, "without --check, --next-id or --serve"},
          {is_recorded,
           {"--setup", "--terminal", "--ignore", "--errors", "--fail", "--generations", "--resume",
            "--point"},
           "with --recording",
           true},
          {(is_recorded || (is("replay") && !line.has("--rerun"))) && !line.has("--isolate"),
           {"--data"},
           "here without --isolate"},
          {is("replay") && !line.has("--rerun"),
           {"--schema", "--script", "--setup", "--resume", "--point", "--terminal", "--ignore",
            "--crashes", "--time", "--known", "--out"},
           "without --rerun"},
          {line.has("--rerun") && line.values("PROGRAM").empty(),
           {"--crashes", "--time", "--known", "--out"},
           "without a program"},
          {line.has("--run"),
           {"--check", "--next-id", "--serve", "--isolate", "--extract", "--json", "--junit",
            "--timeout", "--rerun"},
           "with --run"},
          {line.last_value("--generations") == "1", {"--resume"}, "with --generations 1"},
          {line.has("--foreground"), {"--timeout"}, "with --foreground"},
          {is("list") && line.last_value("points|policies|bugs") != "points",
           {"--flush-at-commit", "--policy"},
           "on this list"},
          {is("list"),
           {"--dictionary", "--lock-mode", "--interval", "--segment-bytes", "--checkpoint-bytes",
            "--first-number"},
           "on a list"}};
}

// As from a variable that is not set.
void note_empty_values(const CommandLine& line, Words& notes) {
  for (const char* option :
       {"--config", "--schema", "--defaults-file", "--server", "--junit", "--html", "--extract",
        "--data", "--setup", "--serve", "--ready", "--ignore", "--point", "--recording",
        "--save-recording", "--known", "--save-known"}) {
    const Words given = line.values(option);
    if (std::count(given.begin(), given.end(), "") > 0)
      notes.push_back(fmt::format("an empty {} has no effect", option));
  }
}

void note_repeats(const CommandLine& line, Words& notes) {
  const Words dumps = line.values("--schema");
  for (auto dump = dumps.begin(); dump != dumps.end(); ++dump) {
    if (std::count(dumps.begin(), dump, *dump) == 1)
      notes.push_back(fmt::format("--schema {} is given again, and loaded once", *dump));
  }
  const std::vector<const char*>& fixed = target_in(line).fixed_settings;
  std::map<std::string, std::string> earlier;
  for (const std::string& setting : line.values("--set")) {
    const std::string name = torture::base_name(split(setting, '=').front());
    const std::string old = std::exchange(earlier[name], setting);
    if (!old.empty() && old != setting)
      notes.push_back(fmt::format("--set {} replaces --set {}", setting, old));
    if (std::count(fixed.begin(), fixed.end(), name) > 0)
      notes.push_back(
          fmt::format("--set {} has no effect, since recount sets that itself", setting));
  }
}

}  // namespace

Words notes_on_idle_options(const CommandLine& line) {
  Words notes;
  for (const std::vector<IdleRule>& rules : {rules_of_targets(line), rules_of_commands(line)}) {
    for (const IdleRule& rule : rules) {
      for (const std::string& option : rule.options) {
        if (rule.holds && line.has(option) && !(rule.refuses_typed && line.was_typed(option)))
          notes.push_back(fmt::format("{} has no effect {}", option, rule.where));
      }
    }
  }
  note_empty_values(line, notes);
  note_repeats(line, notes);
  return notes;
}

}  // namespace recount::cli

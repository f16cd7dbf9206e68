// The options that several commands have.

#pragma once

#include "cli/options/command_line.h"
#include "torture/programs/program_settings.h"
#include "torture/search/campaign.h"
#include "torture/sql/targets/settings.h"

namespace recount::cli {

// 500ms, 10s, 1.5m, 2h, or bare seconds. Throws an input error that says what would do.
std::chrono::milliseconds parse_duration(const std::string& text);

void add_engine_options(OptionList& list, engine::Options& engine, bool with_policy = true);
// --target, --server, --set, --defaults-file and --schema.
void add_target_options(OptionList& list, torture::Settings& settings,
                        const Words& further_targets = {});
void add_driver_option(OptionList& list, std::string& command);
void add_schema_option(OptionList& list, torture::Settings& settings);
void add_budget_options(OptionList& list, torture::Campaign& campaign);
void add_known_option(OptionList& list, Words& files);
void add_server_option(OptionList& list, torture::Settings& settings);
void add_serve_options(OptionList& list, torture::Settings& settings);  // and --setup
void add_events_option(OptionList& list, torture::Settings& settings, const std::string& help);
void add_bug_option(OptionList& list, torture::Settings& settings);
void add_disk_option(OptionList& list, faults::FileSystem& file_system);
void add_timeout_option(OptionList& list, std::optional<std::chrono::milliseconds>& timeout);
void add_expect_option(OptionList& list, torture::Settings& settings);
// --check, --next-id, --serve, --ready and --isolate.
void add_check_options(OptionList& list, torture::Checks& checks);
void check_together(const torture::Checks& checks);  // throws if one lacks another

// Gives the target its usual disk model, and refuses options that could have no effect on it,
// unless they are `excused`.
void settle_target(const CommandLine& line, torture::Settings& settings, const Words& excused = {});

struct OutputOptions {
  bool json = false;
  std::string junit;

  void declare(OptionList& list);
  void declare_junit(OptionList& list);
};

// Of the commands that search for crashes.
struct CampaignOptions {
  bool crash_kind_given = false;
  bool is_strict = false;
  bool confirms = false;
  Words known_files;
  std::string save_known;
  std::string out = "crashes";
  OutputOptions output;

  void declare(OptionList& list, torture::Campaign& campaign, faults::FileSystem& file_system,
               std::optional<std::chrono::milliseconds>& timeout);
};

void refuse_shard_without_seed(const CommandLine& line);

}  // namespace recount::cli

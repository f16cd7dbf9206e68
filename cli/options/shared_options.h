// The options that several commands have.

#pragma once

#include "cli/options/command_line.h"
#include "torture/search/campaign.h"

namespace recount::cli {

void add_engine_options(OptionList& list, engine::Options& engine, bool with_policy = true);
// --target, --server, --set, --defaults-file and --schema.
void add_target_options(OptionList& list, torture::Settings& settings);
void add_schema_option(OptionList& list, torture::Settings& settings);
void add_server_option(OptionList& list, torture::Settings& settings);
void add_bug_option(OptionList& list, torture::Settings& settings);
void add_disk_option(OptionList& list, torture::Settings& settings);
void add_timeout_option(OptionList& list, torture::Settings& settings);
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
  torture::Campaign campaign;
  bool crash_kind_given = false;
  bool is_strict = false;
  std::string out = "crashes";
  OutputOptions output;

  CampaignOptions();
  void declare(OptionList& list);
  void settle(const CommandLine& line);
};

}  // namespace recount::cli

#include "cli/commands/command.h"
#include "cli/commands/store_run.h"
#include "torture/sql/search/random_search.h"

namespace recount::cli {
namespace {

constexpr std::chrono::seconds kUsualTime(10);

struct TortureOptions {
  torture::SqlCampaign campaign;
  CampaignOptions common;
  std::string driver;
  bool skips_shrinking = false;
  bool skips_pruning = false;

  void declare(OptionList& list) {
    add_engine_options(list, campaign.settings.engine);
    add_target_options(list, campaign.settings, torture::stores::built_in_stores());
    add_driver_option(list, driver);
    list.choice("--workload", names_of(torture::kWorkloadNames),
                "With all, tables and sizes vary (default all for the engine, else basic)",
                [this](const std::string& given) {
                  campaign.chosen_workload =
                      find_named("value", given, torture::kWorkloadNames).value;
                })
        .number("--threads", campaign.settings.threads, 1, 64,
                "Connections that run at the same time (default 1)")
        .text("--point", "GLOB", campaign.point_glob,
              "Crash only at these fault points; see `recount list points`");
    add_events_option(list, campaign.settings, "Also draw these: failover, restore, upgrade");
    add_bug_option(list, campaign.settings);
    add_expect_option(list, campaign.settings);
    common.declare(list, campaign, campaign.settings.file_system, campaign.settings.own_timeout);
    list.flag("--no-shrink", skips_shrinking, "Save a violation as it was found")
        .flag("--no-prune", skips_pruning,
              "Recover a state even if the outcome is known from another");
  }

  Status run(const CommandLine& line) {
    refuse_shard_without_seed(line);
    if (!campaign.crashes && !campaign.time) campaign.time = kUsualTime;
    if (const auto store = store_named_in(line, driver, campaign.settings))
      return torture_store(campaign, *store, common, {common.output, line.command()},
                           !skips_shrinking);
    settle_target(line, campaign.settings);
    torture::Settings& settings = campaign.settings;
    campaign.events.assign(settings.events.begin(), settings.events.end());
    settings.is_witnessed =
        !settings.kind().is_built_in &&
        (campaign.workload() == torture::WorkloadKind::all || !settings.schema.empty());
    settings.follows_names = !settings.schema.empty();
    settings.keeps_definitions = !settings.schema.empty() && settings.kind().starts_slowly;
    if (settings.threads > 1 && !settings.schema.empty())
      fail(
          Error::Kind::input,
          "--threads does not go with --schema: each thread needs rows that are marked as its own");
    campaign.draws_sizes = !line.has("--segment-bytes") && !line.has("--checkpoint-bytes") &&
                           !line.has("--first-number");
    campaign.prunes = !skips_pruning;

    const Results results(common.output, line.command());
    const auto search = [&] { return std::make_unique<torture::RandomSearch>(campaign); };
    return run_on_database(campaign, search, common, results, !skips_shrinking);
  }
};

}  // namespace

Command torture_command() {
  return make_command<TortureOptions>(
      "torture", "Crash seeded workloads again and again, and judge each recovery",
      "recount torture --dictionary rocksdb --policy mariadb --time 30s");
}

}  // namespace recount::cli

#include "base/text.h"
#include "cli/commands/command.h"
#include "cli/commands/store_run.h"
#include "cli/commands/user_sql.h"
#include "cli/output/terminal.h"
#include "engine/sql/notices.h"
#include "torture/sql/search/script_search.h"

namespace recount::cli {
namespace {

// Where the engine passes over a part of a statement.
Words notices_in(const std::vector<sql::ScriptStatement>& script, const engine::Options& options) {
  const engine::Policy& policy = engine::find_policy(options.resolved().policy);
  Words notices;
  for (const sql::ScriptStatement& statement : script) {
    const std::optional<sql::Statement> known = parsed(torture::Step{.text = statement.text});
    for (const std::string& notice : known ? notices_for(*known, policy) : Words())
      notices.push_back(fmt::format("Note at line {}: {}", statement.line, printable(notice)));
  }
  return notices;
}

struct ExploreOptions {
  std::string path;
  torture::SqlCampaign campaign;
  CampaignOptions common;
  std::string driver;
  bool skips_shrinking = false;

  void declare(OptionList& list) {
    torture::Settings& settings = campaign.settings;
    list.positional("SCRIPT", path,
                    "A file of SQL or of a driver's requests, or - for standard input");
    add_engine_options(list, settings.engine);
    add_target_options(list, settings, torture::stores::built_in_stores());
    add_driver_option(list, driver);
    add_events_option(list, settings,
                      "Also try these after each statement: failover, restore, upgrade");
    add_bug_option(list, settings);
    add_expect_option(list, settings);
    common.declare(list, campaign, campaign.settings.file_system, campaign.settings.own_timeout);
    list.flag("--no-shrink", skips_shrinking, "Save a real server's violation as it was found");
  }

  Status run(const CommandLine& line) {
    refuse_shard_without_seed(line);
    campaign.keeps_going = true;  // to fill its table
    if (const auto store = store_named_in(line, driver, campaign.settings))
      return explore_store(campaign, *store, common, {common.output, line.command()}, path);
    settle_target(line, campaign.settings);
    const Results results(common.output, line.command());
    torture::Settings& settings = campaign.settings;
    campaign.events.assign(settings.events.begin(), settings.events.end());
    settings.follows_names = true;
    settings.is_witnessed = !settings.kind().is_built_in;
    std::vector<sql::ScriptStatement> script =
        split_for_target(read_script(path, settings), settings);
    if (script.empty()) fail(Error::Kind::input, "{} holds no statement", path);
    const Words notices = settings.is_witnessed ? Words() : notices_in(script, settings.engine);
    for (const std::string& notice : notices) print_error(notice + "\n");
    const auto search = [&] {
      return std::make_unique<torture::ScriptSearch>(campaign, std::move(script));
    };
    return run_on_database(campaign, search, common, results,
                           settings.is_witnessed && !skips_shrinking, notices);
  }
};

}  // namespace

Command explore_command() {
  return make_command<ExploreOptions>("explore", "Crash one script during and after each statement",
                                      "recount explore examples/window.sql");
}

}  // namespace recount::cli

#include "cli/commands/store_run.h"

#include "base/encoding.h"
#include "cli/commands/saved_images.h"
#include "cli/output/terminal.h"
#include "torture/stores/findings/store_replay.h"
#include "torture/stores/search/store_explore.h"
#include "torture/stores/search/store_torture.h"

namespace recount::cli {
namespace {

namespace stores = torture::stores;

constexpr uint64_t kMaxStoreScriptBytes = uint64_t{256} << 20;

void refuse_options_of_sql(const CommandLine& line, const stores::Settings& settings) {
  const std::string store = settings.is_built_in() ? "--target " + settings.target : "--driver";
  for (const char* option : {"--dictionary",
                             "--policy",
                             "--lock-mode",
                             "--flush-at-commit",
                             "--interval",
                             "--segment-bytes",
                             "--checkpoint-bytes",
                             "--first-number",
                             "--server",
                             "--defaults-file",
                             "--schema",
                             "--workload",
                             "--threads",
                             "--bug",
                             "--point",
                             "--events",
                             "--serve",
                             "--setup",
                             "--next-server",
                             settings.is_built_in() ? "--driver" : "--target",
                             settings.is_built_in() ? "" : "--set"}) {
    if (line.was_typed(option)) fail(Error::Kind::input, "{} does not go with {}", option, store);
    if (line.has(option)) complain(fmt::format("{} has no effect with {}", option, store));
  }
}

}  // namespace

std::optional<stores::Settings> store_named_in(const CommandLine& line, const std::string& driver,
                                               const torture::Settings& shared) {
  // What is typed wins over a file.
  const bool has_driver =
      line.has("--driver") && (line.was_typed("--driver") || !line.was_typed("--target"));
  if (!has_driver && !stores::is_store(shared.target)) return std::nullopt;
  stores::Settings settings{.expects_no_reuse = shared.expects_no_reuse, .command = driver};
  if (!has_driver) settings.target = shared.target;
  if (has_driver && trim(settings.command).empty())
    fail(Error::Kind::input, "--driver: the command is empty");
  refuse_options_of_sql(line, settings);
  if (line.has("--fs")) settings.file_system = shared.file_system;
  settings.timeout = shared.own_timeout.value_or(settings.timeout);
  for (const auto& [name, value] : shared.server_settings) {
    try {
      if (settings.is_built_in()) settings.set(name, value);
    } catch (const Error& error) {
      throw error.within("--set");
    }
  }
  return settings;
}

Status torture_store(torture::Campaign& campaign, const stores::Settings& settings,
                     const CampaignOptions& options, const Results& results, bool shrinks) {
  const CampaignRun run(campaign, options, results, settings.file_system, true);
  stores::RandomSearch search(campaign, settings);
  torture::CampaignResult result = run.run(search);
  add_note_on_shipped_file(settings.target, result);
  if (!shrinks) return run.publish(result);
  shrink_violations(result, settings.timeout,
                    [&](Blob& packed, torture::Finding& finding, Deadline end) {
                      auto image = as<stores::StoreImage>(*unpack(packed, "an image", blank_image));
                      image.settings = settings;
                      const stores::Shrunk shrunk = shrink(image, end, campaign.confirms_on);
                      if (shrunk.image) packed = pack(*shrunk.image);
                      finding.script = shrunk.image.value_or(image).script();
                      return shrunk.error;
                    });
  return run.publish(result);
}

Status explore_store(torture::Campaign& campaign, const stores::Settings& settings,
                     const CampaignOptions& options, const Results& results,
                     const std::string& script_path) {
  File file = script_path == "-" ? File::standard_input() : File(script_path, O_RDONLY);
  stores::Script script =
      stores::Script::parse(decode_text(file.read_to_end(kMaxStoreScriptBytes), file.path()));
  if (script.lines.empty()) fail(Error::Kind::input, "{} holds no request", script_path);
  const CampaignRun run(campaign, options, results, settings.file_system, true);
  stores::ScriptSearch search(campaign, settings, std::move(script));
  torture::CampaignResult result = run.run(search);
  add_note_on_shipped_file(settings.target, result);
  return run.publish(result);
}

void localise(stores::StoreImage& image, const std::string& driver,
              const torture::Settings& local) {
  stores::Settings& settings = image.settings;
  if (!settings.is_built_in() && trim(driver).empty()) {
    fail(Error::Kind::input,
         "this image needs --driver COMMAND, since recount runs nothing that an image names");
  }
  settings.command = driver;
  settings.timeout = local.own_timeout.value_or(settings.timeout);
}

}  // namespace recount::cli

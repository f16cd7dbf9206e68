#include "cli/commands/campaign_run.h"

#include <unistd.h>

#include "base/os/process.h"
#include "cli/commands/saved_images.h"
#include "cli/commands/user_sql.h"
#include "cli/options/known_files.h"
#include "cli/output/terminal.h"
#include "faults/device/real_file_system.h"
#include "torture/findings/image_file.h"
#include "torture/report/results_folder.h"
#include "torture/search/search.h"
#include "torture/sql/findings/capture.h"
#include "torture/sql/findings/shrink.h"
#include "torture/sql/targets/installation.h"
#include "torture/sql/workload/random_sql.h"

namespace recount::cli {
namespace {

std::string describe_progress(const torture::Campaign& campaign, const torture::Tally& tally,
                              double seconds) {
  const double rate = static_cast<double>(tally.crashes) / seconds;
  std::optional<double> left_s;
  if (campaign.time) left_s = std::chrono::duration<double>(*campaign.time).count() - seconds;
  if (campaign.crashes) {
    const uint64_t wanted = *campaign.crashes / campaign.shard.value_or(torture::Shard()).count;
    const double until_all_s = static_cast<double>(wanted - std::min(wanted, tally.crashes)) / rate;
    left_s = std::min(left_s.value_or(until_all_s), until_all_s);
  }
  return fmt::format("{}, {} in the window, {}; {:.0f} a second{}", counted(tally.crashes, "crash"),
                     tally.verdicts.window, counted(tally.verdicts.violation, "violation"), rate,
                     left_s ? fmt::format(", {:.0f} s left", std::max(*left_s, 0.0)) : "");
}

std::string describe_unconfirmed(const torture::Finding& finding, bool was_interrupted) {
  return fmt::format(
      "a failure is not {}: {} once, and {} on the same state{}",
      was_interrupted ? "confirmed" : "repeatable", finding.message,
      was_interrupted ? "the run was interrupted before a second check" : "it did not fail again",
      finding.image.empty() ? "" : ". That state is kept in " + finding.image);
}

// For a run that has passed.
std::optional<std::string> objection_of_strict(const torture::Summary& summary) {
  std::vector<std::string> doubts = summary.caveats;
  for (const std::string& what : summary.coverage.unobserved)
    doubts.push_back(fmt::format("It could not see {}.", what));
  if (summary.interrupted) doubts.emplace_back("The run was interrupted.");
  if (doubts.empty()) return std::nullopt;
  return "--strict takes no pass that is in doubt. " + join(doubts, " ");
}

std::optional<Error> shrink_statements(const torture::SqlCampaign& campaign, Blob& packed,
                                       torture::Finding& finding, Deadline end) {
  const torture::Settings& settings = campaign.settings;
  const torture::FindingBudget& budget =
      torture::FindingBudget::at(make_target(settings)->traits().recovery_cost);
  auto image = torture::SqlImage::unpack(packed, "an image");
  // It names the statement that did it, and a shorter script would be another migration.
  if (image.verdict.needs_no_crash) return std::nullopt;
  image.settings.take_local_part_from(settings);
  // The engine's script must follow from the seed, however busy the machine is.
  const torture::Shrunk shrunk = shrink(
      image, budget.shrink_runs, settings.kind().is_built_in ? kNever : end, campaign.confirms_on);
  if (shrunk.image) packed = pack(*shrunk.image);
  // A server's finding gets a script even if it could not be made any shorter.
  if (shrunk.image || !settings.kind().is_built_in)
    finding.script = script_of(shrunk.image.value_or(image));
  return shrunk.error;
}

}  // namespace

CampaignRun::CampaignRun(torture::Campaign& campaign, const CampaignOptions& options,
                         const Results& results, faults::FileSystem model, bool need_recorder)
    : campaign_(campaign), options_(options), results_(results) {
  read_known_files();
  make_directories(options.out);
  if (::access(options.out.c_str(), W_OK | X_OK) != 0) fail_io("write to", options.out);
  torture::forget_summary(options.out);
  results.tell(fmt::format("seed {}\n", campaign.seed));
  if (const auto obstacle =
          campaign.power || need_recorder ? faults::recording_obstacle() : std::nullopt) {
    if (options.crash_kind_given || need_recorder) throw Error(Error::Kind::unjudged, *obstacle);
    complain(*obstacle + ". Going on with kills alone.");
    warnings_.push_back(fmt::format("Only kills were tried, since {}.", *obstacle));
    campaign.power = false;
  }
  if (options.confirms && campaign.power) choose_real_file_systems(model);
  catch_interrupts();
}

void CampaignRun::read_known_files() {
  const std::string& saved = options_.save_known;
  try {
    if (!saved.empty()) refuse_unfit_to_save(saved);
  } catch (const Error& error) {
    fail(Error::Kind::input, "--save-known: {}", error.what());
  }
  for (const std::string& path : options_.known_files) {
    if (!exists(path) && !saved.empty() && absolute_path(path) == absolute_path(saved)) continue;
    try {
      campaign_.known.merge(read_known(path));
    } catch (const Error& error) {
      fail(Error::Kind::input, "--known: {}", error.what());
    }
  }
}

// The status stays what it would be without --confirm, so what is lacking is only a note.
void CampaignRun::choose_real_file_systems(faults::FileSystem model) {
  std::map<std::string, Words> lacking;  // by the reason
  for (const auto& [file_system, name] : faults::kFileSystemNames) {
    if (file_system == faults::FileSystem::posix ||
        (model != file_system && model != faults::FileSystem::posix))
      continue;
    if (const std::optional<std::string> obstacle = faults::obstacle_to_running(file_system)) {
      lacking[*obstacle].emplace_back(name);
    } else {
      campaign_.confirms_on.push_back(file_system);
    }
  }
  for (const auto& [reason, names] : lacking) {
    notes_.push_back(fmt::format("--confirm cannot use {}: {}.", join(names, ", "), reason));
    complain(notes_.back());
  }
}

torture::CampaignResult CampaignRun::run(torture::Search& search) const {
  constexpr double kBetweenUpdatesSeconds = 0.1;
  double next_update = 0;
  return run_search(campaign_, search, [&](const torture::Tally& tally, double seconds) {
    if (seconds < next_update) return;
    next_update = seconds + kBetweenUpdatesSeconds;
    show_progress(describe_progress(campaign_, tally, seconds));
  });
}

Status CampaignRun::publish(const torture::CampaignResult& result) const {
  torture::Summary summary = torture::Summary::of(result);
  summary.add_remarks(notes_, warnings_);
  // A disk that is full must not cost the user the findings too.
  std::optional<Error> unsaved;
  const auto attempt = [&](const auto& work) {
    const std::optional<Error> error = best_effort(work);
    if (!unsaved) unsaved = error;
  };
  const auto save = [&](torture::Finding& finding) {
    const auto packed = result.images.find(finding.fingerprint);
    if (packed != result.images.end()) save_image(options_.out, packed->second, finding);
  };
  for (torture::Finding& finding : summary.findings) attempt([&] { save(finding); });
  if (std::optional<torture::Finding>& finding = summary.unconfirmed) {
    attempt([&] { save(*finding); });
    if (!summary.obstacle) summary.obstacle = describe_unconfirmed(*finding, summary.interrupted);
  }
  if (const std::string& path = options_.save_known; !path.empty()) {
    attempt([&] {
      summary.notes.push_back(fmt::format("It has added {} to {}.",
                                          counted(save_known(path, summary.findings), "finding"),
                                          printable(path)));
    });
  }
  if (options_.is_strict && !summary.obstacle && summary.verdicts.new_violations() == 0)
    summary.obstacle = objection_of_strict(summary);
  attempt([&] { save_summary(options_.out, summary, result.states); });
  const Status status = results_.conclude(summary, true);
  if (unsaved && status != kViolation) throw Error(*unsaved);
  if (unsaved) complain(unsaved->what());
  return final_status(summary, status);
}

void add_note_on_shipped_file(const std::string& target, torture::CampaignResult& result) {
  best_effort([&] {
    if (const auto note = note_on_shipped_file(target, result.tally.findings))
      result.extent.notes.push_back(*note);
  });
}

void shrink_violations(torture::CampaignResult& result, Clock::duration time_for_each,
                       const ShrinkOne& shrink_one) {
  const Deadline end_of_all = Clock::now() + torture::kFindingsShrunk * time_for_each;
  for (torture::Finding* finding : torture::commonest_first(result.tally.findings)) {
    const auto packed = result.images.find(finding->fingerprint);
    if (!finding->is_violation() || finding->rule == torture::Rule::detects ||
        packed == result.images.end() || interrupted())
      continue;
    show_progress(fmt::format("shrinking a violation of {}", name_of(finding->rule)));
    const std::optional<Error> error = best_effort([&] {
      const Deadline end = std::min(end_of_all, Clock::now() + time_for_each);
      if (const auto early = shrink_one(packed->second, *finding, end)) throw Error(*early);
    });
    if (error) {
      result.extent.notes.push_back(
          fmt::format("Shrinking the violation of {} has ended early: {}.", name_of(finding->rule),
                      error->what()));
    }
  }
}

Status run_on_database(torture::SqlCampaign& campaign, const MakeSearch& make_search,
                       const CampaignOptions& options, const Results& results, bool shrinks,
                       const Words& notes) {
  torture::Settings& settings = campaign.settings;
  campaign.points();
  make_target(settings);
  read_schema(settings);
  const CampaignRun run(campaign, options, results, settings.file_system,
                        campaign.errors || campaign.damages);
  std::optional<std::string> obstacle;
  try {
    install(settings, torture::RandomSql::fixed_tables(settings.has_basic_tables()));
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::unjudged) throw;
    obstacle = error.what();
  }
  const std::unique_ptr<torture::Search> search = make_search();
  torture::CampaignResult result = obstacle ? campaign.first_result() : run.run(*search);
  if (obstacle) result.extent.obstacle = obstacle;
  result.extent.add_remarks(notes, {});
  add_note_on_shipped_file(settings.target, result);
  if (shrinks)
    shrink_violations(result, settings.timeout(),
                      std::bind_front(shrink_statements, std::cref(campaign)));
  return run.publish(result);
}

}  // namespace recount::cli

#include "cli/results.h"

#include <unistd.h>

#include "base/text.h"
#include "cli/summary_text.h"
#include "cli/terminal.h"
#include "torture/report/json.h"
#include "torture/report/results_folder.h"
#include "torture/targets/server.h"

#include <filesystem>

namespace recount::cli {

using torture::Finding;
using torture::Summary;

void tell(const Arguments& arguments, const std::string& text) {
  arguments.json ? print_error(text) : print(text);
}

torture::Campaign prepare_campaign(const Arguments& arguments) {
  torture::Campaign campaign = arguments.campaign;
  campaign.points();
  if (arguments.program.empty()) make_target(campaign.settings);
  make_directories(arguments.out);
  if (::access(arguments.out.c_str(), W_OK | X_OK) != 0) fail_io("write to", arguments.out);
  torture::forget_summary(arguments.out);
  tell(arguments, fmt::format("seed {}\n", campaign.seed));
  if (!campaign.power && !campaign.errors) return campaign;
  if (const std::optional<std::string> obstacle = faults::recording_obstacle()) {
    if (arguments.crash_kind_given || campaign.errors)
      throw Error(Error::Kind::unjudged, *obstacle);
    complain(*obstacle + ". Going on with kills alone.");
    campaign.power = false;
  }
  return campaign;
}

torture::Image open_image(const Arguments& arguments, const std::string& path) {
  torture::Image image = torture::load_image(path);
  image.settings.server = arguments.campaign.settings.server;
  image.settings.timeout = arguments.campaign.settings.timeout;
  for (const std::string& name : keep_harmless_settings(image.settings)) {
    complain(
        fmt::format("the image's setting {} is not known to be harmless, and is left out", name));
  }
  return image;
}

void save_image(const Arguments& arguments, const torture::Image& image, Finding& finding) {
  const std::string path = join_path(arguments.out, image.file_name());
  finding.message = image.verdict.message;
  finding.explanation = image.explain("");
  stage_file(path, pack(image));
  finding.image = path;
  finding.explanation = image.explain(path);
}

Status publish(const Arguments& arguments, torture::CampaignResult result) {
  Summary& summary = result.summary;
  // A disk that is full must not cost the user the findings too.
  std::optional<Error> unsaved;
  const auto attempt = [&](const auto& save) {
    try {
      save();
    } catch (const Error& error) {
      if (!unsaved) unsaved = error;
    }
  };
  for (Finding& finding : summary.findings) {
    attempt([&] {
      save_image(arguments, torture::unpack(result.images.at(finding.key()), "an image"), finding);
    });
  }
  attempt([&] { save_summary(arguments.out, summary, result.states); });
  const Status status = conclude(arguments, summary, true);
  if (unsaved && status != kViolation) throw Error(*unsaved);
  if (unsaved) complain(unsaved->what());
  return final_status(summary, status);
}

Status final_status(const Summary& summary, Status status) {
  if (summary.obstacle && status != kViolation)
    throw Error(Error::Kind::unjudged, *summary.obstacle);
  if (summary.obstacle) complain(*summary.obstacle);
  if (status != kUnjudged) return status;
  if (summary.shard && !summary.interrupted) {
    fail(Error::Kind::unjudged,
         "no crash was judged: the campaign is too short to give shard {} any",
         summary.shard->name());
  }
  fail(Error::Kind::unjudged, "no crash was judged");
}

bool is_replaceable(const std::string& path) {
  std::error_code absent;
  return !exists(path) || is_regular_file(std::filesystem::symlink_status(path, absent));
}

void save_file(const std::string& path, std::string_view bytes) {
  if (!is_replaceable(path)) return write_file(path, bytes);
  make_directories(parent_path(path));
  stage_file(path, bytes);
}

void save_junit(const Arguments& arguments, const std::vector<torture::TestCase>& cases,
                double seconds) {
  if (!arguments.junit.empty())
    save_file(arguments.junit, to_junit("recount " + arguments.command, cases, seconds));
}

Status conclude(const Arguments& arguments, const Summary& summary, bool with_table) {
  show_progress("");
  print(arguments.json ? to_json_text(summary) : describe(summary, with_table));
  save_junit(arguments, test_cases(summary), summary.seconds);
  if (summary.verdicts.violation > 0) return kViolation;
  return summary.crashes == 0 ? kUnjudged : kHeld;
}

}  // namespace recount::cli

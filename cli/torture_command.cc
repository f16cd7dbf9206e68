#include "base/text.h"
#include "cli/results.h"
#include "cli/terminal.h"
#include "torture/findings/shrink.h"

namespace recount::cli {
namespace {

void report_progress(const torture::Campaign& campaign, const torture::Summary& summary) {
  const double rate = static_cast<double>(summary.crashes) / summary.seconds;
  double left_s = 1e9;
  if (campaign.time)
    left_s = std::chrono::duration<double>(*campaign.time).count() - summary.seconds;
  if (campaign.crashes) {
    const uint64_t wanted = *campaign.crashes / campaign.shard.value_or(torture::Shard()).count;
    left_s =
        std::min(left_s, static_cast<double>(wanted - std::min(wanted, summary.crashes)) / rate);
  }
  show_progress(fmt::format("{}, {} in the window, {}; {:.0f} a second, {:.0f} s left",
                            counted(summary.crashes, "crash"), summary.verdicts.window,
                            counted(summary.verdicts.violation, "violation"), rate,
                            std::max(left_s, 0.0)));
}

// A short try, so that the finding comes soon. `recount shrink` goes on from there.
void shrink_violations(const torture::Campaign& campaign, torture::CampaignResult& result) {
  constexpr uint64_t kTries = 120;
  for (torture::Finding& finding : result.summary.findings) {
    if (finding.verdict != torture::Verdict::Kind::violation || interrupted()) continue;
    show_progress(fmt::format("shrinking a violation of {}", finding.rule));
    std::string& packed = result.images.at(finding.key());
    torture::Image image = torture::unpack(packed, "an image");
    image.settings.server = campaign.settings.server;
    image.settings.timeout = campaign.settings.timeout;
    if (const std::optional<torture::Image> smaller =
            shrink(image, kTries, Clock::now() + campaign.settings.timeout)) {
      packed = pack(*smaller);
      finding.script = script_of(*smaller);
    }
  }
}

}  // namespace

Status run_torture(const Arguments& arguments) {
  torture::Campaign campaign = prepare_campaign(arguments);
  if (!campaign.crashes && !campaign.time) campaign.time = std::chrono::seconds(10);
  torture::CampaignResult result = run_campaign(
      campaign, [&](const torture::Summary& summary) { report_progress(campaign, summary); });
  // Each try would take a server seconds.
  if (!arguments.skips_shrinking && !make_target(campaign.settings)->traits().is_slow)
    shrink_violations(campaign, result);
  return publish(arguments, std::move(result));
}

}  // namespace recount::cli

#include "torture/sql/findings/shrink.h"

#include "cli/commands/command.h"
#include "cli/commands/saved_images.h"
#include "cli/options/shared_options.h"
#include "cli/output/output_files.h"
#include "torture/findings/image_file.h"
#include "torture/sql/findings/capture.h"

namespace recount::cli {
namespace {

struct ShrinkOptions {
  std::string path;
  torture::Settings local;
  std::string out = "crashes";
  std::optional<std::chrono::milliseconds> time;
  OutputOptions output;

  void declare(OptionList& list) {
    list.positional("IMAGE", path, "A crash image");
    add_server_option(list, local);
    list.text("--out", "DIR", out, "Where the smaller image and its script go (default crashes)");
    add_schema_option(list, local);
    list.value("--time", "TIME", "Stop after this long (default 5m on a real server)",
               [this](const std::string& given) { time = parse_duration(given); });
    add_timeout_option(list, local.own_timeout);
    output.declare(list);
  }

  Deadline deadline_for(const torture::Settings& settings) const {
    constexpr std::chrono::minutes kOnAServer(5);
    if (time) return Clock::now() + *time;
    return settings.kind().starts_slowly ? Clock::now() + kOnAServer : kNever;
  }

  Status run(const CommandLine& line) const {
    const Results results(output, line.command());
    catch_interrupts();
    const Clock::time_point started = Clock::now();
    Words warnings;
    auto image = torture::SqlImage::load(path);
    if (image.scenario.empty()) fail(Error::Kind::input, "this image has no statements to shrink");
    localise(image, local, warnings);
    refuse_foreign_steps(image);
    set_up_again(image.settings, local);
    make_directories(out);
    const auto [smaller, error] =
        shrink(image, torture::kThoroughShrinkRuns, deadline_for(image.settings));
    if (!smaller && error) throw Error(*error);
    if (!smaller) {
      fail(Error::Kind::unjudged, "the statements of {} do not lead to its finding again{}", path,
           image.settings.threads > 1 ? ", as happens when threads have to meet" : "");
    }
    torture::Summary summary{{.seed = image.seed, .options = smaller->settings.flags()}};
    summary.states = 1;
    summary.caveats = warnings;
    torture::Finding* finding =
        summary.count(smaller->crash, smaller->verdict, smaller->cause_or_verdicts());
    if (finding == nullptr) fail(Error::Kind::input, "{} holds no finding", path);
    save_image(out, pack(*smaller), *finding);
    finding->script = script_of(*smaller);
    const std::string script_path =
        save_beside(finding->image.substr(0, finding->image.rfind(torture::kImageSuffix)) + ".sql",
                    Blob(*finding->script),
                    [&](const std::string& taken) { return read_file(taken) == *finding->script; });
    summary.notes.push_back(fmt::format(
        "From {} to {}. The script is {}.", counted(count_statements(image.scenario), "statement"),
        count_statements(smaller->scenario), printable(script_path)));
    if (error)
      summary.notes.push_back(fmt::format("Shrinking has ended early: {}.", error->what()));
    summary.seconds = seconds_since(started);
    return results.conclude(summary, false);
  }
};

}  // namespace

Command shrink_command() {
  return make_command<ShrinkOptions>("shrink",
                                     "Cut a crash image down to the few statements that matter",
                                     "recount shrink crashes/durable-02c41e.tar.zst");
}

}  // namespace recount::cli

#include "torture/findings/shrink.h"

#include "cli/commands/command.h"
#include "cli/commands/saved_images.h"
#include "torture/findings/budget.h"
#include "torture/findings/image_file.h"

namespace recount::cli {
namespace {

struct ShrinkOptions {
  std::string path;
  torture::Settings local;
  std::string out = "crashes";
  OutputOptions output;

  void declare(OptionList& list) {
    list.positional("IMAGE", path, "A crash image");
    add_server_option(list, local);
    list.text("--out", "DIR", out, "Where the smaller image and its script go (default crashes)");
    add_timeout_option(list, local);
    output.declare(list);
  }

  Status run(const CommandLine& line) const {
    const Results results(output, line.command());
    catch_interrupts();
    const Clock::time_point started = Clock::now();
    const torture::Image image = open_image(path, local);
    make_directories(out);
    const auto [smaller, setback] = shrink(image, torture::kThoroughShrinkRuns);
    if (!smaller && setback) throw Error(*setback);
    if (!smaller) {
      fail(Error::Kind::unjudged, "the statements of {} do not lead to its finding again{}", path,
           image.settings.threads > 1 ? ", as happens when threads have to meet" : "");
    }
    torture::Summary summary{{.seed = image.seed, .options = smaller->settings.flags()}};
    summary.states = 1;
    torture::Finding* finding = summary.count(smaller->crash, smaller->verdict);
    if (finding == nullptr) fail(Error::Kind::input, "{} holds no finding", path);
    save_image(out, *smaller, *finding);
    finding->script = script_of(*smaller);
    const std::string script_path =
        finding->image.substr(0, finding->image.rfind(torture::kImageSuffix)) + ".sql";
    stage_file(script_path, *finding->script);
    summary.notes.push_back(fmt::format(
        "From {} to {}. The script is {}.", counted(count_statements(image.scenario), "statement"),
        count_statements(smaller->scenario), printable(script_path)));
    if (setback)
      summary.notes.push_back(fmt::format("Shrinking has ended early: {}.", setback->what()));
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

#include "torture/sql/findings/shrink.h"

#include "cli/commands/command.h"
#include "cli/commands/saved_images.h"
#include "cli/commands/store_run.h"
#include "cli/options/shared_options.h"
#include "cli/output/output_files.h"
#include "torture/findings/image_file.h"
#include "torture/sql/findings/capture.h"
#include "torture/stores/findings/store_replay.h"
#include "torture/stores/run/store_script.h"

namespace recount::cli {
namespace {

constexpr std::chrono::minutes kUsualTimeToShrink(5);

struct Smaller {
  Polymorphic<torture::Image> image;
  std::string script;
  std::string_view script_suffix;
  std::string gain;  // "From 80 statements to 3"
  std::optional<Error> error;
};

struct ShrinkOptions {
  std::string path;
  torture::Settings local;
  std::string driver;
  std::string out = "crashes";
  std::optional<std::chrono::milliseconds> time;
  OutputOptions output;

  void declare(OptionList& list) {
    list.positional("IMAGE", path, "A crash image");
    add_server_option(list, local);
    add_serve_options(list, local);
    add_driver_option(list, driver);
    list.text("--out", "DIR", out, "Where the smaller image and its script go (default crashes)");
    add_schema_option(list, local);
    list.value("--time", "TIME", "Stop after this long (default 5m on a real server or a store)",
               [this](const std::string& given) { time = parse_duration(given); });
    add_timeout_option(list, local.own_timeout);
    output.declare(list);
  }

  Smaller shrink_statements(torture::SqlImage image, Words& warnings) const {
    localise(image, local, warnings);
    refuse_foreign_steps(image);
    set_up_again(image, local);
    const Deadline deadline = time || image.settings.kind().starts_slowly
                                  ? Clock::now() + time.value_or(kUsualTimeToShrink)
                                  : kNever;
    const auto [smaller, error] = shrink(image, torture::kThoroughShrinkRuns, deadline);
    if (!smaller && error) throw Error(*error);
    if (!smaller) {
      fail(Error::Kind::unjudged, "the statements of {} do not lead to its finding again{}", path,
           image.settings.threads > 1 ? ", as happens when threads have to meet" : "");
    }
    return {*smaller, script_of(*smaller), ".sql",
            fmt::format("From {} to {}", counted(count_statements(image.scenario), "statement"),
                        count_statements(smaller->scenario)),
            error};
  }

  Smaller shrink_requests(torture::stores::StoreImage image) const {
    using torture::stores::count_requests;
    localise(image, driver, local);
    const auto [smaller, error] = shrink(image, Clock::now() + time.value_or(kUsualTimeToShrink));
    if (!smaller && error) throw Error(*error);
    if (!smaller)
      fail(Error::Kind::unjudged, "the requests of {} do not lead to its finding again", path);
    return {*smaller, smaller->script(), ".txt",
            fmt::format("From {} to {}", counted(count_requests(image.scenario), "request"),
                        count_requests(smaller->scenario)),
            error};
  }

  Status run(const CommandLine& line) const {
    const Results results(output, line.command());
    catch_interrupts();
    const Clock::time_point started = Clock::now();
    Words warnings;
    const Polymorphic<torture::Image> image = load_image(path, blank_image);
    const auto* of_store = dynamic_cast<const torture::stores::StoreImage*>(&*image);
    const auto* of_sql = dynamic_cast<const torture::SqlImage*>(&*image);
    if (image->scenario.empty() || (of_store == nullptr && of_sql == nullptr))
      fail(Error::Kind::input, "this image has no statements to shrink");
    if (image->crash.damage)
      fail(Error::Kind::input, "this image is of damage, whose place no shorter run would keep");
    make_directories(out);
    const auto [smaller, script, suffix, gain, error] =
        of_store != nullptr ? shrink_requests(*of_store) : shrink_statements(*of_sql, warnings);
    torture::Summary summary{{.seed = image->seed, .options = smaller->flags()}};
    summary.states = 1;
    summary.caveats = warnings;
    torture::Finding* finding =
        summary.count(smaller->crash, smaller->verdict, smaller->cause_or_verdicts());
    if (finding == nullptr) fail(Error::Kind::input, "{} holds no finding", path);
    save_image(out, pack(*smaller), *finding);
    finding->script = script;
    const std::string script_path = save_beside(
        finding->image.substr(0, finding->image.rfind(torture::kImageSuffix)).append(suffix),
        Blob(*finding->script),
        [&](const std::string& taken) { return read_file(taken) == *finding->script; });
    summary.notes.push_back(fmt::format("{}. The script is {}.", gain, printable(script_path)));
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

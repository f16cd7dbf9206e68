#include "base/text.h"
#include "cli/results.h"
#include "torture/findings/shrink.h"

namespace recount::cli {

Status run_shrink(const Arguments& arguments) {
  constexpr uint64_t kTries = 2000;
  catch_interrupts();
  const Clock::time_point started = Clock::now();
  const torture::Image image = open_image(arguments, arguments.path);
  make_directories(arguments.out);
  const std::optional<torture::Image> smaller = shrink(image, kTries);
  if (!smaller) {
    fail(Error::Kind::unjudged, "the statements of {} do not lead to its finding again{}",
         arguments.path,
         image.settings.threads > 1 ? ", as happens when threads have to meet" : "");
  }
  torture::Summary summary{.seed = image.seed, .states = 1, .options = smaller->settings.flags()};
  torture::Finding* finding = summary.count(smaller->crash.point, smaller->verdict);
  if (finding == nullptr) fail(Error::Kind::input, "{} holds no finding", arguments.path);
  save_image(arguments, *smaller, *finding);
  finding->script = script_of(*smaller);
  const std::string script_path =
      finding->image.substr(0, finding->image.rfind(torture::Image::kSuffix)) + ".sql";
  stage_file(script_path, *finding->script);
  summary.notes.push_back(fmt::format("From {} to {}. The script is {}.",
                                      counted(count_statements(image.scenario), "statement"),
                                      count_statements(smaller->scenario), printable(script_path)));
  summary.seconds = seconds_since(started);
  return conclude(arguments, summary, false);
}

}  // namespace recount::cli

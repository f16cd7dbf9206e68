#include "cli/results.h"
#include "cli/terminal.h"
#include "torture/replay.h"

namespace recount::cli {
namespace {

void extract(const torture::Image& image, const std::string& directory) {
  if (exists(directory) && !list_directory(directory).empty()) {
    fail(Error::Kind::input, "--extract: {} is not empty", directory);
  }
  write_tree(image.data, directory);
}

std::string name_of(const torture::Verdict& verdict) {
  return verdict.is_violation() ? "violation of " + verdict.rule : std::string(verdict.name());
}

}  // namespace

Status run_replay(const Arguments& arguments) {
  catch_interrupts();
  const Clock::time_point started = Clock::now();
  const torture::Image saved = open_image(arguments, arguments.path);
  if (!arguments.extract.empty()) extract(saved, arguments.extract);

  const torture::Image today = replay(saved, arguments.check);

  torture::Summary summary{.seed = saved.seed,
                           .states = 1,
                           .options = saved.settings.flags(),
                           .changed = !today.verdict.is_like(saved.verdict)};
  if (torture::Finding* finding = summary.count(today.crash.point, today.verdict)) {
    finding->image = arguments.path;
    finding->explanation = today.explain(arguments.path);
  }
  summary.notes.push_back(
      *summary.changed
          ? fmt::format("The verdict has changed: it was {}, and is now {}.",
                        name_of(saved.verdict), name_of(today.verdict))
          : fmt::format("The verdict is the same as the saved one: {}.", name_of(today.verdict)));
  summary.seconds = seconds_since(started);
  return conclude(arguments, summary, false);
}

}  // namespace recount::cli

#include "base/error.h"
#include "base/process.h"
#include "base/text.h"
#include "cli/arguments.h"
#include "cli/results.h"
#include "torture/findings/replay.h"

namespace recount::cli {
namespace {

std::vector<std::string> find_images(const std::vector<std::string>& paths) {
  std::vector<std::string> images;
  for (const std::string& path : paths) {
    const size_t before = images.size();
    if (!is_directory(path)) {
      images.push_back(path);
      continue;
    }
    for (const std::string& name : list_directory(path)) {
      if (name.ends_with(torture::Image::kSuffix)) images.push_back(join_path(path, name));
    }
    if (images.size() == before) fail(Error::Kind::input, "{} holds no crash image", path);
  }
  return images;
}

void extract(const torture::Image& image, const std::string& directory) {
  if (exists(directory) && !list_directory(directory).empty()) {
    fail(Error::Kind::input, "--extract: {} is not empty", directory);
  }
  write_tree(image.data, directory);
}

void replay_into(torture::Summary& summary, const Arguments& arguments, const std::string& path) {
  torture::Image saved = open_image(arguments, path);
  if (summary.crashes == 0)
    summary = {
        .seed = saved.seed, .options = saved.settings.flags(), .changed = false, .replays = {{}}};
  if (!arguments.extract.empty()) extract(saved, arguments.extract);

  if (arguments.drops_bugs) saved.settings.bugs.clear();
  saved.settings.in_foreground = arguments.campaign.settings.in_foreground;
  if (arguments.verbose) {
    tell(arguments, fmt::format("Recovery of {}:\n", printable(path)));
    saved.settings.engine.narrator = [&](const std::string& line) {
      tell(arguments, "  " + line + "\n");
    };
  }
  const torture::Image today = replay(saved, arguments.check);
  if (arguments.verbose) tell(arguments, "\n");

  const bool changed = !today.verdict.is_like(saved.verdict);
  ++summary.states;
  summary.changed = *summary.changed || changed;
  summary.count_image(today.crash.point, today.verdict, path, today.explain(path));
  summary.replays->push_back({path, saved.verdict.title(), today.verdict.title(), changed,
                              arguments.expects_saved ? changed : today.verdict.is_violation()});
}

}  // namespace

Status run_replay(const Arguments& arguments) {
  const std::vector<std::string> images = find_images(arguments.paths);
  const bool in_foreground = arguments.campaign.settings.in_foreground;
  if (images.size() > 1 && (in_foreground || !arguments.extract.empty())) {
    fail(Error::Kind::input, "{} takes one image, and there are {}",
         in_foreground ? "--foreground" : "--extract", images.size());
  }
  // In the foreground nothing would look at the flag, and Ctrl-C has to end a recovery that hangs.
  if (!in_foreground) catch_interrupts();
  const Clock::time_point started = Clock::now();
  torture::Summary summary;
  for (const std::string& path : images) replay_into(summary, arguments, path);
  for (const torture::Replayed& replayed : *summary.replays) {
    summary.notes.push_back((images.size() > 1 ? printable(replayed.image) + ": " : "") +
                            replayed.describe());
  }
  summary.seconds = seconds_since(started);
  const Status status = conclude(arguments, summary, false);
  if (!arguments.expects_saved) return status;
  return *summary.changed ? kViolation : kHeld;
}

}  // namespace recount::cli

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "cli/commands/command.h"
#include "cli/commands/saved_images.h"
#include "cli/output/terminal.h"
#include "torture/findings/explanation.h"
#include "torture/sql/findings/inspection.h"

namespace recount::cli {
namespace {

std::string describe(const torture::Image& image, const std::string& path) {
  const std::string options = join(image.flags(), " ");
  const torture::Story story = image.story();
  const std::string& table = story.counter;
  std::string text = fmt::format(
      "{}\nSeed {}{}.\n\nHistory and file operations{}\n{}", explain(image, path), image.seed,
      options.empty() ? "" : ", with " + printable(options),
      table.empty()
          ? ""
          : fmt::format(", with the highest id of `{}` that is handed out, protected and durable",
                        printable(table)),
      describe(story));
  if (const std::string data = image.describe_data(); !data.empty()) text += "\n" + data;
  return text;
}

struct InspectOptions {
  std::string path;
  bool json = false;

  void declare(OptionList& list) {
    list.positional("IMAGE|DIR", path, "A crash image, or a data directory of the engine")
        .flag("--json", json, "Print one JSON object");
  }

  Status run(const CommandLine& /*line*/) const {
    if (is_directory(path)) {
      const torture::Inspection inspection = torture::inspect_directory(path);
      print(json ? to_json_text(inspection) : describe_storage(inspection));
    } else {
      const auto image = load_image(path, blank_image);
      print(json ? to_json_text(inspect_image(*image)) : describe(*image, path));
    }
    return kHeld;
  }
};

}  // namespace

Command inspect_command() {
  return make_command<InspectOptions>(
      "inspect", "Decode a crash image or a data directory, and change nothing",
      "recount inspect crashes/no-reuse-7f3a9c.tar.zst");
}

}  // namespace recount::cli

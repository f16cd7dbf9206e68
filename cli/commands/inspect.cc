#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "cli/commands/command.h"
#include "cli/output/terminal.h"
#include "torture/findings/explanation.h"
#include "torture/findings/image_file.h"
#include "torture/report/inspection.h"
#include "torture/report/json.h"
#include "torture/report/story.h"

namespace recount::cli {
namespace {

std::string describe(const torture::Image& image, const std::string& path) {
  const std::string options = join(image.settings.flags(), " ");
  const std::string table = image.table();
  std::string text = fmt::format(
      "{}\nSeed {}{}.\n\nHistory and file operations{}\n{}", explain(image, path), image.seed,
      options.empty() ? "" : ", with " + printable(options),
      table.empty()
          ? ""
          : fmt::format(", with the highest id of `{}` that is handed out, protected and durable",
                        printable(table)),
      describe(story_of(image)));
  if (image.settings.kind().is_built_in) text += "\n" + describe_storage(inspect_image(image));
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
      const torture::Image image = torture::load_image(path);
      print(json ? to_json_text(inspect_image(image)) : describe(image, path));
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

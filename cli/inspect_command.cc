#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "cli/arguments.h"
#include "cli/terminal.h"
#include "torture/report/inspection.h"
#include "torture/report/json.h"
#include "torture/report/story.h"

namespace recount::cli {
namespace {

std::string describe(const torture::Image& image, const std::string& path) {
  const std::string options = join(image.settings.flags(), " ");
  const std::string table = image.table();
  std::string text = fmt::format(
      "{}\nSeed {}{}.\n\nHistory and file operations{}\n{}", image.explain(path), image.seed,
      options.empty() ? "" : ", with " + printable(options),
      table.empty()
          ? ""
          : fmt::format(", with the highest id of `{}` that is handed out, protected and durable",
                        printable(table)),
      describe(story_of(image)));
  if (image.settings.target == "engine") text += "\n" + describe_storage(inspect_image(image));
  return text;
}

}  // namespace

Status run_inspect(const Arguments& arguments) {
  if (is_directory(arguments.path)) {
    const torture::Inspection inspection = torture::inspect_directory(arguments.path);
    print(arguments.json ? to_json_text(inspection) : describe_storage(inspection));
  } else {
    const torture::Image image = torture::load_image(arguments.path);
    print(arguments.json ? to_json_text(inspect_image(image)) : describe(image, arguments.path));
  }
  return kHeld;
}

}  // namespace recount::cli

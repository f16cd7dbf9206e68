#include "cli/commands/saved_images.h"

#include "base/blob_file.h"
#include "cli/output/terminal.h"
#include "torture/findings/explanation.h"
#include "torture/findings/image_file.h"

namespace recount::cli {

torture::Image open_image(const std::string& path, const torture::Settings& local,
                          std::vector<std::string>& warnings) {
  torture::Image image = torture::load_image(path);
  image.settings.take_local_part_from(local);
  for (const std::string& name : image.settings.keep_harmless_settings()) {
    warnings.push_back(
        fmt::format("The image's setting {} is not known to be harmless, and is left out.", name));
    complain(warnings.back());
  }
  return image;
}

void save_image(const std::string& folder, const Blob& packed, torture::Finding& finding) {
  const torture::Image image = torture::unpack(packed, "an image");
  const std::string path = join_path(folder, file_name_of(image));
  finding.message = image.verdict.message;
  finding.explanation = explain(image, "");
  stage_blob(path, packed);
  finding.image = path;
  finding.explanation = explain(image, path);
}

}  // namespace recount::cli

#include "cli/commands/saved_images.h"

#include "cli/output/output_files.h"
#include "cli/output/terminal.h"
#include "faults/tree/blob_file.h"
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
  finding.message = image.verdict.message;
  finding.explanation = explain(image, "");
  const std::string path =
      save_beside(join_path(folder, file_name_of(image)), packed, [&](const std::string& taken) {
        const torture::Image other = torture::load_image(taken);
        return file_name_of(other) == file_name_of(image) && other.output == image.output &&
               hash_tree(other.data) == hash_tree(image.data);
      });
  finding.image = path;
  finding.explanation = explain(image, path);
}

}  // namespace recount::cli

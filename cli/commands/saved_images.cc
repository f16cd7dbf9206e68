#include "cli/commands/saved_images.h"

#include "cli/commands/user_sql.h"
#include "cli/output/output_files.h"
#include "cli/output/terminal.h"
#include "faults/tree/blob_file.h"
#include "torture/programs/program_image.h"
#include "torture/sql/targets/installation.h"
#include "torture/sql/workload/random_sql.h"
#include "torture/stores/findings/store_image.h"

namespace recount::cli {

Polymorphic<torture::Image> blank_image(const std::string& target) {
  if (target == torture::kProgramTarget) return torture::ProgramImage();
  if (torture::stores::is_store(target)) return torture::stores::StoreImage();
  return torture::SqlImage();
}

void localise(torture::SqlImage& image, const torture::Settings& local,
              std::vector<std::string>& warnings) {
  image.settings.take_local_part_from(local);
  if (!local.events.empty()) image.settings.user_sql.emplace();
  if (image.events().contains(torture::EventKind::upgrade) && local.next_server.empty())
    fail(Error::Kind::unjudged,
         "the image has gone through UPGRADE, so it needs --next-server PATH");
  for (const std::string& name : image.settings.keep_harmless_settings()) {
    warnings.push_back(
        fmt::format("The image's setting {} is not known to be harmless, and is left out.", name));
    complain(warnings.back());
  }
}

void set_up_again(torture::SqlImage& image, const torture::Settings& local) {
  torture::Settings& settings = image.settings;
  settings.events = image.events();
  if (!settings.schema.empty() && local.schema.empty())
    fail(Error::Kind::input, "this image was made with --schema {}, so give that here too",
         printable(join(settings.schema_files(), " --schema ")));
  settings.schema = local.schema;
  read_schema(settings);
  install(settings, torture::RandomSql::fixed_tables(settings.has_basic_tables()));
}

void save_image(const std::string& folder, const Blob& packed, torture::Finding& finding) {
  const auto image = unpack(packed, "an image", blank_image);
  finding.take_from(*image, "");  // should the saving fail
  const std::string path =
      save_beside(join_path(folder, image->file_name), packed, [&](const std::string& taken) {
        const auto other = load_image(taken, blank_image);
        return other->own_entries() == image->own_entries() &&
               other->file_name == image->file_name &&
               hash_tree(other->data) == hash_tree(image->data);
      });
  finding.take_from(*image, path);
}

}  // namespace recount::cli

#include "torture/targets/installation.h"

#include "base/activity.h"

#include <algorithm>

namespace recount::torture {

void install(Settings& settings, const std::vector<std::string>& basic_tables) {
  std::vector<std::string> notes;
  if (!settings.defaults_file.empty()) {
    const DefaultsFile file =
        make_target(settings)->read_defaults(std::exchange(settings.defaults_file, ""));
    const SettingValues typed = settings.server_settings;
    for (const auto& entry : file.settings) {
      const auto is_same = [&](const auto& given) {
        return base_name(given.first) == base_name(entry.first);
      };
      if (std::none_of(typed.begin(), typed.end(), is_same)) settings.server_settings.insert(entry);
    }
    notes = file.notes();
  }
  const std::unique_ptr<Target> target = make_target(settings);
  const Target::Traits traits = target->traits();
  if (settings.is_witnessed && traits.inspector == nullptr)
    fail(Error::Kind::input, "--target {} takes only the basic workload", settings.target);
  if (!traits.needs_install) return;
  const Activity activity("setting up " + traits.description);
  const Scratch scratch(traits.medium);
  const faults::RecordOptions directory{.root = scratch.path("data"), .ignored = traits.ignored};
  Installation made{target->set_up(directory.root, basic_tables), directory.read_root()};
  made.notes.insert(made.notes.begin(), notes.begin(), notes.end());
  settings.effective = made.effective;
  settings.database = made.database;
  settings.installation = std::make_shared<const Installation>(std::move(made));
}

}  // namespace recount::torture

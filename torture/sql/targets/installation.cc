#include "torture/sql/targets/installation.h"

#include "base/os/activity.h"

namespace recount::torture {
namespace {

// Puts the settings of the files below those that were typed. Returns notes.
std::vector<std::string> read_defaults_files(Settings& settings) {
  if (settings.defaults_files.empty()) return {};
  const std::unique_ptr<Target> target = make_target(settings);
  SettingValues values;
  std::vector<std::string> notes;
  for (const std::string& path : std::exchange(settings.defaults_files, {})) {
    const DefaultsFile file = target->read_defaults(path);
    for (const auto& [name, value] : file.settings) override_setting(values, name, value);
    for (const std::string& note : file.notes()) notes.push_back(note);
  }
  target->complete_defaults(values);
  for (const auto& [name, value] : settings.server_settings) override_setting(values, name, value);
  settings.server_settings = std::move(values);
  return notes;
}

}  // namespace

void install(Settings& settings, const std::vector<std::string>& basic_tables) {
  const std::vector<std::string> notes = read_defaults_files(settings);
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

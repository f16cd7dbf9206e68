#include "cli/options/config_file.h"

#include <algorithm>

#include "base/encoding.h"
#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "cli/options/toml.h"

namespace recount::cli {
namespace {

// Empty for one that a file cannot give.
std::string name_in_file(const Reference::Option& option) {
  if (option.follows_dashes) return to_lower(option.shape);
  return option.names.empty() ? "" : option.names.back().substr(2);
}

const Reference::Option* find_option(const Reference::Command& command, const std::string& name) {
  const auto found = std::find_if(command.options.begin(), command.options.end(),
                                  [&](const Reference::Option& option) {
                                    return !name.empty() && name_in_file(option) == name;
                                  });
  return found == command.options.end() || name == "config" || name == "help" ? nullptr : &*found;
}

void refuse_unless_known(const Reference& reference, const std::string& section,
                         const std::string& name) {
  std::vector<std::string> valid;
  for (const Reference::Command& command : reference.commands) {
    if (!section.empty() && command.name != section) continue;
    if (find_option(command, name) != nullptr) return;
    for (const Reference::Option& option : command.options) {
      if (!name_in_file(option).empty()) valid.push_back(name_in_file(option));
    }
  }
  std::sort(valid.begin(), valid.end());
  valid.erase(std::unique(valid.begin(), valid.end()), valid.end());
  fail_unknown("option", name, valid);
}

bool fits(const Reference::Option& option, const TomlEntry& entry) {
  const std::vector<std::string> choices =
      split(option.shape.empty() ? "true|false" : option.shape, '|');
  const std::string value = join(entry.values, " ");
  return choices.size() > 1 ? std::count(choices.begin(), choices.end(), value) > 0
                            : value != "true" && value != "false";
}

// --check and --expect do not mean the same to every command.
bool is_for_another_command(const Reference& reference, const Reference::Option& option,
                            const TomlEntry& entry) {
  return !fits(option, entry) && std::any_of(reference.commands.begin(), reference.commands.end(),
                                             [&](const Reference::Command& command) {
                                               const Reference::Option* other =
                                                   find_option(command, entry.name);
                                               return other != nullptr && fits(*other, entry);
                                             });
}

void add_words(Config& config, const Reference::Option& option, const TomlEntry& entry) {
  if (entry.values == std::vector<std::string>{""})
    fail(Error::Kind::input, "{} has no value", entry.name);
  if (entry.values.size() > 1 && !option.repeats) {
    fail(Error::Kind::input, "{} takes one value; a string needs quotes", entry.name);
  }
  if (entry.values.empty() && !option.repeats)
    config.notes.push_back(fmt::format("{} = [] has no effect", entry.name));
  if (option.follows_dashes) {
    std::vector<std::string> program = entry.values;
    if (program.size() == 1) program.insert(program.begin(), {"sh", "-c"});
    if (!program.empty()) config.programs.push_back(program);
    return;
  }
  std::vector<std::string>& words = config.words;
  for (const std::string& value : entry.values) {
    if (!option.shape.empty()) {
      words.insert(words.end(), {option.names.back(), value});
    } else if (value == "true" || value == "false") {
      words.push_back(option.names.back() + "=" + value);
    } else {
      fail(Error::Kind::input, "{} is true or false, not '{}'", entry.name, value);
    }
  }
}

}  // namespace

void read_config(const std::string& path, const Reference& reference, const std::string& command,
                 Config& config) {
  const std::string text = decode_text(read_file(path, kMaxTextBytes), path);
  try {
    std::vector<std::string> for_others;
    for (const TomlEntry& entry : read_toml(text)) {
      const std::string& section = entry.section;
      if (!section.empty()) find_named("section", section, reference.commands);
      if (entry.name.empty()) continue;
      refuse_unless_known(reference, section, entry.name);
      if (!section.empty() && section != command) continue;
      const Reference::Option* option =
          find_option(find_named("command", command, reference.commands), entry.name);
      if (option == nullptr ||
          (section.empty() && is_for_another_command(reference, *option, entry))) {
        for_others.push_back(entry.name);
      } else {
        add_words(config, *option, entry);
      }
    }
    if (!for_others.empty())
      config.notes.push_back(fmt::format("{} has {} for other commands than {}", path,
                                         join(for_others, ", "), command));
  } catch (const Error& error) {
    fail(error.kind(), "{}: {}", path, error.what());
  }
}

}  // namespace recount::cli

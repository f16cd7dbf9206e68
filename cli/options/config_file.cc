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
  const std::vector<std::string> choices = split(option.shape, '|');
  return std::all_of(entry.values.begin(), entry.values.end(), [&](const TomlValue& value) {
    if (option.shape.empty() || value.is_boolean())
      return option.shape.empty() && value.is_boolean();
    return choices.size() == 1 || std::count(choices.begin(), choices.end(), value.text) > 0;
  });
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

// An array of one word that is no file has always been a command for the shell too.
std::vector<std::string> program_of(const TomlEntry& entry) {
  std::vector<std::string> words;
  words.reserve(entry.values.size());
  for (const TomlValue& value : entry.values) words.push_back(value.text);
  if (words.size() == 1 &&
      !(entry.is_array && words[0].find('/') != std::string::npos && exists(words[0])))
    words.insert(words.begin(), {"sh", "-c"});
  return words;
}

// A value of the wrong type has always been taken by its text, so it only gets a note.
void add_value(Config& config, const Reference::Option& option, const std::string& name,
               const TomlValue& value) {
  if (!option.shape.empty()) {
    if (value.is_boolean())
      config.notes.push_back(
          fmt::format("{0} takes no boolean, so {1} is read as \"{1}\"", name, value.text));
    const bool is_numeric = option.shape == "N" || option.shape == "TIME";
    config.words.insert(config.words.end(),
                        {option.names.back(), is_numeric ? value.as_number() : value.text});
    return;
  }
  if (value.text != "true" && value.text != "false")
    fail(Error::Kind::input, "{} is true or false, not '{}'", name, value.text);
  if (value.is_quoted)
    config.notes.push_back(
        fmt::format("{0} takes no string, so \"{1}\" is read as {1}", name, value.text));
  config.words.push_back(option.names.back() + "=" + value.text);
}

void add_words(Config& config, const Reference::Option& option, const TomlEntry& entry) {
  if (entry.values.size() == 1 && entry.values[0].text.empty())
    fail(Error::Kind::input, "{} has no value", entry.name);
  if (entry.values.size() > 1 && !option.repeats)
    fail(Error::Kind::input, "{} takes one value{}", entry.name,
         entry.is_array ? ", and no array" : "; a string needs quotes");
  if (entry.values.empty()) {
    if (!option.repeats) config.notes.push_back(fmt::format("{} = [] has no effect", entry.name));
  } else if (option.follows_dashes) {
    config.programs.push_back(program_of(entry));
  } else {
    for (const TomlValue& value : entry.values) add_value(config, option, entry.name, value);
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

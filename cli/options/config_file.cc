#include "cli/options/config_file.h"

#include <CLI/Config.hpp>
#include <algorithm>
#include <sstream>

#include "base/encoding.h"
#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "cli/options/long_strings.h"

namespace recount::cli {
namespace {

// CLI11 2.1 cuts a line at a # even inside a string, knows no escapes, and strips quotes twice. So
// comments are taken off here, and what it would misread is refused.
std::string_view without_comment(std::string_view line, size_t number) {
  for (size_t at = 0; at < line.size(); ++at) {
    if (line[at] == '#') return line.substr(0, at);
    if (line[at] != '"' && line[at] != '\'') continue;
    const size_t end = line.find(line[at], at + 1);
    if (end == std::string_view::npos)
      fail(Error::Kind::input,
           "line {}: a string has to end on its line, unless it stands between ''' and '''",
           number);
    const std::string_view text = line.substr(at + 1, end - at - 1);
    if (line[at] == '"' && text.find('\\') != std::string_view::npos) {
      fail(Error::Kind::input, "line {}: escapes are not read; put the string in single quotes",
           number);
    }
    if (text.size() > 1 && text.front() == text.back() && (text[0] == '"' || text[0] == '\'')) {
      fail(Error::Kind::input,
           "line {}: a string cannot both start and end with a quote; add a space", number);
    }
    at = end;
  }
  return line;
}

std::vector<CLI::ConfigItem> read_items(const std::string& text) {
  std::stringstream lines;
  size_t number = 0;
  LongStrings long_strings;
  for (const std::string& line : split(long_strings.lift_from(text), '\n'))
    lines << without_comment(line, ++number) << '\n';
  CLI::ConfigTOML parser;
  std::vector<CLI::ConfigItem> items = parser.comment('\0')->from_config(lines);
  for (CLI::ConfigItem& item : items) {
    for (std::string& value : item.inputs) value = long_strings.restore(value);
  }
  return items;
}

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

bool fits(const Reference::Option& option, const CLI::ConfigItem& item) {
  const std::vector<std::string> choices =
      split(option.shape.empty() ? "true|false" : option.shape, '|');
  const std::string value = join(item.inputs, " ");
  return choices.size() > 1 ? std::count(choices.begin(), choices.end(), value) > 0
                            : value != "true" && value != "false";
}

// --check and --expect do not mean the same to every command.
bool is_for_another_command(const Reference& reference, const Reference::Option& option,
                            const CLI::ConfigItem& item) {
  return !fits(option, item) && std::any_of(reference.commands.begin(), reference.commands.end(),
                                            [&](const Reference::Command& command) {
                                              const Reference::Option* other =
                                                  find_option(command, item.name);
                                              return other != nullptr && fits(*other, item);
                                            });
}

void add_words(Config& config, const Reference::Option& option, const CLI::ConfigItem& item) {
  if (item.inputs == std::vector<std::string>{""})
    fail(Error::Kind::input, "{} has no value", item.name);
  if (item.inputs.size() > 1 && !option.repeats) {
    fail(Error::Kind::input, "{} takes one value; a string needs quotes", item.name);
  }
  if (option.follows_dashes) {
    config.program = item.inputs;
    if (item.inputs.size() == 1) config.program.insert(config.program.begin(), {"sh", "-c"});
    return;
  }
  std::vector<std::string>& words = config.words;
  for (const std::string& value : item.inputs) {
    if (!option.shape.empty()) {
      words.insert(words.end(), {option.names.back(), value});
    } else if (value == "true") {
      words.push_back(option.names.back());
    } else if (value != "false") {
      fail(Error::Kind::input, "{} is true or false, not '{}'", item.name, value);
    }
  }
}

}  // namespace

Config read_config(const std::string& path, const Reference& reference,
                   const std::string& command) {
  const std::string text = decode_text(read_file(path, kMaxTextBytes), path);
  try {
    Config config;
    for (const CLI::ConfigItem& item : read_items(text)) {
      const std::string section = join(item.parents, ".");
      if (!section.empty()) find_named("section", section, reference.commands);
      if (item.name == "++" || item.name == "--") continue;  // the start and the end of a section
      refuse_unless_known(reference, section, item.name);
      const Reference::Option* option =
          find_option(find_named("command", command, reference.commands), item.name);
      if (option == nullptr) continue;
      if (section.empty() ? !is_for_another_command(reference, *option, item) : section == command)
        add_words(config, *option, item);
    }
    return config;
  } catch (const Error& error) {
    fail(error.kind(), "{}: {}", path, error.what());
  }
}

}  // namespace recount::cli

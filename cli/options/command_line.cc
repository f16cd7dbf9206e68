// CLI11 divides the words among the options, and writes the help. It never sees what a value means.
// A --config file is turned into words too, which go before those that were typed.

#include "cli/options/command_line.h"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <string>
#include <vector>

#include "base/encoding.h"
#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "cli/options/toml.h"

namespace recount::cli {
namespace {

const std::string kHelp = "--help";
const std::string kConfig = "--config";

void note_replaced(const std::string& option, const Words& given, Words& notes) {
  for (size_t i = 0; i + 1 < given.size(); ++i) {
    if (given[i] != given.back())
      notes.push_back(fmt::format("{} is given more than once, so '{}' replaces '{}'", option,
                                  abridged(given.back()), abridged(given[i])));
  }
}

// CLI11 puts what it finds for the option into `found`, and one empty word for a flag that is on.
void declare(CLI::App& command, const Reference::Option& option, OptionValues& found) {
  const auto take = [&found, key = option.key()](const Words& given) { found[key] = given; };
  const auto take_one = [take](const std::string& given) { take({given}); };
  if (option.names.empty()) {
    // To CLI11, "{}" is an empty list.
    const auto take_all = [take](const Words& given) { take(given.empty() ? Words(1) : given); };
    (option.repeats ? command.add_option_function<Words>(option.shape, take_all, option.help)
                    : command.add_option_function<std::string>(option.shape, take_one, option.help))
        ->type_name("")
        ->required(option.is_required);
  } else if (option.shape.empty()) {
    command.add_flag_callback(
        join(option.names, ","), [take_one] { take_one(""); }, option.help);
  } else {
    command.add_option_function<Words>(join(option.names, ","), take, option.help)
        ->type_name(option.shape)
        ->expected(1)
        ->allow_extra_args(false)
        ->take_all();
  }
}

// CLI11 would only say that a word was not expected.
void refuse_extras(CLI::App& program) {
  Words valid;
  if (program.get_subcommands().empty()) {
    for (const CLI::App* command : program.get_subcommands({}))
      valid.push_back(command->get_name());
    if (program.remaining().empty())
      fail(Error::Kind::input, "give a command: {}; or see --help", join(valid, ", "));
  }
  if (!program.remaining().empty()) fail_unknown("command", program.remaining().front(), valid);
  const CLI::App& command = *program.get_subcommands().front();
  for (const CLI::Option* option : command.get_options()) {
    if (option->nonpositional()) valid.push_back(option->get_name());
  }
  for (const std::string& extra : command.remaining()) {
    if (extra == "--") continue;
    if (extra.starts_with('-')) fail_unknown("option", split(extra, '=').front(), valid);
    fail(Error::Kind::input, "{} takes no argument '{}'; see recount {} --help", command.get_name(),
         extra, command.get_name());
  }
}

// Moves the words after -- out of `words`, if their command has an option for them.
OptionValues take_words_after_dashes(const Reference& reference, Words& words) {
  const auto dashes = std::find(words.begin(), words.end(), "--");
  for (const Reference::Command& command : reference.commands) {
    const Reference::Option& last = command.options.back();
    if (dashes == words.end() || command.name != words.front() || !last.follows_dashes) continue;
    if (!last.only_with.empty() && std::find(words.begin(), dashes, last.only_with) == dashes)
      continue;
    OptionValues taken{{last.key(), Words(dashes + 1, words.end())}};
    words.erase(dashes, words.end());
    return taken;
  }
  return {};
}

// What the files of --config give a command.
struct Config {
  Words words;
  std::vector<Words> programs;  // what would follow --
  Words notes;
};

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
  Words valid;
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
  const Words choices = split(option.shape, '|');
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

// One word is a command for the shell, unless it is in an array and is the path of a file.
Words program_of(const TomlEntry& entry) {
  Words words;
  words.reserve(entry.values.size());
  for (const TomlValue& value : entry.values) words.push_back(value.text);
  if (words.size() == 1 &&
      !(entry.is_array && words[0].find('/') != std::string::npos && exists(words[0])))
    words.insert(words.begin(), {"sh", "-c"});
  return words;
}

// A value of the wrong type is taken by its text, with a note, since released recipes rely on that.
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

// Adds the options that a TOML file gives one command, as words of a command line. Those under
// [COMMAND] are its own; those above any section go to every command that has them.
void read_config(const std::string& path, const Reference& reference, const std::string& command,
                 Config& config) {
  const std::string text = decode_text(read_file(path, kMaxTextBytes), path);
  try {
    Words for_others;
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

}  // namespace

std::vector<Reference::Option> with_common_options(const OptionList& own) {
  std::vector<Reference::Option> options{
      {{"-h", kHelp}, "", "Print this command's options"},
      {{kConfig}, "FILE", "Take options from a TOML file; the command line wins", true}};
  options.insert(options.end(), own.described().begin(), own.described().end());
  return options;
}

CommandLine CommandLine::parse(const Reference& reference, Words words) {
  // --config may come before the command too.
  size_t before = 0;
  while (before < words.size() && split(words[before], '=').front() == kConfig)
    before += words[before] == kConfig ? 2 : 1;
  if (before > 0 && before < words.size())
    std::rotate(words.data(), &words[before], &words[before] + 1);
  CommandLine line;
  line.reference_ = &reference;
  line.typed_ = words;
  line.take_values(words);
  if (!line.answer_ && line.has(kConfig)) line.take_config_files(std::move(words));
  return line;
}

void CommandLine::take_config_files(Words words) {
  Config config;
  for (const std::string& path : values(kConfig)) {
    if (!path.empty()) read_config(path, *reference_, command_, config);
  }
  const OptionValues typed = values_;
  words.insert(words.begin() + 1, config.words.begin(), config.words.end());
  take_values(words);
  // Typed lists add to those of a file, but these two replace them.
  for (const char* option : {"--schema", "--defaults-file"}) {
    if (!typed.contains(option) || typed.at(option) == values(option)) continue;
    notes_.push_back(fmt::format("{0} on the command line replaces the {0} of --config", option));
    values_[option] = typed.at(option);
  }
  notes_.insert(notes_.begin(), config.notes.begin(), config.notes.end());
  if (config.programs.empty()) return;
  Words& program =
      values_[find_named("command", command_, reference_->commands).options.back().key()];
  has_program_from_file_ = program.empty();
  if (program.empty()) program = config.programs.back();
  Words given;
  for (const Words& each : config.programs) given.push_back(join(each, " "));
  given.push_back(join(program, " "));
  note_replaced("the program", given, notes_);
}

void CommandLine::take_values(Words words) {
  CLI::App program(reference_->description, "recount");
  program.require_subcommand(0, 1)->allow_extras();
  program.set_version_flag("--version", "recount " + reference_->version);
  program.footer("Exit status: " + reference_->exit_statuses);
  OptionValues found;
  for (const Reference::Command& command : reference_->commands) {
    CLI::App& app = *program.add_subcommand(command.name, command.description);
    app.footer("Example:\n  " + command.example)->allow_extras();
    for (const Reference::Option& option : command.options) {
      if (option.key() != kHelp) declare(app, option, found);
    }
  }
  values_ = take_words_after_dashes(*reference_, words);
  try {
    program.parse(Words(words.rbegin(), words.rend()));
  } catch (const CLI::Success& asked) {
    std::ostringstream text;
    program.exit(asked, text, text);
    answer_ = text.str();
    return;
  } catch (const CLI::ParseError& error) {
    fail(Error::Kind::input, "{}; see --help", error.what());
  }
  refuse_extras(program);
  const CLI::App& chosen = *program.get_subcommands().front();
  command_ = chosen.get_name();
  notes_.clear();
  for (const Reference::Option& option :
       find_named("command", command_, reference_->commands).options) {
    const std::string& key = option.key();
    if (!option.names.empty() && !option.repeats)
      note_replaced(key, chosen.get_option(key)->results(), notes_);
    const Words& given = found[key];
    if (!given.empty()) values_[key].insert(values_[key].begin(), given.begin(), given.end());
  }
}

Words CommandLine::values(const std::string& option) const {
  return has(option) ? values_.at(option) : Words();
}

std::string CommandLine::last_value(const std::string& option) const {
  return has(option) ? values_.at(option).back() : "";
}

bool CommandLine::was_typed(const std::string& option) const {
  return has(option) && std::any_of(typed_.begin(), typed_.end(), [&](const std::string& word) {
           return split(word, '=').front() == option;
         });
}

CommandLine CommandLine::with_defaults(const Words& options) const {
  Words words = typed_;
  words.insert(words.begin() + 1, options.begin(), options.end());
  return parse(*reference_, std::move(words));
}

}  // namespace recount::cli

#include "cli/commands/named_outputs.h"

#include <fcntl.h>

#include <filesystem>

#include "base/text.h"
#include "cli/commands/saved_images.h"
#include "cli/options/shared_options.h"
#include "torture/programs/recording_file.h"

namespace recount::cli {
namespace {

template <class Load>
bool can_load(Load load, const std::string& path) {
  try {
    load(path);
    return true;
  } catch (const Error&) {
    return false;
  }
}

bool has_near_its_start(const std::string& path, std::string_view text) {
  constexpr uint64_t kBytesRead = 256;
  return read_range(File(path, O_RDONLY).fd(), path, 0, kBytesRead).find(text) != std::string::npos;
}

struct Output {
  const char* option;
  bool (*is_of_its_kind)(const std::string& path);  // as an earlier run would have left it
};

constexpr std::array kOutputs{
    Output{"--junit",
           [](const std::string& path) { return has_near_its_start(path, "<testsuite"); }},
    Output{"--html",
           [](const std::string& path) { return has_near_its_start(path, "<!DOCTYPE html"); }},
    Output{"--save-recording",
           [](const std::string& path) { return can_load(torture::load_recording, path); }}};

// Every word that may name something which the command reads or runs.
Words inputs_of(const CommandLine& line) {
  Words inputs{"/dev/stdin"};
  for (const auto& option :
       find_named("command", line.command(), line.reference().commands).options) {
    const std::string& key = option.key();
    const bool is_output = key == "--out" || key == "--extract" ||
                           std::any_of(kOutputs.begin(), kOutputs.end(),
                                       [&](const Output& output) { return key == output.option; });
    const bool names_path = option.names.empty() || option.shape == "FILE" ||
                            option.shape == "DIR" || option.shape == "PATH" ||
                            option.shape == "COMMAND";
    if (is_output || !names_path) continue;
    for (const std::string& value : line.values(key)) {
      // A directory among a program's arguments is the program's business.
      if (!option.follows_dashes || !is_directory(value)) inputs.push_back(value);
    }
  }
  return inputs;
}

// What would be lost with that file.
std::optional<std::string> value_of(const std::string& file, const Output& output,
                                    const Words& inputs) {
  std::error_code absent;
  for (const std::string& input : inputs) {
    if (std::filesystem::equivalent(input, file, absent)) return "an input of this command";
  }
  if (status_of(file).st_size == 0 || output.is_of_its_kind(file)) return std::nullopt;
  if (file.ends_with(torture::kImageSuffix) ||
      can_load([](const auto& path) { load_image(path, blank_image); }, file) ||
      can_load(torture::load_recording, file))
    return "a crash image or a recording";
  for (const std::string& input : inputs) {
    for (const std::string& word : split(input, ' ')) {
      if (std::filesystem::equivalent(word, file, absent))
        return "named in a command that this one runs";
    }
    if (is_directory(input) && path_below(absolute_path(input), file))
      return fmt::format("one of the files in {}, which this command reads", input);
  }
  return std::nullopt;
}

}  // namespace

void refuse_harmful_outputs(const CommandLine& line) {
  if (std::none_of(kOutputs.begin(), kOutputs.end(),
                   [&](const Output& output) { return line.has(output.option); }))
    return;
  std::map<std::string, const char*> options;  // by the real path of their file
  const std::string out = line.has("--out") ? line.last_value("--out") : CampaignOptions().out;
  for (const char* name : {"summary.json", "states.bin"})
    options[absolute_path(join_path(out, name))] = "--out";
  for (const Output& output : kOutputs) {
    const std::string given = line.last_value(output.option);
    // A pipe or a device loses nothing, and may have no real path.
    std::error_code absent;
    if (given.empty() || std::filesystem::is_other(given, absent)) continue;
    const std::string path = absolute_path(given);
    std::optional<std::string> value;
    if (const auto [other, is_new] = options.emplace(path, output.option); !is_new) {
      value = fmt::format("the file of {} too", other->second);
    } else if (is_directory(path)) {
      value = "a directory";
    } else if (exists(path) && S_ISREG(status_of(path).st_mode)) {
      value = value_of(path, output, inputs_of(line));
    }
    if (value) fail(Error::Kind::input, "{}: {} is {}", output.option, given, *value);
  }
}

}  // namespace recount::cli

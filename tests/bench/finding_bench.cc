// How long a user waits for the first finding, from the command's start to its end.

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "tests/bench/runs.h"

namespace recount::bench {
namespace {

// The command, and its arguments.
using Hunts = std::vector<std::pair<std::string, Words>>;

// A line is "NAME  description (needs OPTIONS)".
Hunts planted_bugs() {
  constexpr std::string_view kNeeds = "(needs ";
  Hunts hunts;
  for (const std::string& line : split(trim(output_of({RECOUNT_PROGRAM, "list", "bugs"})), '\n')) {
    const size_t needs = line.rfind(kNeeds);
    Words words;
    if (needs != std::string::npos)
      words = split(split(line.substr(needs + kNeeds.size()), ')').front(), ' ');
    words.insert(words.end(), {"--bug", split(line, ' ').front(), "--no-shrink", "--time=5m"});
    hunts.emplace_back("torture", words);
  }
  hunts.resize(sized(hunts.size(), 1));
  return hunts;
}

Hunts gallery() {
  const std::string folder = join_path(RECOUNT_SOURCE_DIR, "examples/recipes");
  const char* path = std::getenv("PATH");
  ::setenv(
      "PATH",
      fmt::format("{}/gallery/bin:{}", parent_path(RECOUNT_PROGRAM), path != nullptr ? path : "")
          .c_str(),
      1);
  Hunts hunts;
  for (const std::string& name : list_directory(folder)) {
    const std::string recipe = read_file(join_path(folder, name));
    const bool is_wanted = !is_quick() || recipe.find("# needs: sed\n") != std::string::npos;
    if (is_wanted && name.ends_with(".toml") &&
        recipe.find("# expect: nothing") == std::string::npos)
      hunts.push_back({"exec", {"--config", join_path(folder, name)}});
  }
  return hunts;
}

std::vector<double> seconds_to_find(const Hunts& hunts, int jobs) {
  std::vector<double> seconds;
  seconds.reserve(hunts.size());
  for (auto [command, words] : hunts) {
    words.push_back(fmt::format("--jobs={}", jobs));
    seconds.push_back(run_recount(command, words, 1).wall_seconds);
  }
  std::sort(seconds.begin(), seconds.end());
  return seconds;
}

void add_hunts(const std::string& name, Hunts (*hunts)()) {
  const auto side = [=](const char* label, int jobs, bool is_longest) {
    return Side{label, [=] {
                  const std::vector<double> seconds = seconds_to_find(hunts(), jobs);
                  return is_longest ? seconds.back() : seconds[seconds.size() / 2];
                }};
  };
  add({fmt::format("first-finding/{}/median", name), "s", side("two jobs", 2, false),
       side("one", 1, false), 1});
  add({fmt::format("first-finding/{}/longest", name), "s", side("two jobs", 2, true),
       side("one", 1, true), 1});
}

}  // namespace

void add_finding_comparisons() {
  add_hunts("planted-bugs", planted_bugs);
  add_hunts("gallery", gallery);
}

}  // namespace recount::bench

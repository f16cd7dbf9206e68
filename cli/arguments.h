#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/reference.h"
#include "torture/search/campaign.h"

namespace recount::cli {

enum Status : int { kHeld = 0, kViolation = 1, kBadInput = 2, kUnjudged = 3 };

// The command line, parsed. Each command reads the members that it has options for.
struct Arguments {
  Status (*run)(const Arguments&) = nullptr;
  std::string command;
  Reference reference;
  std::string config;
  std::vector<std::string> words;  // as they were given, without the program's name

  torture::Campaign campaign;
  bool crash_kind_given = false;
  bool skips_shrinking = false;
  std::string out = "crashes";
  bool json = false;
  std::string junit;

  std::string path;                // the script, image or directory
  std::vector<std::string> paths;  // of a command that takes several
  std::string data;
  std::optional<std::string> statements;
  bool skips_column_names = false;
  bool forces = false;
  bool checks = false;
  std::string extract;
  bool verbose = false;
  bool drops_bugs = false;
  bool expects_saved = false;
  std::string html;
  std::string topic;
  std::string check;
  std::vector<std::string> ignored;
  std::vector<std::string> program;
};

// Nothing if all that was asked for is help or the version, which it has then printed.
std::optional<Arguments> parse_arguments(std::vector<std::string> words);

// One file each.
Status run_torture(const Arguments& arguments);
Status run_explore(const Arguments& arguments);
Status run_exec(const Arguments& arguments);
Status run_sql(const Arguments& arguments);
Status run_compare(const Arguments& arguments);
Status run_replay(const Arguments& arguments);
Status run_shrink(const Arguments& arguments);
Status run_inspect(const Arguments& arguments);
Status run_report(const Arguments& arguments);
Status run_list(const Arguments& arguments);
Status run_generate(const Arguments& arguments);

}  // namespace recount::cli

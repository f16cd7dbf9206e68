#pragma once

#include <chrono>
#include <map>
#include <string>
#include <vector>

#include "engine/options.h"
#include "faults/disk/disk.h"
#include "torture/targets/catalog.h"
#include "torture/workload/program.h"

namespace recount::torture {

// What is tested, and how it is judged. An image keeps the listed fields.
struct Settings {
  std::string target{kUsualTarget};
  engine::Options engine;
  std::vector<std::string> bugs;
  std::map<std::string, std::string> server_settings;
  uint32_t threads = 1;
  faults::FileSystem file_system = faults::FileSystem::posix;
  bool expects_no_reuse = false;

  // These name something to run, or depend on the machine, so they never come from an image.
  std::string server;
  Program program;
  std::string check;
  std::chrono::milliseconds timeout{10'000};
  bool in_foreground = false;  // recover in this very process, for a debugger

  void take_local_part_from(const Settings& other);  // those five

  const TargetKind& kind() const { return kind_of_target(target); }

  // Whether each connection keeps to rows of its own.
  bool has_lanes() const { return threads > 1 || !kind().is_built_in; }

  // One of `server_settings`, in lower case. Dashes and underscores in a name are the same.
  std::string server_setting(std::string_view name, std::string_view otherwise) const;
  // For those of an image: drops any that could name a file or a program, and returns their names.
  std::vector<std::string> keep_harmless_settings();

  // The flags that give these settings, as far as they differ from the defaults.
  std::vector<std::string> flags() const;

  RECOUNT_FIELDS(target, engine, bugs, server_settings, threads, file_system, expects_no_reuse)
};

}  // namespace recount::torture

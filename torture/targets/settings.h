#pragma once

#include <chrono>
#include <map>
#include <string>
#include <vector>

#include "engine/options.h"
#include "faults/disk/disk.h"

namespace recount::torture {

// What is tested, and how it is judged. An image keeps the listed fields.
struct Settings {
  std::string target = "engine";
  engine::Options engine;
  std::vector<std::string> bugs;
  std::map<std::string, std::string> server_settings;
  uint32_t threads = 1;
  faults::FileSystem file_system = faults::FileSystem::posix;
  bool expects_no_reuse = false;

  // These name something to run, or depend on the machine, so they never come from an image.
  std::string server;
  std::chrono::milliseconds timeout{10'000};

  bool in_foreground = false;  // recover in this very process, for a debugger

  // Whether each connection keeps to rows of its own.
  bool has_lanes() const { return threads > 1 || target != "engine"; }

  // The flags that give these settings, as far as they differ from the defaults.
  std::vector<std::string> flags() const;

  RECOUNT_FIELDS(target, engine, bugs, server_settings, threads, file_system, expects_no_reuse)
};

}  // namespace recount::torture

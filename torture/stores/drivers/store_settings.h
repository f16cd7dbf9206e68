#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "faults/disk/guarantees.h"

namespace recount::torture::stores {

constexpr std::string_view kUsersDriver = "driver";  // as images name it

// Which store is tested, and how it is judged. An image keeps the listed fields.
struct Settings {
  std::string target{kUsersDriver};
  std::map<std::string, bool> switches;  // of a built-in driver
  faults::FileSystem file_system = faults::FileSystem::ext4;
  bool expects_no_reuse = false;

  // These never come from an image.
  std::string command;
  std::chrono::milliseconds timeout = std::chrono::seconds(10);  // for one answer

  bool is_built_in() const { return target != kUsersDriver; }
  void set(const std::string& name, const std::string& value);  // throws an input error
  // Those that give these settings, but for --driver.
  std::vector<std::string> flags() const;

  // This process becomes the driver, on its standard input and output.
  void run_driver() const;

  RECOUNT_FIELDS(target, switches, file_system, expects_no_reuse)
};

std::vector<std::string> built_in_stores();
bool is_store(const std::string& target);

}  // namespace recount::torture::stores

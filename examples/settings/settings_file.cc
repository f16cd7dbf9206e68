#include "settings_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdio>
#include <fstream>
#include <iterator>

namespace {

bool sync_path(const std::string& path) {
  const int fd = ::open(path.c_str(), O_RDONLY);
  const bool is_synced = fd >= 0 && ::fsync(fd) == 0;
  if (fd >= 0) ::close(fd);
  return is_synced;
}

}  // namespace

bool save_settings(const std::string& directory, const std::string& text) {
  const std::string path = directory + "/settings.txt";
  const std::string draft = path + ".new";
  if (!(std::ofstream(draft) << text << std::flush)) return false;
#if !FORGET_SYNC
  if (!sync_path(draft)) return false;
#endif
  return std::rename(draft.c_str(), path.c_str()) == 0 && sync_path(directory);
}

std::string load_settings(const std::string& directory) {
  std::ifstream file(directory + "/settings.txt");
  return {std::istreambuf_iterator<char>(file), {}};
}

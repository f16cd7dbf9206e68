#include "faults/record/injection.h"

#include <algorithm>

#include "base/file.h"

namespace recount::faults {

bool names_path(const std::string& glob, const std::string& path) {
  if (glob.starts_with('/') ? matches_glob(glob.substr(1), path)
                            : matches_glob(glob, path) || matches_glob(glob, last_part(path)))
    return true;
  return path.find('/') != std::string::npos && names_path(glob, parent_path(path));
}

std::string glob_for(std::string_view path) {
  std::string glob = "/";
  for (const char each : path) {
    if (std::string_view("*?[\\").find(each) != std::string_view::npos) glob += '\\';
    glob += each;
  }
  return glob;
}

bool takes_reads(const CallPatterns& patterns) {
  return std::any_of(patterns.begin(), patterns.end(), [](const CallPattern& each) {
    return each.kind == CallKind::read || each.kind == CallKind::open ||
           each.kind == CallKind::close;
  });
}

}  // namespace recount::faults

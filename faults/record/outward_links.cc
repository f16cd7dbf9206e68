#include "faults/record/outward_links.h"

#include <filesystem>

namespace recount::faults {
namespace {

// Empty if the links in it go round in a circle.
std::string resolved(const std::filesystem::path& path) {
  std::error_code error;
  std::string result = std::filesystem::weakly_canonical(path, error);
  if (result.size() > 1 && result.back() == '/') result.pop_back();
  return result;
}

}  // namespace

void OutwardLinks::consider(Inode link) {
  const std::filesystem::path directory = parent_path(mirror_.real_path_of(link));
  const std::string target = resolved(directory / mirror_.content(link).bytes());
  if (!target.empty() && target != mirror_.root() && !path_below(mirror_.root(), target))
    links_[target] = link;
}

void OutwardLinks::note_change_to(const std::string& outside_path) {
  if (links_.empty()) return;
  std::string path = resolved(outside_path);
  if (path == mirror_.root() || path_below(mirror_.root(), path)) return;  // it is ignored
  for (; path.size() > 1; path = parent_path(path)) {
    if (const auto link = links_.find(path); link != links_.end())
      trace_.outward_links.insert(mirror_.path_of(link->second));
  }
}

}  // namespace recount::faults

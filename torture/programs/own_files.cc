#include "torture/programs/own_files.h"

#include <filesystem>

#include "base/bytes.h"
#include "base/error.h"
#include "base/os/scratch.h"
#include "base/text.h"

namespace recount::torture {
namespace {

std::string as_glob(std::string_view path) {
  std::string glob = "/";
  for (const char each : path) {
    if (std::string_view("*?[\\").find(each) != std::string_view::npos) glob += '\\';
    glob += each;
  }
  return glob;
}

}  // namespace

std::vector<std::string> own_files_in(const std::string& directory, const std::string& results) {
  const std::string root = absolute_path(directory);
  std::vector<std::string> globs;
  if (const auto inside = path_below(root, absolute_path(results)); inside && !inside->empty())
    globs.push_back(as_glob(*inside));
  for (const Scratch::Medium medium : {Scratch::Medium::memory, Scratch::Medium::disk}) {
    if (const auto inside = path_below(root, join_path(Scratch::parent_for(medium), "")))
      globs.push_back(as_glob(*inside) + std::string(Scratch::kNames));
  }
  return globs;
}

ResultsFolder::ResultsFolder(const std::string& directory, const std::string& results)
    : path_(results),
      is_inside_(path_below(absolute_path(directory), absolute_path(results))),
      first_digest_(digest()) {}

uint64_t ResultsFolder::digest() const {
  if (!is_inside_) return 0;
  uint64_t sum = 0;
  std::error_code unreadable;
  for (std::filesystem::recursive_directory_iterator entry(path_, unreadable), end; entry != end;
       entry.increment(unreadable)) {
    sum += checksum(entry->path().string(),
                    entry->last_write_time(unreadable).time_since_epoch().count());
  }
  return sum;
}

std::optional<std::string> ResultsFolder::warning() const {
  if (digest() == first_digest_) return std::nullopt;
  return fmt::format(
      "Files in {} changed while the program ran, and are not judged, since --out is that folder.",
      printable(path_));
}

}  // namespace recount::torture

#include "cli/output/output_files.h"

#include <fcntl.h>

#include <filesystem>

#include "base/error.h"
#include "faults/tree/blob_file.h"

namespace recount::cli {
namespace {

bool is_replaceable(const std::string& path) {
  std::error_code absent;
  return !exists(path) || is_regular_file(std::filesystem::symlink_status(path, absent));
}

}  // namespace

bool is_stream(const std::string& path) {
  std::error_code absent;
  return std::filesystem::is_other(path, absent) ||
         (!is_replaceable(path) && (path.starts_with("/dev/") || path.starts_with("/proc/")));
}

void save_file(const std::string& path, const Blob& content) {
  if (!is_replaceable(path)) {
    File file(path, O_WRONLY | O_CREAT | O_TRUNC);
    BlobReader reader(content);
    for (std::string_view piece; !(piece = reader.next()).empty();) file.append(piece);
    return;
  }
  make_directories(parent_path(path));
  stage_blob(path, content);
}

std::string save_beside(const std::string& path, const Blob& content,
                        const std::function<bool(const std::string& taken)>& holds_the_same) {
  const size_t suffix = path.find('.', path.rfind('/') + 1);
  for (uint64_t number = 1;; ++number) {
    std::string name = path;
    if (number > 1) name.insert(suffix, fmt::format("-{}", number));
    if (!exists(name)) {
      stage_blob(name, content);
      return name;
    }
    try {
      if (holds_the_same(name)) return name;
    } catch (const Error&) {
      // Then it is something else.
    }
  }
}

}  // namespace recount::cli

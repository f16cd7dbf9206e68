#include "torture/programs/outside_files.h"

#include <fcntl.h>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"

namespace recount::torture {
namespace {

bool is_there(const std::string& path) { return examine(path, false).has_value(); }

}  // namespace

bool OutsideFiles::is_outside(const std::string& path, const std::string& scratch) const {
  return path.starts_with('/') && !is_within(root_, path) && !is_within(scratch, path) &&
         !is_within("/proc", path) && !is_within("/sys", path);
}

// A directory that was made may have been renamed since, with all that it holds.
bool OutsideFiles::was_made(const std::string& path) const {
  return made_.contains(path) || (path != "/" && was_made(parent_path(path)));
}

faults::BeforeChange OutsideFiles::for_first_run(const std::string& scratch) {
  return [this, scratch](const std::string& path, bool /*only_adds*/) {
    if (is_outside(path, scratch) && changed_.insert(path).second && !is_there(path))
      made_.insert(path);
  };
}

faults::BeforeChange OutsideFiles::for_rerun(const std::string& scratch,
                                             const std::string& made_list) {
  return [this, scratch, made_list](const std::string& path, bool only_adds) {
    if (!is_within(forbidden_, path)) {
      if (!is_outside(path, scratch) || only_adds || changed_.contains(path) || was_made(path))
        return;
      File list(made_list, O_RDWR | O_CREAT | O_APPEND);
      if (!is_there(path)) return list.append(*made_.insert(path).first + '\0');
      for (std::string& made : split(list.read_to_end(), '\0')) made_.insert(std::move(made));
      if (was_made(path)) return;
    }
    fail(Error::Kind::unjudged,
         "--errors has stopped a rerun that was about to change {}, which its first run had left "
         "alone; choose a --data that holds all that the program changes",
         printable(path));
  };
}

std::vector<std::string> OutsideFiles::left_changed() const {
  std::vector<std::string> files;
  for (const std::string& path : changed_) {
    const auto status = examine(path, false);
    if (status && S_ISREG(status->st_mode)) files.push_back(path);
  }
  return files;
}

}  // namespace recount::torture

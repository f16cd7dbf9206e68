#include "torture/programs/user_directory.h"

#include <fcntl.h>

#include <filesystem>

#include "base/bytes.h"
#include "base/error.h"
#include "base/os/scratch.h"
#include "base/text.h"
#include "faults/record/injection.h"
#include "faults/tree/tree.h"

namespace recount::torture {
namespace {

constexpr std::string_view kAsideSuffix = ".recount-aside";

// A directory takes only shared locks. So each run takes one, and then looks for another.
struct flock lock_of_type(short type) {
  constexpr off_t kByteThatNoProgramLocks = 0x7265636e;
  return {.l_type = type, .l_whence = SEEK_SET, .l_start = kByteThatNoProgramLocks, .l_len = 1};
}

bool is_locked_by_another(const Descriptor& directory) {
  struct flock conflict = lock_of_type(F_WRLCK);
  return ::fcntl(directory.get(), F_OFD_GETLK, &conflict) == 0 && conflict.l_type != F_UNLCK;
}

[[noreturn]] void refuse_as_in_use(const std::string& directory) {
  fail(Error::Kind::input, "{} is in use by another run of recount", directory);
}

}  // namespace

std::string aside_name_of(const std::string& directory) {
  return absolute_path(directory) + std::string(kAsideSuffix);
}

void refuse_directory_left_aside(const std::string& directory) {
  // A shell that was in the directory has gone aside with it.
  std::string place = absolute_path(directory);
  if (place.ends_with(kAsideSuffix)) place.resize(place.size() - kAsideSuffix.size());
  const std::string aside = place + std::string(kAsideSuffix);
  if (!is_directory(aside)) return;
  if (is_locked_by_another(open_despite_mode(aside))) refuse_as_in_use(directory);
  fail(Error::Kind::input,
       "a run of `exec` was killed, and has left your files whole in {0}. What is at {1} is only a "
       "copy: move that away if it is there, and then run `mv -T {0} {1}`",
       shell_quote(aside), shell_quote(place));
}

DirectoryLock::DirectoryLock(const std::string& directory)
    : directory_(open_despite_mode(directory)) {
  struct flock lock = lock_of_type(F_RDLCK);
  struct stat locked {};
  if (::fcntl(directory_.get(), F_OFD_SETLK, &lock) != 0 || ::fstat(directory_.get(), &locked) != 0)
    fail_io("lock", directory);
  // What was opened may have been another run's copy.
  refuse_directory_left_aside(directory);
  if (is_locked_by_another(directory_) ||
      id_of(locked) != id_of(status_of(absolute_path(directory))))
    refuse_as_in_use(directory);
}

std::vector<std::string> own_files_in(const std::string& directory, const std::string& results) {
  const std::string root = absolute_path(directory);
  std::vector<std::string> globs;
  if (const auto inside = path_below(root, absolute_path(results)); inside && !inside->empty())
    globs.push_back(faults::glob_for(*inside));
  for (const Scratch::Medium medium : {Scratch::Medium::memory, Scratch::Medium::disk}) {
    if (const auto inside = path_below(root, join_path(Scratch::parent_for(medium), "")))
      globs.push_back(faults::glob_for(*inside) + std::string(Scratch::kNames));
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

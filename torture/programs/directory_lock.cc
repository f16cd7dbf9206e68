#include "torture/programs/directory_lock.h"

#include <fcntl.h>

#include "base/error.h"
#include "base/text.h"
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
       "a run of `exec --errors` was killed, and has left your files whole in {0}. What is at {1} "
       "is "
       "only a copy: move that away if it is there, and then run `mv -T {0} {1}`",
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

}  // namespace recount::torture

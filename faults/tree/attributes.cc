#include "faults/tree/attributes.h"

#include <unistd.h>

#include <array>

#include "base/error.h"

namespace recount {
namespace {

constexpr int64_t kNsPerSecond = 1'000'000'000;
constexpr uint32_t kUnchangedId = ~uint32_t{0};

}  // namespace

Attributes Attributes::of(const struct stat& status) {
  Attributes attributes{status.st_mode & ALLPERMS, status.st_uid, status.st_gid};
  int64_t whole_ns = 0;
  if (!__builtin_mul_overflow(status.st_mtim.tv_sec, kNsPerSecond, &whole_ns) &&
      !__builtin_add_overflow(whole_ns, status.st_mtim.tv_nsec, &whole_ns))
    attributes.modified_ns = whole_ns;
  return attributes;
}

Attributes Attributes::changed_since(const Attributes& before) const {
  const auto if_changed = [](auto now, auto then) { return now == then ? std::nullopt : now; };
  return {if_changed(mode, before.mode), if_changed(user, before.user),
          if_changed(group, before.group), if_changed(modified_ns, before.modified_ns)};
}

void Attributes::update(const Attributes& changed) {
  if (changed.mode) mode = changed.mode;
  if (changed.user) user = changed.user;
  if (changed.group) group = changed.group;
  if (changed.modified_ns) modified_ns = changed.modified_ns;
}

void Attributes::apply_to(const std::string& path) const {
  if (empty()) return;
  const struct stat status = status_of(path);
  const Attributes needed = changed_since(of(status));
  // Apart, since a process may be allowed the one and not the other.
  const auto give = [&](uint32_t to_user, uint32_t to_group) {
    if (::lchown(path.c_str(), to_user, to_group) != 0 && errno != EPERM && errno != EINVAL)
      fail_io("set the owner of", path);
  };
  if (needed.group) give(kUnchangedId, *group);
  if (needed.user) give(*user, kUnchangedId);
  // A new owner takes the set-id bits away.
  const bool needs_mode = mode && (needed.mode || needed.user || needed.group);
  if (needs_mode && !S_ISLNK(status.st_mode) && ::chmod(path.c_str(), *mode & ALLPERMS) != 0)
    fail_io("set the mode of", path);
  if (!needed.modified_ns) return;
  const int64_t rest_ns = *modified_ns % kNsPerSecond;
  const timespec time{*modified_ns / kNsPerSecond - (rest_ns < 0 ? 1 : 0),
                      rest_ns + (rest_ns < 0 ? kNsPerSecond : 0)};
  const std::array<timespec, 2> times{timespec{0, UTIME_OMIT}, time};
  if (::utimensat(AT_FDCWD, path.c_str(), times.data(), AT_SYMLINK_NOFOLLOW) != 0)
    fail_io("set the time of", path);
}

LentPermission::LentPermission(std::string path, mode_t bits) : path_(std::move(path)) {
  struct stat status {};
  if (::geteuid() == 0 || ::stat(path_.c_str(), &status) != 0 || (status.st_mode & bits) == bits)
    return;
  if (::chmod(path_.c_str(), (status.st_mode | bits) & ALLPERMS) == 0)
    former_mode_ = status.st_mode & ALLPERMS;
}

LentPermission::~LentPermission() {
  const int cause = errno;
  if (former_mode_) ::chmod(path_.c_str(), *former_mode_);
  errno = cause;
}

Descriptor open_despite_mode(const std::string& path) {
  constexpr int kFlags = O_RDONLY | O_CLOEXEC | O_NONBLOCK;
  if (const int fd = ::open(path.c_str(), kFlags); fd >= 0 || errno != EACCES)
    return Descriptor(fd);
  const LentPermission lent(path, S_IRUSR);
  return Descriptor(::open(path.c_str(), kFlags));
}

}  // namespace recount

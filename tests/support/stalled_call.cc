// Preloaded, this holds recount up at a chosen moment, so that a test can kill it there.
//
// Once the file $STALL_LOG exists, each call below adds its first letter to it. The one that makes
// it $STALL_AT bytes long writes to the pipe $STALL_PIPE, and never returns.

#include <dlfcn.h>
#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>

namespace {

void pass(char letter) {
  if (std::strcmp(program_invocation_short_name, "recount") != 0) return;
  const int log = ::open(std::getenv("STALL_LOG"), O_WRONLY | O_APPEND | O_CLOEXEC);
  if (log < 0) return;
  const off_t count = ::write(log, &letter, 1) == 1 ? ::lseek(log, 0, SEEK_CUR) : 0;
  ::close(log);
  if (count != std::strtol(std::getenv("STALL_AT"), nullptr, 10)) return;
  if (::write(::open(std::getenv("STALL_PIPE"), O_WRONLY), "stalled\n", 8) < 0) std::abort();
  for (;;) ::pause();
}

template <class Result, class... Arguments>
Result forward(const char* name, Arguments... arguments) {
  pass(name[0]);
  return reinterpret_cast<Result (*)(Arguments...)>(::dlsym(RTLD_NEXT, name))(arguments...);
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
#pragma GCC visibility push(default)
extern "C" {
int rename(const char* from, const char* to) { return forward<int>("rename", from, to); }
int unlink(const char* path) { return forward<int>("unlink", path); }
int mkdir(const char* path, mode_t mode) { return forward<int>("mkdir", path, mode); }
int chmod(const char* path, mode_t mode) { return forward<int>("chmod", path, mode); }
int umount2(const char* path, int flags) { return forward<int>("umount2", path, flags); }
pid_t waitpid(pid_t pid, int* status, int flags) {
  return forward<pid_t>("waitpid", pid, status, flags);
}
}
#pragma GCC visibility pop
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

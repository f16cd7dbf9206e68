// A library that is preloaded into the user's program. It uses nothing but libc.

#include <dlfcn.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "faults/record/hook/point_call.h"

// The program's own settings of its points still apply.
extern "C" [[gnu::visibility("default")]] int fiu_fail(const char* name) {
  const int former = errno;
  const bool fails =
      ::syscall(SYS_write, recount::faults::kPointDescriptor, name, std::strlen(name)) < 0 &&
      errno == EIO;
  auto* const real = reinterpret_cast<decltype(&fiu_fail)>(::dlsym(RTLD_NEXT, "fiu_fail"));
  errno = former;
  return fails ? 1 : real == nullptr ? 0 : real(name);
}

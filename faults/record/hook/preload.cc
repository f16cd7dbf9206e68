#include "faults/record/hook/preload.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/error.h"
#include "base/file.h"

asm(".pushsection .rodata\n"
    "recount_fiu_hook_begin: .incbin \"" RECOUNT_FIU_HOOK
    "\"\n"
    "recount_fiu_hook_end:\n"
    ".popsection");
extern "C" [[gnu::visibility("hidden")]] const char recount_fiu_hook_begin;
extern "C" [[gnu::visibility("hidden")]] const char recount_fiu_hook_end;

namespace recount::faults {

std::string path_of_fiu_hook() {
  static const Descriptor memory = [] {
    Descriptor made(::memfd_create("fiu-hook", MFD_CLOEXEC));
    if (made.get() < 0) fail_io("create", "a file in memory");
    write_file(path_to(made), {&recount_fiu_hook_begin, &recount_fiu_hook_end});
    return made;
  }();
  static const std::string path = fmt::format("/proc/{}/fd/{}", ::getpid(), memory.get());
  return path;
}

}  // namespace recount::faults

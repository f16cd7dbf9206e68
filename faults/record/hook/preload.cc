#include "faults/record/hook/preload.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/error.h"

asm(".pushsection .rodata\n"
    "recount_fiu_hook_begin: .incbin \"" RECOUNT_FIU_HOOK
    "\"\n"
    "recount_fiu_hook_end:\n"
    ".popsection");
extern "C" [[gnu::visibility("hidden")]] const char recount_fiu_hook_begin;
extern "C" [[gnu::visibility("hidden")]] const char recount_fiu_hook_end;

namespace recount::faults {

FiuHook::FiuHook() : memory_(::memfd_create("fiu-hook", MFD_CLOEXEC)) {
  if (memory_.get() < 0) fail_io("create", "a file in memory");
  write_file(path_to(memory_), {&recount_fiu_hook_begin, &recount_fiu_hook_end});
}

std::string FiuHook::path() const {
  return fmt::format("/proc/{}/fd/{}", ::getpid(), memory_.get());
}

}  // namespace recount::faults

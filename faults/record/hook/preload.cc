#include "faults/record/hook/preload.h"

#include <linux/capability.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>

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
namespace {

void hold_hook(Channel& owner) {
  const Descriptor memory(::memfd_create("fiu-hook", MFD_CLOEXEC));
  if (memory.get() < 0) fail_io("create", "a file in memory");
  write_file(path_to(memory), {&recount_fiu_hook_begin, &recount_fiu_hook_end});
  __user_cap_header_struct self{.version = _LINUX_CAPABILITY_VERSION_3};
  std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> none{};
  if (::syscall(SYS_capset, &self, none.data()) != 0) fail_io("drop", "capabilities");
  owner.send(fmt::format("/proc/{}/fd/{}", ::getpid(), memory.get()));
  owner.receive_patiently();
}

}  // namespace

FiuHook::FiuHook() : holder_(hold_hook), path_(holder_.channel().receive_patiently().value_or("")) {
  if (path_.empty()) fail(Error::Kind::unjudged, "cannot provide the library for --point");
}

}  // namespace recount::faults

#include "faults/device/mount.h"

#include <linux/loop.h>
#include <linux/mount.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/error.h"
#include "base/text.h"

namespace recount::faults {
namespace {

File attach_loop_device(const File& backing) {
  loop_config config{.fd = static_cast<uint32_t>(backing.fd())};
  config.info.lo_flags = LO_FLAGS_AUTOCLEAR | LO_FLAGS_DIRECT_IO;
  const File control("/dev/loop-control", O_RDWR);
  for (;;) {
    const int number = ::ioctl(control.fd(), LOOP_CTL_GET_FREE);
    if (number < 0) fail_io("find", "a free loop device");
    File device(fmt::format("/dev/loop{}", number), O_RDWR | O_DIRECT);
    if (::ioctl(device.fd(), LOOP_CONFIGURE, &config) == 0) return device;
    if (errno != EBUSY) fail_io("set up", device.path());  // else another process was quicker
  }
}

}  // namespace

// glibc has these calls only since 2.36.
Descriptor mount_nowhere(const std::string& type, const std::vector<std::string>& options) {
  const auto checked = [&](long result) {
    if (result < 0) fail_io("mount", type);
    return static_cast<int>(result);
  };
  const Descriptor context(checked(::syscall(SYS_fsopen, type.c_str(), FSOPEN_CLOEXEC)));
  for (const std::string& option : options) {
    const std::vector<std::string> parts = split(option, '=');
    const char* value = parts.size() > 1 ? parts[1].c_str() : nullptr;
    checked(::syscall(SYS_fsconfig, context.get(),
                      value != nullptr ? FSCONFIG_SET_STRING : FSCONFIG_SET_FLAG, parts[0].c_str(),
                      value, 0));
  }
  checked(::syscall(SYS_fsconfig, context.get(), FSCONFIG_CMD_CREATE, nullptr, nullptr, 0));
  return Descriptor(checked(::syscall(SYS_fsmount, context.get(), FSMOUNT_CLOEXEC,
                                      MOUNT_ATTR_NOSUID | MOUNT_ATTR_NODEV | MOUNT_ATTR_NOEXEC)));
}

LoopDevice::LoopDevice(const File& backing)
    : device_(attach_loop_device(backing)),
      size_bytes_(status_of(backing.fd(), backing.path()).st_size) {}

// The driver passes requests on in order. A read has the kernel write that page first if it is
// dirty, so it is of one that no file system uses.
void LoopDevice::drain_queue() const {
  AlignedBytes page(kPageBytes);
  read_into(device_.fd(), path(), size_bytes_ - kPageBytes, {page.data(), kPageBytes});
}

}  // namespace recount::faults

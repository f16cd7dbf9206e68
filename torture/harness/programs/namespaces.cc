#include "torture/harness/programs/namespaces.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>
#include <unistd.h>

#include <filesystem>

#include "base/error.h"
#include "base/os/process.h"

namespace recount::torture {

void enter_namespaces(int other_kinds) {
  const uid_t user = ::geteuid();
  const gid_t group = ::getegid();
  if (::unshare(CLONE_NEWNS | other_kinds) != 0) {
    if (::unshare(CLONE_NEWNS | CLONE_NEWUSER | other_kinds) != 0) fail_io("create", "a namespace");
    File("/proc/self/setgroups", O_WRONLY).append("deny");
    File("/proc/self/uid_map", O_WRONLY).append(fmt::format("{0} {0} 1", user));
    File("/proc/self/gid_map", O_WRONLY).append(fmt::format("{0} {0} 1", group));
  }
  // Mounts still come in, as an automounter needs.
  if (::mount(nullptr, "/", nullptr, MS_REC | MS_SLAVE, nullptr) != 0)
    fail_io("mount in", "a namespace");
}

bool succeeds_apart(const std::function<void()>& work) {
  Child child([&](Channel& channel) {
    try {
      work();
      channel.send("");
    } catch (const Error&) {
      // Silence says so.
    }
  });
  return child.channel().receive_patiently().has_value();
}

File hold_directory(const std::string& path) { return {path, O_PATH | O_DIRECTORY}; }

void show_at(const File& directory, const std::string& place) {
  const std::string source = fmt::format("/proc/self/fd/{}", directory.fd());
  if (::mount(source.c_str(), place.c_str(), nullptr, MS_BIND, nullptr) != 0)
    fail_io("show a directory at", place);
}

std::string working_directory() {
  std::error_code gone;
  return std::filesystem::current_path(gone);
}

void enter_directory(const std::string& path) {
  if (::chdir(path.c_str()) != 0) fail_io("enter", path);
}

}  // namespace recount::torture

#include "torture/programs/namespaces.h"

#include <fcntl.h>
#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <filesystem>

#include "base/error.h"
#include "base/os/process.h"

namespace recount::torture {
namespace {

struct WorkResult {
  std::string result;
  std::optional<std::string> error;

  RECOUNT_FIELDS(result, error)
};

void bring_loopback_up() {
  const Descriptor socket(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  ifreq request{};
  std::string_view("lo").copy(request.ifr_name, IFNAMSIZ);
  request.ifr_flags = IFF_UP | IFF_LOOPBACK | IFF_RUNNING;
  if (::ioctl(socket.get(), SIOCSIFFLAGS, &request) != 0)
    fail_io("bring up", "the loopback device");
}

void furnish(const std::string& copy, const std::string& place) {
  const std::string here = working_directory();
  show_at(hold_directory(copy), place);
  if (::mount("proc", "/proc", "proc", MS_NOSUID | MS_NODEV | MS_NOEXEC, nullptr) != 0)
    fail_io("mount", "/proc");
  bring_loopback_up();
  if (here == place || path_below(place, here)) enter_directory(is_directory(here) ? here : place);
}

void needing_namespaces(const std::function<void()>& step) {
  try {
    step();
  } catch (const Error& error) {
    if (error.system_error() == ENOENT) throw;
    fail(Error::Kind::unjudged, "--isolate needs user namespaces, and {}. {}", error.what(),
         kHowToAllowNamespaces);
  }
}

// Tells of a failure, and says whether there was none.
bool attempt(Channel& channel, const std::function<void()>& step) {
  try {
    step();
    return true;
  } catch (const Interrupted&) {
    return false;
  } catch (const std::exception& error) {
    channel.send(encode(WorkResult{.error = error.what()}));
    return false;
  }
}

std::string result_from(Child& child) {
  const std::optional<std::string> bytes = child.channel().receive_patiently();
  child.wait();
  if (interrupted()) throw Interrupted();
  if (!bytes) fail(Error::Kind::unjudged, "the process that runs a check has died");
  auto answer = decode<WorkResult>(*bytes);
  if (answer.error) throw Error(Error::Kind::unjudged, *answer.error);
  return std::move(answer.result);
}

}  // namespace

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

std::string run_apart(const std::function<std::string()>& work) {
  Child child([&](Channel& channel) {
    attempt(channel, [&] { channel.send(encode(WorkResult{work()})); });
  });
  return result_from(child);
}

std::string run_isolated(const std::string& copy, const std::string& place,
                         const std::function<std::string()>& work) {
  Child outer([&](Channel& channel) {
    const auto enter = [] { enter_namespaces(CLONE_NEWNET | CLONE_NEWPID | CLONE_NEWIPC); };
    if (!attempt(channel, [&] { needing_namespaces(enter); })) return;
    // Only a child enters the new process namespace. When it ends, the kernel kills all in there.
    const pid_t first = ::fork();
    if (first > 0) TEMP_FAILURE_RETRY(::waitpid(first, nullptr, 0));
    if (first != 0) return;
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    attempt(channel, [&] {
      needing_namespaces([&] { furnish(copy, place); });
      channel.send(encode(WorkResult{work()}));
    });
  });
  return result_from(outer);
}

}  // namespace recount::torture

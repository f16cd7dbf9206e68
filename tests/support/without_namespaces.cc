// Runs a command as a container does, which forbids new namespaces.
// Usage: recount_without_namespaces COMMAND [ARG…]

#include <seccomp.h>
#include <unistd.h>

#include <cerrno>

int main(int /*argc*/, char** argv) {
  scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);
  if (seccomp_rule_add(filter, SCMP_ACT_ERRNO(EPERM), SCMP_SYS(unshare), 0) == 0 &&
      seccomp_load(filter) == 0)
    ::execvp(argv[1], &argv[1]);
  return 127;
}

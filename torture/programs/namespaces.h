// Linux's namespaces, as far as recount uses them. Without privileges they come with a user
// namespace, in which the user keeps their id and a set-id program gains nothing.

#pragma once

#include <functional>
#include <string>

#include "base/file.h"

namespace recount::torture {

constexpr std::string_view kHowToAllowNamespaces =
    "Allow them with sysctl: set user.max_user_namespaces above 0, "
    "kernel.unprivileged_userns_clone=1 on Debian, and "
    "kernel.apparmor_restrict_unprivileged_userns=0 on Ubuntu. A container needs --privileged";

// Moves this process, which must have one thread, into a mount namespace from which no mount
// spreads, and into others of those kinds. A process in which this throws is of no further use.
void enter_namespaces(int other_kinds = 0);

// Whether that work ends well in a process of its own.
bool succeeds_apart(const std::function<void()>& work);

// Shows a directory at another place. It is held by a descriptor, so it may be hidden by now.
void show_at(const File& directory, const std::string& place);
File hold_directory(const std::string& path);

// Where the working directory is. A process stays in a directory that a mount covers or a rename
// moves, and has to go by the path again to be in what stands there now. Empty if it is gone.
std::string working_directory();
void enter_directory(const std::string& path);

// Runs `work` in a process of its own. Its error is thrown here.
std::string run_apart(const std::function<std::string()>& work);

// The same, in a process with mount, network, process and IPC namespaces of its own, in which
// the directory `copy` appears at `place`. Nothing that it starts is left when this returns.
std::string run_isolated(const std::string& copy, const std::string& place,
                         const std::function<std::string()>& work);

}  // namespace recount::torture

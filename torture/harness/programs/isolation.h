#pragma once

#include <functional>
#include <string>

namespace recount::torture {

// Runs `work` in a process of its own. Its error is thrown here.
std::string run_apart(const std::function<std::string()>& work);

// The same, in a process with mount, network, process and IPC namespaces of its own, in which
// the directory `copy` appears at `place`. Nothing that it starts is left when this returns.
std::string run_isolated(const std::string& copy, const std::string& place,
                         const std::function<std::string()>& work);

}  // namespace recount::torture

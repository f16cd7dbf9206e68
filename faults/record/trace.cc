#include "faults/record/trace.h"

#include <csignal>

#include "base/error.h"
#include "base/text.h"

namespace recount::faults {

bool RecordOptions::ignores(const std::string& path) const {
  for (const std::string& glob : ignored) {
    if (glob.starts_with('/')
            ? matches_glob(glob.substr(1), path)
            : matches_glob(glob, path) || matches_glob(glob, path.substr(path.rfind('/') + 1)))
      return true;
  }
  return !ignored.empty() && path.find('/') != std::string::npos && ignores(parent_path(path));
}

Tree RecordOptions::read_root(const Tree& like) const {
  if (!exists(root)) return {};
  return read_tree(root,
                   {keeps_attributes, [this](const auto& path) { return ignores(path); }, &like});
}

bool is_fault_signal(int signal) {
  return std::set{SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGSYS}.contains(signal);
}

void refuse_to_follow(std::string_view what) {
  fail(Error::Kind::unjudged, "the recorder cannot follow {}, so there is no verdict", what);
}

}  // namespace recount::faults

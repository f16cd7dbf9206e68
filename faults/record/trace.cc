#include "faults/record/trace.h"

#include <algorithm>
#include <csignal>

#include "base/error.h"
#include "base/text.h"

namespace recount::faults {

bool RecordOptions::ignores(const std::string& path) const {
  return std::any_of(ignored.begin(), ignored.end(),
                     [&](const std::string& glob) { return names_path(glob, path); });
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

#include "base/error.h"

#include <cstdio>
#include <cstdlib>
#include <system_error>

namespace recount {

void fail_io(std::string_view operation, std::string_view path, int cause) {
  fail(Error::Kind::io, "cannot {} {}: {}", operation, path,
       std::generic_category().message(cause));
}

void abort_on_bug(const char* invariant) {
  std::fprintf(stderr, "recount: internal error, this should hold: %s\n", invariant);
  std::abort();
}

}  // namespace recount

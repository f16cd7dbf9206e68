#include "base/error.h"

#include <cstdio>
#include <cstdlib>
#include <system_error>

namespace recount {

Error as_error(const std::exception& caught) {
  if (const auto* error = dynamic_cast<const Error*>(&caught)) return *error;
  const bool lacks_memory = dynamic_cast<const std::bad_alloc*>(&caught) != nullptr;
  return {Error::Kind::io, lacks_memory ? std::generic_category().message(ENOMEM) : caught.what()};
}

void fail_io(std::string_view operation, std::string_view path, int cause) {
  fail(Error::Kind::io, "cannot {} {}: {}", operation, path,
       std::generic_category().message(cause));
}

void abort_on_bug(const char* invariant) {
  std::fprintf(stderr, "recount: internal error, this should hold: %s\n", invariant);
  std::abort();
}

}  // namespace recount

#include "base/error.h"

#include <cstdio>
#include <cstdlib>
#include <system_error>

namespace recount {

Error as_error(const std::exception& caught) {
  if (const auto* error = dynamic_cast<const Error*>(&caught)) return *error;
  if (dynamic_cast<const std::bad_alloc*>(&caught) == nullptr)
    return {Error::Kind::io, caught.what()};
  return {Error::Kind::io, std::generic_category().message(ENOMEM), ENOMEM};
}

Error Error::within(std::string_view context) const {
  Error wider(kind_, fmt::format("{}: {}", context, what()), system_error_);
  wider.context_bytes_ = context.size() + 2 + context_bytes_;
  return wider;
}

void fail_io(std::string_view operation, std::string_view path, int cause) {
  throw Error(Error::Kind::io, std::generic_category().message(cause), cause)
      .within(fmt::format("cannot {} {}", operation, path));
}

void abort_on_bug(const char* invariant) {
  std::fprintf(stderr, "recount: internal error, this should hold: %s\n", invariant);
  std::abort();
}

}  // namespace recount

#pragma once

#include <optional>

#include "base/error.h"
#include "base/os/process.h"

namespace recount::torture {

// Runs work that only improves a finding, and so must not take the finding with it if it fails.
// Returns the error, if there was one. An interrupt is none: the summary tells of that.
template <class Work>
std::optional<Error> best_effort(Work work) {
  try {
    work();
  } catch (const Interrupted&) {
    return std::nullopt;
  } catch (const std::exception& error) {
    return as_error(error);
  }
  return std::nullopt;
}

}  // namespace recount::torture

// What docs/promises.md says of each policy. Written apart from the policies on purpose: the
// oracle must not take the engine's word for what it promises.

#pragma once

#include <string_view>

#include "torture/sql/oracle/promise.h"

namespace recount::torture {

struct DocumentedPolicy {
  std::string_view name;
  std::string_view window;
  void (*adjust)(Promise& promise, uint64_t interval);
};

const DocumentedPolicy& documented_policy(std::string_view name);

}  // namespace recount::torture

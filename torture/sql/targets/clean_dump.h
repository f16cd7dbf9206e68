// `pg_dump --clean` first drops all that it is about to make, which fails on an empty server.

#pragma once

#include <map>

#include "engine/sql/reply.h"
#include "torture/sql/targets/settings.h"

namespace recount::torture {

class CleanDump {
 public:
  explicit CleanDump(const Dump& dump) : dump_(dump) {}

  // Whether that statement has failed only to remove what is not there, and is made further on.
  // So a misspelt name is still an error.
  bool excuses(size_t index, const sql::Reply& reply);

 private:
  const Dump& dump_;
  // For each word, the last statement that defines something with it. Filled when first needed.
  std::map<std::string, size_t> last_definitions_;
};

}  // namespace recount::torture

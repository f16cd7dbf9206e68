// Seeded scripts of schema changes and expressions, for comparing the engine with a real server.
//
// A script keeps a rough model of its table, so that most statements are valid. The others must
// fail in the same way on both. Every table has a column `n`, which is never changed and tells its
// rows apart.

#pragma once

#include <cstdint>
#include <string>

namespace recount::testing {

struct SchemaScript {
  std::string before_restart;
  std::string after_restart;
};

// What only some servers understand.
struct Flavour {
  bool renames_columns = true;
  bool has_row_alias = false;
  bool is_innodb = true;
};

// Its tables' names start with `table`, so that many scripts can share a server and a restart.
SchemaScript draw_schema_script(uint64_t seed, const std::string& table, const Flavour& flavour);

}  // namespace recount::testing

// The real server whose answers a policy gives, in all that is not about keeping the counter.
// Each member was measured on the version that is named here.

#pragma once

#include <string_view>

namespace recount::engine {

struct Server {
  std::string_view version;
  std::string_view target;     // the options that run a script on the real one
  std::string_view sql_mode;   // of a new connection
  std::string_view collation;  // of utf8mb4, where nothing names one
  bool is_mariadb = false;
  bool drops_what_it_finds = false;     // DROP TABLE with a missing table still drops the others
  bool names_missing_database = false;  // with 1049, where the others miss only the table
  bool renames_files = false;           // so RENAME TABLE misses a file, with 1017
};

constexpr Server kMySql80{
    .version = "8.0.33",
    .target = "--target mysql --server PATH",
    .sql_mode =
        "ONLY_FULL_GROUP_BY,STRICT_TRANS_TABLES,NO_ZERO_IN_DATE,NO_ZERO_DATE,"
        "ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION",
    .collation = "utf8mb4_0900_ai_ci",
    .names_missing_database = true,
};

constexpr Server kMySql57{
    .version = "5.7.20",
    .target = "--target mysql --server PATH",
    .sql_mode =
        "ONLY_FULL_GROUP_BY,STRICT_TRANS_TABLES,NO_ZERO_IN_DATE,NO_ZERO_DATE,"
        "ERROR_FOR_DIVISION_BY_ZERO,NO_AUTO_CREATE_USER,NO_ENGINE_SUBSTITUTION",
    .collation = "utf8mb4_general_ci",
    .drops_what_it_finds = true,
    .renames_files = true,
};

constexpr Server kMariaDb{
    .version = "10.11.0-MariaDB",
    .target = "--target mariadb",
    .sql_mode =
        "STRICT_TRANS_TABLES,ERROR_FOR_DIVISION_BY_ZERO,NO_AUTO_CREATE_USER,NO_ENGINE_SUBSTITUTION",
    .collation = "utf8mb4_general_ci",
    .is_mariadb = true,
    .drops_what_it_finds = true,
};

// For a policy that models none.
constexpr Server kNoServer{
    .version = "8.0.33",
    .target = "--target mariadb",
    .sql_mode = "STRICT_TRANS_TABLES",
    .collation = "utf8mb4_general_ci",
};

}  // namespace recount::engine

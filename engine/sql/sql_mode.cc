#include "engine/sql/sql_mode.h"

#include <algorithm>
#include <array>

#include "base/text.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

// In the order of their bits. From 32 on, the servers number them differently.
constexpr auto kNames = std::to_array<std::string_view>({"REAL_AS_FLOAT",
                                                         "PIPES_AS_CONCAT",
                                                         "ANSI_QUOTES",
                                                         "IGNORE_SPACE",
                                                         "IGNORE_BAD_TABLE_OPTIONS",
                                                         "ONLY_FULL_GROUP_BY",
                                                         "NO_UNSIGNED_SUBTRACTION",
                                                         "NO_DIR_IN_CREATE",
                                                         "POSTGRESQL",
                                                         "ORACLE",
                                                         "MSSQL",
                                                         "DB2",
                                                         "MAXDB",
                                                         "NO_KEY_OPTIONS",
                                                         "NO_TABLE_OPTIONS",
                                                         "NO_FIELD_OPTIONS",
                                                         "MYSQL323",
                                                         "MYSQL40",
                                                         "ANSI",
                                                         "NO_AUTO_VALUE_ON_ZERO",
                                                         "NO_BACKSLASH_ESCAPES",
                                                         "STRICT_TRANS_TABLES",
                                                         "STRICT_ALL_TABLES",
                                                         "NO_ZERO_IN_DATE",
                                                         "NO_ZERO_DATE",
                                                         "ALLOW_INVALID_DATES",
                                                         "ERROR_FOR_DIVISION_BY_ZERO",
                                                         "TRADITIONAL",
                                                         "NO_AUTO_CREATE_USER",
                                                         "HIGH_NOT_PRECEDENCE",
                                                         "NO_ENGINE_SUBSTITUTION",
                                                         "PAD_CHAR_TO_FULL_LENGTH",
                                                         "EMPTY_STRING_IS_NULL",
                                                         "SIMULTANEOUS_ASSIGNMENT",
                                                         "TIME_ROUND_FRACTIONAL",
                                                         "TIME_TRUNCATE_FRACTIONAL"});

[[noreturn]] void refuse_value(std::string_view text) {
  refuse(engine::Code::bad_variable_value, "Variable 'sql_mode' can't be set to the value of '{}'",
         text);
}

uint64_t bits_of(std::string_view names) {
  uint64_t bits = 0;
  for (const std::string& name : split(to_upper(names), ',')) {
    if (trim(name).empty()) continue;
    const auto* found = std::find(kNames.begin(), kNames.end(), trim(name));
    if (found == kNames.end()) refuse_value(name);
    bits |= uint64_t{1} << (found - kNames.begin());
  }
  return bits;
}

uint64_t spelled_out(uint64_t bits, const engine::Server& server) {
  if ((bits & bits_of("ANSI")) != 0) {
    bits |= bits_of("REAL_AS_FLOAT,PIPES_AS_CONCAT,ANSI_QUOTES,IGNORE_SPACE");
    if (!server.is_mariadb) bits |= bits_of("ONLY_FULL_GROUP_BY");
  }
  if ((bits & bits_of("POSTGRESQL,MSSQL,DB2,MAXDB")) != 0) {
    bits |= bits_of(
        "PIPES_AS_CONCAT,ANSI_QUOTES,IGNORE_SPACE,NO_KEY_OPTIONS,NO_TABLE_OPTIONS,"
        "NO_FIELD_OPTIONS");
  }
  if ((bits & bits_of("TRADITIONAL")) != 0) {
    bits |= bits_of(
        "STRICT_TRANS_TABLES,STRICT_ALL_TABLES,NO_ZERO_IN_DATE,NO_ZERO_DATE,"
        "ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION");
    bits |= bits_of("NO_AUTO_CREATE_USER") & bits_of(server.sql_mode);
  }
  return bits;
}

}  // namespace

SqlMode::SqlMode(const engine::Value& value, const engine::Server& server) {
  if (const engine::Number* number = value.number()) {
    if (number->scale != 0 || number->units < 0 || number->units >> kNames.size() != 0)
      refuse_value(value.to_string());
    bits_ = static_cast<uint64_t>(number->units);
  } else {
    bits_ = bits_of(value.to_string());
  }
  bits_ = spelled_out(bits_, server);
  // The first would change where a script's statements end, and the second is another language.
  for (const std::string_view name : {"NO_BACKSLASH_ESCAPES", "ORACLE"}) {
    if ((bits_ & bits_of(name)) != 0)
      engine::refuse_unsupported(fmt::format("the sql_mode {}", name));
  }
}

std::string SqlMode::text() const {
  std::vector<std::string> names;
  for (size_t bit = 0; bit < kNames.size(); ++bit) {
    if (((bits_ >> bit) & 1) != 0) names.emplace_back(kNames[bit]);
  }
  return join(names, ",");
}

}  // namespace recount::sql

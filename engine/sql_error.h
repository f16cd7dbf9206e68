#pragma once

#include "base/error.h"

namespace recount::engine {

// MySQL's error numbers.
enum class Code : uint16_t {
  counter_out_of_range = 167,
  file_not_found = 29,
  storage_failed = 1030,
  null_not_allowed = 1048,
  table_exists = 1050,
  unknown_table = 1051,
  unknown_column = 1054,
  name_too_long = 1059,
  duplicate_column = 1060,
  duplicate_key_name = 1061,
  duplicate_entry = 1062,
  bad_column_specifier = 1063,
  syntax = 1064,
  invalid_default = 1067,
  multiple_primary_keys = 1068,
  too_many_keys = 1069,
  no_such_key_column = 1072,
  bad_auto_column = 1075,
  no_tables_used = 1096,
  table_locked_for_read = 1099,
  column_given_twice = 1110,
  misplaced_aggregate = 1111,
  wrong_value_count = 1136,
  mixed_aggregate = 1140,
  no_such_table = 1146,
  statement_too_large = 1153,
  unknown_variable = 1193,
  lock_wait_timeout = 1205,
  deadlock = 1213,
  bad_variable_value = 1231,
  not_supported = 1235,
  too_few_fields = 1261,
  too_many_fields = 1262,
  out_of_range = 1264,
  data_truncated = 1265,
  bad_date = 1292,
  bad_encoding = 1300,
  does_not_exist = 1305,
  no_default = 1364,
  bad_value = 1366,
  too_long = 1406,
  counter_exhausted = 1467,
  wrong_argument_count = 1582,
  arithmetic_overflow = 1690,
  schema_mismatch = 1808,
  tablespace_missing = 1812,
  tablespace_exists = 1813,
  tablespace_discarded = 1814,
  connection_lost = 2013,
};

// A statement failed; the connection can go on.
class SqlError : public Error {
 public:
  SqlError(Code code, const std::string& message) : Error(Kind::input, message), code_(code) {}
  Code code() const { return code_; }

 private:
  Code code_;
};

template <class... Args>
[[noreturn]] void refuse(Code code, fmt::format_string<Args...> format, Args&&... args) {
  throw SqlError(code, fmt::format(format, std::forward<Args>(args)...));
}

[[noreturn]] void refuse_unsupported(std::string_view what);

std::string_view sql_state(Code code);

}  // namespace recount::engine

#include "engine/sql_error.h"

namespace recount::engine {

void refuse_unsupported(std::string_view what) {
  refuse(Code::not_supported, "recount does not support {}", what);
}

std::string_view sql_state(Code code) {
  using enum Code;
  switch (code) {
    case null_not_allowed:
    case duplicate_entry: return "23000";
    case table_exists: return "42S01";
    case unknown_table:
    case no_such_table: return "42S02";
    case duplicate_column: return "42S21";
    case unknown_column: return "42S22";
    case wrong_value_count: return "21S01";
    case statement_too_large: return "08S01";
    case deadlock: return "40001";
    case too_few_fields:
    case too_many_fields:
    case data_truncated: return "01000";
    case counter_out_of_range:
    case out_of_range:
    case arithmetic_overflow: return "22003";
    case bad_date: return "22007";
    case too_long: return "22001";
    case name_too_long:
    case duplicate_key_name:
    case bad_column_specifier:
    case syntax:
    case invalid_default:
    case multiple_primary_keys:
    case too_many_keys:
    case no_such_key_column:
    case bad_auto_column:
    case column_given_twice:
    case mixed_aggregate:
    case bad_variable_value:
    case not_supported:
    case does_not_exist:
    case wrong_argument_count: return "42000";
    default: return "HY000";
  }
}

}  // namespace recount::engine

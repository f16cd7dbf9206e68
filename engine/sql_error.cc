#include "engine/sql_error.h"

namespace recount::engine {

void refuse_unsupported(std::string_view what) {
  throw Unsupported(fmt::format("recount does not support {}", what));
}

std::string Unsupported::with_advice(const Server& server) const {
  return fmt::format("{} in its own engine; a real server runs it: recount sql {} SCRIPT", what(),
                     server.target);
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
    case wrong_value: return "22007";
    case too_long: return "22001";
    case no_database_in_use: return "3D000";
    case null_in_rows: return "22004";
    case division_by_zero: return "22012";
    case algorithm_not_supported:
    case algorithm_cannot_do_it: return "0A000";
    case unknown_database:
    case table_named_twice:
    case no_column_left:
    case nothing_to_drop:
    case null_in_primary_key:
    case no_such_key:
    case bad_key_name:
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

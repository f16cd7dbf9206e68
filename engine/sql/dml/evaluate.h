#pragma once

#include <functional>
#include <map>

#include "engine/sql/session.h"

namespace recount::sql {

// The row that ON DUPLICATE KEY UPDATE did not insert.
struct Inserted {
  const Row& row;
  const std::vector<size_t>& given;  // the columns that the statement has values for, in its order
};

// What the names in an expression refer to.
struct Scope {
  Session& session;
  const Schema* schema = nullptr;
  const Row* row = nullptr;
  const Inserted* inserted = nullptr;                        // for VALUES(column)
  const std::map<const Expr*, Value>* aggregates = nullptr;  // their results, once known
};

Value evaluate(const Expr& expr, const Scope& scope);

// Refuses unknown columns and functions, so that a mistake shows even when there is no row.
void check_names(const Expr& expr, const Schema* schema);
void check_names(const std::vector<Assignment>& assignments, const Schema& schema);

// Visits `expr` and, while the visitor returns true, what is inside it.
void walk(const Expr& expr, const std::function<bool(const Expr&)>& visit);

// An operator or function.
struct Function {
  std::string_view name;
  size_t min_arguments;
  size_t max_arguments;
  bool null_if_any_null;
  Value (*apply)(const Row& arguments, Session& session);  // null for IF and CASE
};

// Throws 1235 or 1582 unless the call is to a known function with the right count of arguments.
const Function& find_function(const Expr& call);

uint64_t to_64_bits(const Value& value);  // in two's complement

}  // namespace recount::sql

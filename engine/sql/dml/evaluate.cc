#include "engine/sql/dml/evaluate.h"

#include <algorithm>

namespace recount::sql {
namespace {

using Kind = Expr::Kind;

size_t column_index(const Expr& expr, const Schema* schema) {
  if (schema == nullptr) refuse(Code::unknown_column, "Unknown column '{}'", expr.name);
  const std::string& database = expr.table.database;
  if (!database.empty() && !schema->database.empty() && database != schema->database) {
    refuse(Code::unknown_column, "Unknown column '{}.{}.{}'", database, expr.table.name, expr.name);
  }
  return schema->column(expr.name);
}

// IF and CASE evaluate only the branch that they take. The last argument is the ELSE.
Value evaluate_choice(const std::vector<Expr>& arguments, const Scope& scope) {
  const bool has_subject = arguments.size() % 2 == 0;
  const bool pads = scope.session.variables.literals_pad();
  const Value subject = has_subject ? evaluate(arguments[0], scope) : Value();
  for (size_t i = has_subject ? 1 : 0; i + 1 < arguments.size(); i += 2) {
    const Value when = evaluate(arguments[i], scope);
    const bool taken =
        has_subject ? !when.is_null() && std::is_eq(compare(subject, when, pads)) : when.is_true();
    if (taken) return evaluate(arguments[i + 1], scope);
  }
  return evaluate(arguments.back(), scope);
}

// Whether this argument settles the result, so that later ones and their side effects are skipped.
bool settles(const Expr& call, const Value& argument) {
  if (argument.is_null()) return false;
  if (call.name == "AND" || call.name == "OR") return argument.is_true() == (call.name == "OR");
  return call.name == "IFNULL" || call.name == "COALESCE";
}

Value inserted_value(const Expr& expr, const Scope& scope) {
  if (scope.inserted == nullptr) return {};
  if (expr.value.is_null()) return scope.inserted->row[column_index(expr, scope.schema)];
  const auto place = static_cast<size_t>(expr.value.to_number().units);
  if (place >= scope.inserted->given.size())
    refuse(Code::unknown_column, "Unknown column '{}'", expr.name);
  return scope.inserted->row[scope.inserted->given[place]];
}

Value evaluate_call(const Expr& call, const Scope& scope) {
  const Function& function = find_function(call);
  if (function.apply == nullptr) return evaluate_choice(call.arguments, scope);
  Row arguments;
  arguments.reserve(call.arguments.size());
  for (const Expr& argument : call.arguments) {
    if (arguments.emplace_back(evaluate(argument, scope)).is_null() && function.null_if_any_null) {
      return {};
    }
    if (settles(call, arguments.back())) break;
  }
  return function.apply(arguments, scope.session);
}

}  // namespace

Value evaluate(const Expr& expr, const Scope& scope) {
  switch (expr.kind) {
    case Kind::literal: return expr.value;
    case Kind::call: return evaluate_call(expr, scope);
    case Kind::system_variable:
      if (expr.name == "last_insert_id" || expr.name == "identity")
        return Value::integer(scope.session.last_insert_id);
      return scope.session.variables.get(expr.name);
    case Kind::global_variable: return Variables(scope.session.engine).get(expr.name);
    case Kind::user_assignment: {
      Value value = evaluate(expr.arguments.front(), scope);
      return scope.session.user_variables[expr.name] = std::move(value);
    }
    case Kind::user_variable: return scope.session.user_variables[expr.name];
    case Kind::column: {
      const size_t column = column_index(expr, scope.schema);
      if (scope.row == nullptr)
        refuse(Code::mixed_aggregate, "Column '{}' stands beside an aggregate", expr.name);
      // An id that is still to be generated reads as 0.
      const Value& value = (*scope.row)[column];
      return value.is_null() && scope.schema->columns[column].auto_increment ? Value::integer(0)
                                                                             : value;
    }
    case Kind::inserted_value: return inserted_value(expr, scope);
    case Kind::aggregate:
      if (scope.aggregates != nullptr) return scope.aggregates->at(&expr);
      refuse(Code::misplaced_aggregate, "{} cannot be used here", expr.name);
    case Kind::column_default: break;
  }
  refuse(Code::syntax, "DEFAULT can only be the whole value of a column");
}

void check_names(const Expr& expr, const Schema* schema) {
  walk(expr, [&](const Expr& part) {
    if (part.kind == Kind::column || (part.kind == Kind::inserted_value && part.value.is_null()))
      column_index(part, schema);
    if (part.kind == Kind::call) find_function(part);
    return true;
  });
}

void check_names(const std::vector<Assignment>& assignments, const Schema& schema) {
  for (const Assignment& assignment : assignments) {
    schema.column(assignment.column);
    check_names(assignment.value, &schema);
  }
}

void walk(const Expr& expr, const std::function<bool(const Expr&)>& visit) {
  if (!visit(expr)) return;
  for (const Expr& argument : expr.arguments) walk(argument, visit);
}

}  // namespace recount::sql

#include "engine/sql/evaluate.h"

#include <algorithm>

namespace recount::sql {
namespace {

using Kind = Expr::Kind;

size_t column_index(const Expr& expr, const Schema* schema) {
  if (schema == nullptr) refuse(Code::unknown_column, "Unknown column '{}'", expr.name);
  return schema->column(expr.name);
}

Value evaluate_call(const Expr& call, const Scope& scope) {
  const Function& function = find_function(call);
  Row arguments;
  arguments.reserve(call.arguments.size());
  for (const Expr& argument : call.arguments) {
    if (arguments.emplace_back(evaluate(argument, scope)).is_null() && function.null_if_any_null) {
      return {};
    }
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
    case Kind::user_variable: return scope.session.user_variables[expr.name];
    case Kind::column: {
      const size_t column = column_index(expr, scope.schema);
      if (scope.row != nullptr) return (*scope.row)[column];
      refuse(Code::mixed_aggregate, "Column '{}' stands beside an aggregate", expr.name);
    }
    case Kind::inserted_value:
      return scope.inserted != nullptr ? (*scope.inserted)[column_index(expr, scope.schema)]
                                       : Value();
    case Kind::aggregate:
      if (scope.aggregates != nullptr) return scope.aggregates->at(&expr);
      refuse(Code::misplaced_aggregate, "{} cannot be used here", expr.name);
    case Kind::column_default: break;
  }
  refuse(Code::syntax, "DEFAULT can only be the whole value of a column");
}

void check_names(const Expr& expr, const Schema* schema) {
  walk(expr, [&](const Expr& part) {
    if (part.kind == Kind::column || part.kind == Kind::inserted_value) column_index(part, schema);
    if (part.kind == Kind::call) find_function(part);
    return true;
  });
}

void walk(const Expr& expr, const std::function<bool(const Expr&)>& visit) {
  if (!visit(expr)) return;
  for (const Expr& argument : expr.arguments) walk(argument, visit);
}

}  // namespace recount::sql

#include <algorithm>
#include <array>

#include "base/text.h"
#include "engine/sql/syntax/parse_definitions.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

using engine::Column;
using engine::Type;

struct TypeName {
  std::string_view word;
  std::string_view shown;
  Type type;
  uint64_t size;  // unless parentheses give another
};

constexpr uint64_t kLongBytes = 0xffffffff;

constexpr auto kTypeNames = std::to_array<TypeName>({
    {"TINYINT", "tinyint", Type::integer, 8},
    {"BOOL", "tinyint(1)", Type::integer, 8},
    {"BOOLEAN", "tinyint(1)", Type::integer, 8},
    {"SMALLINT", "smallint", Type::integer, 16},
    {"YEAR", "year", Type::integer, 16},
    {"MEDIUMINT", "mediumint", Type::integer, 24},
    {"INT", "int", Type::integer, 32},
    {"INTEGER", "int", Type::integer, 32},
    {"BIGINT", "bigint", Type::integer, 64},
    {"BIT", "bit", Type::integer, 64},
    {"DECIMAL", "decimal", Type::decimal, 10},
    {"DEC", "decimal", Type::decimal, 10},
    {"NUMERIC", "decimal", Type::decimal, 10},
    {"FLOAT", "float", Type::floating, 0},
    {"DOUBLE PRECISION", "double", Type::floating, 0},
    {"DOUBLE", "double", Type::floating, 0},
    {"REAL", "double", Type::floating, 0},
    {"CHARACTER VARYING", "varchar", Type::text, 0},
    {"VARCHAR", "varchar", Type::text, 0},
    {"NVARCHAR", "varchar", Type::text, 0},
    {"CHAR", "char", Type::text, 1},
    {"CHARACTER", "char", Type::text, 1},
    {"TINYTEXT", "tinytext", Type::text, 0xff},
    {"TEXT", "text", Type::text, 0xffff},
    {"MEDIUMTEXT", "mediumtext", Type::text, 0xffffff},
    {"LONGTEXT", "longtext", Type::text, kLongBytes},
    {"JSON", "json", Type::text, kLongBytes},
    {"SET", "set", Type::text, kLongBytes},
    {"BINARY", "binary", Type::binary, 1},
    {"VARBINARY", "varbinary", Type::binary, 0},
    {"TINYBLOB", "tinyblob", Type::binary, 0xff},
    {"BLOB", "blob", Type::binary, 0xffff},
    {"MEDIUMBLOB", "mediumblob", Type::binary, 0xffffff},
    {"LONGBLOB", "longblob", Type::binary, kLongBytes},
    {"DATE", "date", Type::date, 0},
    {"DATETIME", "datetime", Type::datetime, 0},
    {"TIMESTAMP", "timestamp", Type::datetime, 0},
    {"TIME", "time", Type::time, 0},
    {"ENUM", "enum", Type::choice, 0},
});

void parse_choices(Parser& in, Column& column) {
  in.expect("(");
  column.choices = in.list([&] { return in.string(); });
  in.expect(")");
  std::vector<std::string> quoted(column.choices.size());
  std::transform(column.choices.begin(), column.choices.end(), quoted.begin(), quote_string);
  column.declared += "(" + join(quoted, ",") + ")";
}

// "(8)" or "(8,2)", whose meaning depends on the type.
void parse_sizes(Parser& in, Column& column) {
  const uint64_t first = in.integer();
  const bool fractional = column.type == Type::decimal || column.type == Type::floating;
  const bool has_second = fractional && in.accept(",");
  const uint64_t second = has_second ? in.integer() : 0;
  in.expect(")");
  column.declared += has_second || column.type == Type::decimal
                         ? fmt::format("({},{})", first, second)
                         : fmt::format("({})", first);
  const bool temporal = column.type == Type::datetime || column.type == Type::time;
  if (temporal ? first > 6 : second > std::min<uint64_t>(first, engine::Number::kMaxScale)) {
    refuse(engine::Code::bad_column_specifier, "Too many digits after the point for column '{}'",
           column.name);
  }
  if (temporal) {
    column.scale = static_cast<uint8_t>(first);
  } else if (column.type != Type::integer && column.type != Type::floating) {
    column.size = first;
    column.scale = static_cast<uint8_t>(second);
  }
}

}  // namespace

void parse_column_type(Parser& in, Column& column) {
  const auto* found = std::find_if(kTypeNames.begin(), kTypeNames.end(),
                                   [&](const TypeName& name) { return in.accept(name.word); });
  if (found == kTypeNames.end()) {
    in.refuse_any(
        {"GEOMETRY", "POINT", "POLYGON", "UUID", "INET6", "INET4", "VECTOR", "LINESTRING"});
    in.fail_expecting("a column type");
  }
  column.type = found->type;
  column.declared = found->shown;
  column.size = found->size;
  column.case_sensitive = found->type == Type::binary;
  if (found->word == "ENUM" || found->word == "SET") return parse_choices(in, column);
  if (in.accept("(")) {
    parse_sizes(in, column);
  } else if (column.declared.starts_with("var")) {
    in.fail_expecting("a length");
  }
  column.is_unsigned = column.is_bits();
  if (!column.is_numeric() || column.is_bits()) return;
  while (in.at("UNSIGNED") || in.at("SIGNED") || in.at("ZEROFILL")) {
    if (!equal_ignoring_case(in.take().text, "SIGNED")) column.is_unsigned = true;
  }
  if (column.is_unsigned) column.declared += " unsigned";
}

}  // namespace recount::sql

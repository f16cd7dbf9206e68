#include "engine/sql/ddl/make_schema.h"

#include <algorithm>

#include "base/text.h"
#include "engine/coercion.h"
#include "engine/collation.h"

namespace recount::sql {
namespace {

using engine::Column;
using engine::Index;

constexpr size_t kMaxColumns = 4096;

std::string name_key(const Schema& schema, const KeyDefinition& key) {
  if (key.kind == Index::Kind::primary) {
    if (schema.find_index("PRIMARY"))
      refuse(Code::multiple_primary_keys, "Multiple primary key defined");
    return "PRIMARY";
  }
  if (!key.name.empty()) {
    if (engine::same_name(key.name, "PRIMARY"))
      refuse(Code::bad_key_name, "Incorrect index name '{}'", key.name);
    if (schema.find_index(key.name))
      refuse(Code::duplicate_key_name, "Duplicate key name '{}'", key.name);
    return key.name;
  }
  const std::string& column = key.parts.front().first;
  std::string name = column;
  for (int n = 2; schema.find_index(name) || engine::same_name(name, "PRIMARY"); ++n)
    name = fmt::format("{}_{}", column, n);
  return name;
}

// The servers' order: the primary key, unique keys that cannot be NULL, other unique keys, the
// rest.
void sort_keys(Schema& schema) {
  const auto rank = [&](const Index& index) {
    const bool nullable =
        std::any_of(index.parts.begin(), index.parts.end(),
                    [&](const auto& part) { return schema.columns[part.column].nullable; });
    return std::pair(index.kind, index.kind == Index::Kind::unique && nullable);
  };
  std::stable_sort(schema.indexes.begin(), schema.indexes.end(),
                   [&](const Index& a, const Index& b) { return rank(a) < rank(b); });
}

void check_auto_column(const Session& session, const Schema& schema) {
  const std::optional<size_t> column = schema.auto_column();
  if (!column) return;
  const auto count = std::count_if(schema.columns.begin(), schema.columns.end(),
                                   [](const Column& each) { return each.auto_increment; });
  bool leads = false;
  bool is_in_key = false;
  for (const Index& index : schema.indexes) {
    leads |= index.parts.front().column == column;
    for (const Index::Part& part : index.parts) is_in_key |= part.column == column;
  }
  if (count == 1 && leads) return;
  if (count == 1 && is_in_key && !session.engine.policy().transactional) {
    engine::refuse_unsupported(
        "MyISAM's counter for each group (an id that does not lead its key)");
  }
  refuse(Code::bad_auto_column,
         "A table can have one AUTO_INCREMENT column, and it must be the first column of a key");
}

}  // namespace

std::string resolve(const Session& session, const Collation& given, const std::string& inherited) {
  if (!given.name.empty()) return given.name;
  if (given.character_set.empty() && !inherited.empty()) return inherited;
  if (given.character_set.empty() || given.character_set == "utf8mb4")
    return std::string(session.server().collation);
  if (given.character_set == "latin1") return "latin1_swedish_ci";
  return given.character_set == "binary" ? "binary" : given.character_set + "_general_ci";
}

Column make_column(const Session& session, const Schema& schema,
                   const ColumnDefinition& definition) {
  Column column = definition.column;
  if (column.type != engine::Type::text) {
    column.collate_by("");
    return column;
  }
  const std::string collation = resolve(session, definition.collation, schema.collation);
  column.collate_by(definition.binary ? split(collation, '_').front() + "_bin" : collation);
  return column;
}

void add_column(const Session& session, Schema& schema, Column column) {
  if (schema.columns.size() == kMaxColumns) {
    engine::refuse_unsupported(fmt::format("more than {} columns", kMaxColumns));
  }
  if (schema.find_column(column.name)) {
    refuse(Code::duplicate_column, "Duplicate column name '{}'", column.name);
  }
  if (column.auto_increment && column.type != engine::Type::integer) {
    refuse(Code::bad_column_specifier, "AUTO_INCREMENT column '{}' must be an integer",
           column.name);
  }
  column.nullable = column.nullable && !column.auto_increment;
  const bool temporal = column.type == engine::Type::date || column.type == engine::Type::datetime;
  bool valid = temporal || !(column.defaults_to_now || column.updates_to_now);
  if (column.default_text) {
    const engine::ZeroDates zeros =
        session.variables.mode().is_strict() ? session.variables.zero_dates() : engine::ZeroDates();
    const engine::Coerced coerced = coerce(column, default_value(column), zeros);
    valid = valid && !coerced.problem && !column.auto_increment;
    column.default_text = coerced.value.to_string();
  }
  if (!valid) refuse(Code::invalid_default, "Invalid default value for '{}'", column.name);
  schema.columns.push_back(std::move(column));
}

void add_key(Schema& schema, const KeyDefinition& key) {
  if (schema.indexes.size() == Schema::kMaxIndexes) {
    refuse(Code::too_many_keys, "A table can have at most {} keys", Schema::kMaxIndexes);
  }
  Index index{.name = name_key(schema, key), .kind = key.kind};
  for (const auto& [name, prefix] : key.parts) {
    const std::optional<size_t> column = schema.find_column(name);
    if (!column) refuse(Code::no_such_key_column, "Key column '{}' doesn't exist in table", name);
    for (const Index::Part& earlier : index.parts) {
      if (earlier.column == column)
        refuse(Code::duplicate_column, "Duplicate column name '{}'", name);
    }
    if (key.kind == Index::Kind::primary) schema.columns[*column].nullable = false;
    index.parts.push_back({*column, prefix});
  }
  schema.indexes.push_back(std::move(index));
}

void finish(const Session& session, Schema& schema) {
  sort_keys(schema);
  check_auto_column(session, schema);
}

}  // namespace recount::sql

#include <algorithm>

#include "engine/coercion.h"
#include "engine/collation.h"
#include "engine/sql/session.h"

namespace recount::sql {
namespace {

using engine::Column;
using engine::Index;

constexpr size_t kMaxColumns = 4096;

void add_column(Schema& schema, Column column) {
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
    const engine::Coerced coerced = coerce(column, default_value(column));
    valid = valid && !coerced.problem && !column.auto_increment;
    column.default_text = coerced.value.to_string();
  }
  if (!valid) refuse(Code::invalid_default, "Invalid default value for '{}'", column.name);
  schema.columns.push_back(std::move(column));
}

std::string name_key(const Schema& schema, const CreateTable::Key& key) {
  const auto taken = [&](const std::string& name) {
    return std::any_of(schema.indexes.begin(), schema.indexes.end(),
                       [&](const Index& index) { return engine::same_name(index.name, name); });
  };
  if (key.kind == Index::Kind::primary) {
    if (taken("PRIMARY")) refuse(Code::multiple_primary_keys, "Multiple primary key defined");
    return "PRIMARY";
  }
  if (!key.name.empty()) {
    if (taken(key.name)) refuse(Code::duplicate_key_name, "Duplicate key name '{}'", key.name);
    return key.name;
  }
  std::string name = key.parts.front().first;
  for (int n = 2; taken(name); ++n) name = fmt::format("{}_{}", key.parts.front().first, n);
  return name;
}

void add_key(Schema& schema, const CreateTable::Key& key) {
  if (schema.indexes.size() == Schema::kMaxIndexes) {
    refuse(Code::too_many_keys, "A table can have at most {} keys", Schema::kMaxIndexes);
  }
  Index index{.name = name_key(schema, key), .kind = key.kind};
  for (const auto& [name, prefix] : key.parts) {
    const std::optional<size_t> column = schema.find_column(name);
    if (!column) refuse(Code::no_such_key_column, "Key column '{}' doesn't exist in table", name);
    if (key.kind == Index::Kind::primary) schema.columns[*column].nullable = false;
    index.parts.push_back({*column, prefix});
  }
  schema.indexes.push_back(std::move(index));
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

void check_auto_column(const Schema& schema) {
  const std::optional<size_t> column = schema.auto_column();
  if (!column) return;
  const auto count = std::count_if(schema.columns.begin(), schema.columns.end(),
                                   [](const Column& each) { return each.auto_increment; });
  const bool leads =
      std::any_of(schema.indexes.begin(), schema.indexes.end(),
                  [&](const Index& index) { return index.parts[0].column == column; });
  if (count > 1 || !leads) {
    refuse(Code::bad_auto_column,
           "A table can have one AUTO_INCREMENT column, and it must be the first column of a key");
  }
}

Schema make_schema(const CreateTable& create) {
  Schema schema{.comment = create.comment};
  for (const Column& column : create.columns) add_column(schema, column);
  if (schema.columns.empty()) refuse(Code::syntax, "A table needs a column");
  for (const CreateTable::Key& key : create.keys) add_key(schema, key);
  sort_keys(schema);
  check_auto_column(schema);
  return schema;
}

}  // namespace

Reply run(Session& session, const CreateTable& create) {
  Schema schema =
      create.like.empty() ? make_schema(create) : session.existing_table(create.like)->schema();
  schema.discarded = false;
  // Looked for before locking too, so that an open transaction on it does not make this wait.
  if (!session.engine.find_table(create.table)) {
    session.transaction.lock(engine::Engine::table_lock(create.table), engine::Locks::kExclusive);
  }
  if (session.engine.find_table(create.table)) {
    if (create.if_not_exists) return {};
    refuse(Code::table_exists, "Table '{}' already exists", create.table);
  }
  session.engine.define(
      {.puts = {{.name = create.table, .schema = schema, .restart = create.auto_increment}}},
      session.transaction);
  return {.notices = create.notices};
}

}  // namespace recount::sql

// The clauses of an ALTER TABLE are applied in the servers' order: columns are dropped, redefined
// and placed, then the old keys follow their columns, and the new keys come last.

#include "engine/sql/ddl/alter_schema.h"

#include <algorithm>

#include "engine/collation.h"
#include "engine/sql/ddl/make_schema.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

using engine::Column;
using engine::Index;
using Columns = std::vector<PlacedColumn>;

Columns::iterator find(Columns& columns, const std::string& name) {
  return std::find_if(columns.begin(), columns.end(),
                      [&](const PlacedColumn& each) { return engine::same_name(each.name, name); });
}

[[noreturn]] void refuse_unknown_column(const std::string& name) {
  refuse(Code::unknown_column, "Unknown column '{}'", name);
}

void drop(Columns& columns, const AlterTable::Drop& dropped) {
  if (const auto found = find(columns, dropped.name); found != columns.end()) {
    columns.erase(found);
  } else if (!dropped.optional) {
    refuse(Code::nothing_to_drop, "Can't DROP '{}'; check that the column exists", dropped.name);
  }
}

// Gives the old columns their clauses and new names. All are looked up before any is renamed, so
// that two can swap.
void redefine(Columns& columns, const AlterTable& alter) {
  std::vector<std::pair<PlacedColumn*, std::string>> names;
  for (const AlterTable::Column& clause : alter.columns) {
    if (clause.old_name.empty()) continue;
    const auto found = find(columns, clause.old_name);
    if (found == columns.end() && clause.optional) continue;
    if (found == columns.end() || found->clause != nullptr) refuse_unknown_column(clause.old_name);
    found->clause = &clause;
    names.emplace_back(&*found, clause.definition.column.name);
  }
  for (const AlterTable::Rename& rename : alter.renamed_columns) {
    const auto found = find(columns, rename.from);
    if (found == columns.end() || found->clause != nullptr) refuse_unknown_column(rename.from);
    names.emplace_back(&*found, rename.to);
  }
  for (auto& [column, name] : names) column->name = std::move(name);
}

void place(Columns& columns, const AlterTable::Column& clause) {
  PlacedColumn column{.name = clause.definition.column.name, .clause = &clause};
  if (!clause.old_name.empty()) {
    const auto old = std::find_if(columns.begin(), columns.end(),
                                  [&](const PlacedColumn& each) { return each.clause == &clause; });
    if (old == columns.end() || (!clause.first && clause.after.empty())) return;
    column = *old;
    columns.erase(old);
  } else if (clause.optional && find(columns, column.name) != columns.end()) {
    return;
  }
  auto position = clause.first ? columns.begin() : columns.end();
  if (!clause.after.empty()) {
    position = find(columns, clause.after);
    if (position == columns.end()) refuse_unknown_column(clause.after);
    ++position;
  }
  columns.insert(position, std::move(column));
}

class SchemaAlterer {
 public:
  SchemaAlterer(const Session& session, const Schema& old, const AlterTable& alter)
      : session_(session), old_(old), alter_(alter) {}

  AlteredSchema run() {
    schema_ = old_;
    schema_.columns.clear();
    schema_.indexes.clear();
    schema_.comment = alter_.options.comment.value_or(old_.comment);
    if (alter_.options.collation.is_given())
      schema_.collation = resolve(session_, alter_.options.collation, "");

    std::vector<std::string> names;
    names.reserve(old_.columns.size());
    for (const Column& column : old_.columns) names.push_back(column.name);
    placed_ = order_columns(names, alter_);
    for (const Column& changed : alter_.defaults) {
      if (find(placed_, changed.name) == placed_.end()) refuse_unknown_column(changed.name);
    }
    const std::vector<Index> kept = kept_keys();
    for (const PlacedColumn& column : placed_) add(column);
    for (const Index& index : kept) keep(index);
    for (const KeyDefinition& key : alter_.keys) add(key);
    check_primary_key();
    finish(session_, schema_);
    return std::move(result_);
  }

 private:
  void add(const PlacedColumn& placed) {
    Column column = placed.clause != nullptr
                        ? make_column(session_, schema_, placed.clause->definition)
                        : old_.columns[*placed.origin];
    column.name = placed.name;
    if (alter_.converts && column.type == engine::Type::text) column.collate_by(schema_.collation);
    for (const Column& changed : alter_.defaults) {
      if (!engine::same_name(changed.name, column.name)) continue;
      column.default_text = changed.default_text;
      column.defaults_to_now = changed.defaults_to_now;
    }
    add_column(session_, schema_, std::move(column));
    result_.origins.push_back(placed.origin);
  }

  std::vector<Index> kept_keys() const {
    Schema kept{.indexes = old_.indexes};
    for (const AlterTable::Drop& dropped : alter_.dropped_keys) {
      if (const std::optional<size_t> index = kept.find_index(dropped.name)) {
        kept.indexes.erase(kept.indexes.begin() + static_cast<ptrdiff_t>(*index));
      } else if (!dropped.optional) {
        refuse(Code::nothing_to_drop, "Can't DROP '{}'; check that the key exists", dropped.name);
      }
    }
    std::vector<Index> renamed = kept.indexes;
    for (const AlterTable::Rename& rename : alter_.renamed_keys) {
      const std::optional<size_t> index = kept.find_index(rename.from);
      if (!index) refuse(Code::no_such_key, "Key '{}' doesn't exist in the table", rename.from);
      if (renamed[*index].kind == Index::Kind::primary)
        refuse(Code::bad_key_name, "Incorrect index name '{}'", rename.from);
      renamed[*index].name = rename.to;
    }
    return renamed;
  }

  // A key loses the columns that are dropped, unless one is added again under its name. It goes
  // with its last column.
  void keep(const Index& index) {
    KeyDefinition key{.name = index.name, .kind = index.kind};
    std::string lost;
    for (const Index::Part& part : index.parts) {
      const std::string& old_name = old_.columns[part.column].name;
      const auto now = std::find_if(placed_.begin(), placed_.end(), [&](const PlacedColumn& each) {
        return each.origin ? each.origin == part.column : engine::same_name(each.name, old_name);
      });
      if (now == placed_.end()) {
        lost = old_name;
        continue;
      }
      const Column& column = schema_.columns[static_cast<size_t>(now - placed_.begin())];
      key.parts.emplace_back(now->name,
                             column.is_string() && part.prefix < column.size ? part.prefix : 0);
    }
    if (key.parts.empty()) return;
    // What is left of a unique key would be stricter than the user asked for.
    if (!lost.empty() && index.kind != Index::Kind::plain && session_.server().is_mariadb)
      refuse(Code::no_such_key_column, "Key column '{}' doesn't exist in table", lost);
    add_key(schema_, key);
  }

  void add(const KeyDefinition& key) {
    const std::string& name = key.name.empty() ? key.parts.front().first : key.name;
    if (key.if_not_exists &&
        schema_.find_index(key.kind == Index::Kind::primary ? "PRIMARY" : name))
      return;
    add_key(schema_, key);
  }

  void check_primary_key() const {
    for (size_t i = 0; i < placed_.size() && !session_.server().is_mariadb; ++i) {
      const Column& column = schema_.columns[i];
      if (placed_[i].clause != nullptr && placed_[i].clause->definition.says_null &&
          !column.nullable && !column.auto_increment) {
        refuse(Code::null_in_primary_key, "All parts of a PRIMARY KEY must be NOT NULL");
      }
    }
  }

  const Session& session_;
  const Schema& old_;
  const AlterTable& alter_;
  AlteredSchema result_;
  Schema& schema_ = result_.schema;
  std::vector<PlacedColumn> placed_;
};

}  // namespace

Columns order_columns(const std::vector<std::string>& old_names, const AlterTable& alter) {
  Columns columns;
  for (const std::string& name : old_names) columns.push_back({name, columns.size()});
  for (const AlterTable::Drop& dropped : alter.dropped_columns) drop(columns, dropped);
  redefine(columns, alter);
  for (const AlterTable::Column& clause : alter.columns) place(columns, clause);
  if (columns.empty()) {
    refuse(Code::no_column_left,
           "You can't delete all columns with ALTER TABLE; use DROP TABLE instead");
  }
  return columns;
}

AlteredSchema alter_schema(const Session& session, const Schema& old, const AlterTable& alter) {
  return SchemaAlterer(session, old, alter).run();
}

}  // namespace recount::sql

#include <algorithm>

#include "engine/coercion.h"
#include "engine/collation.h"
#include "engine/sql/databases.h"
#include "engine/sql/ddl/make_schema.h"
#include "engine/sql/dml/select.h"

namespace recount::sql {
namespace {

using engine::Column;

// The columns that only the statement defines come first, and then those of the SELECT. One that
// is in both has the statement's definition, and the SELECT's place.
void add_columns(const Session& session, const CreateTable& create,
                 const std::vector<Column>& selected, Schema& schema) {
  std::vector<Column> last = selected;
  for (const ColumnDefinition& definition : create.columns) {
    const auto same = std::find_if(last.begin(), last.end(), [&](const Column& column) {
      return engine::same_name(column.name, definition.column.name);
    });
    if (same == last.end()) {
      add_column(session, schema, make_column(session, schema, definition));
    } else {
      *same = make_column(session, schema, definition);
    }
  }
  for (Column& column : last) add_column(session, schema, std::move(column));
}

Schema make_schema(const Session& session, const CreateTable& create,
                   const std::vector<Column>& selected) {
  Schema schema{.comment = create.options.comment.value_or(""),
                .collation = resolve(session, create.options.collation,
                                     collation_of(session, session.database_of(create.table)))};
  add_columns(session, create, selected, schema);
  for (const KeyDefinition& key : create.keys) add_key(schema, key);
  finish(session, schema);
  return schema;
}

// Rule 15.
Reply fill(Session& session, Insert insert, const Selected& selected,
           engine::Definitions::Put& put) {
  put.filled = session.engine.draft(put.name, put.schema, *put.restart);
  insert.columns = selected.labels;
  Reply reply = insert_selected(session, put.filled, insert, selected);
  const auto& counter = put.filled->counter();
  if (!counter) return reply;
  const uint64_t largest = put.filled->largest_id(session.transaction);
  put.restart = std::max(*put.restart, counter->above(largest));
  if (session.engine.policy().copy_saves_reservations) put.restart = counter->next();
  put.next_in_memory = counter->next();
  return reply;
}

}  // namespace

Reply run(Session& session, const CreateTable& create) {
  const std::string database = database_for_new_table(session, create.table);
  std::optional<Selected> selected;
  std::vector<Column> selected_columns;
  if (create.fill && !session.find_table(create.table)) {
    selected = select_rows(session, std::get<Select>(create.fill->source));
    selected_columns = columns_for(session, *selected);
  }
  engine::Definitions::Put put{
      .name = create.table.name,
      .restart = std::max<uint64_t>(create.options.auto_increment.value_or(1), 1)};
  if (create.like) {
    put.schema = session.existing_table(*create.like)->schema();
  } else if (selected || !create.fill) {
    put.schema = make_schema(session, create, selected_columns);
  }
  put.schema.discarded = false;
  put.schema.database = database;
  put.schema.dormant_next = session.engine.policy().transactional ? 1 : *put.restart;

  // Looked for before locking too, so that an open transaction on it does not make this wait.
  if (!session.engine.find_table(put.name)) {
    session.transaction.lock(engine::Engine::table_lock(put.name), engine::Locks::kExclusive);
  }
  if (session.engine.find_table(put.name) || put.schema.columns.empty()) {
    if (create.if_not_exists) return {};
    refuse(Code::table_exists, "Table '{}' already exists", put.name);
  }
  Reply reply = selected ? fill(session, *create.fill, *selected, put) : Reply();
  session.engine.define({.puts = {put}}, session.transaction);
  return reply;
}

}  // namespace recount::sql

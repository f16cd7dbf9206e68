// DDL that empties, replaces, drops, renames or checks tables as they are. Each statement waits for
// the transactions that have used its tables.

#include <algorithm>
#include <set>

#include "base/text.h"
#include "engine/sql/databases.h"
#include "engine/sql/session.h"
#include "engine/transfer.h"

namespace recount::sql {
namespace {

using engine::Definitions;
using engine::Locks;

// In order of name, so that two such statements cannot deadlock.
void lock_names(Session& session, const std::set<std::string>& names) {
  for (const std::string& name : names) {
    session.transaction.lock(engine::Engine::table_lock(name), Locks::kExclusive);
  }
}

void import_into(Session& session, Definitions::Put& put) {
  if (!put.schema.discarded) {
    refuse(Code::tablespace_exists, "Table '{}' has a tablespace; DISCARD it before IMPORT",
           put.name);
  }
  engine::Exported exported = engine::read_export(session.engine, *put.before);
  put.schema.discarded = false;
  put.filled = session.engine.draft(put.name, put.schema, 1);
  for (Row& row : exported.rows) {
    // Its keys follow this table's collations, and not those that it was exported with.
    for (size_t i = 0; i < row.size(); ++i) {
      if (const engine::Text* text = row[i].text())
        row[i] = engine::Value(engine::Text{text->bytes, put.schema.columns[i].case_sensitive,
                                            put.schema.columns[i].pads});
    }
    if (const auto conflict = put.filled->insert(session.transaction, row))
      throw put.filled->duplicate_error(*conflict, row);
  }
  if (!put.filled->counter()) return;
  put.restart = std::max(exported.next.value_or(1),
                         put.filled->counter()->above(put.filled->largest_id(session.transaction)));
}

using Action = Maintain::Action;
using Messages = std::vector<std::pair<std::string, std::string>>;  // their types and texts

Messages maintain(Session& session, Action action, const TableName& name) {
  const TablePtr table = session.open_table(name, engine::Locks::kShared);
  Messages messages;
  if (action == Action::optimize) {
    run(session, AlterTable{.table = name, .forces = true});
    if (session.engine.policy().transactional) {
      messages.emplace_back("note",
                            "Table does not support optimize, doing recreate + analyze instead");
    }
  } else if (action == Action::check) {
    for (std::string& problem : table->check(session.transaction))
      messages.emplace_back("Warning", std::move(problem));
    if (!messages.empty()) {
      messages.emplace_back("error", "Corrupt");
      return messages;
    }
  }
  messages.emplace_back("status", "OK");
  return messages;
}

}  // namespace

Reply run(Session& session, const ResetTable& reset) {
  const TablePtr table = session.open_table(reset.table, Locks::kExclusive);
  Definitions::Put put{.before = table, .name = table->name(), .schema = table->schema()};
  if (reset.action == ResetTable::Action::import) {
    import_into(session, put);
  } else if (put.schema.discarded) {
    refuse(Code::tablespace_discarded, "Tablespace has been discarded for table '{}'", put.name);
  } else {
    put.schema.discarded = reset.action == ResetTable::Action::discard;
    put.schema.dormant_next = 1;
    put.empties = true;
    put.restart = 1;
  }
  session.engine.define({.puts = {put}}, session.transaction);
  return {};
}

Reply run(Session& session, const DropTables& drop) {
  std::set<std::string> names;
  std::set<TableName> full_names;
  for (const TableName& table : drop.tables) {
    if (!full_names.insert({table.name, session.database_of(table)}).second)
      refuse(Code::table_named_twice, "Not unique table/alias: '{}'", table.name);
    if (session.find_table(table)) names.insert(table.name);
  }
  lock_names(session, names);
  Definitions definitions;
  std::vector<std::string> missing;
  for (const TableName& name : drop.tables) {
    if (TablePtr table = names.contains(name.name) ? session.find_table(name) : nullptr) {
      definitions.drops.push_back(std::move(table));
    } else if (!drop.if_exists) {
      missing.push_back(session.database_of(name) + "." + name.name);
    }
  }
  if (missing.empty() || (session.server().drops_what_it_finds && !definitions.drops.empty()))
    session.engine.define(definitions, session.transaction);
  if (!missing.empty()) refuse(Code::unknown_table, "Unknown table '{}'", join(missing, ","));
  return {};
}

Reply run(Session& session, const RenameTables& rename) {
  std::set<std::string> names;
  for (const auto& [from, to] : rename.pairs) names.insert({from.name, to.name});
  lock_names(session, names);
  std::map<std::string, TablePtr> tables;
  for (const std::string& name : names) tables[name] = session.engine.find_table(name);
  for (const auto& [from, to] : rename.pairs) {
    if (!tables[from.name] || !session.is_in(*tables[from.name], session.database_of(from))) {
      refuse(session.server().renames_files ? Code::no_such_file : Code::no_such_table,
             "Table '{}.{}' doesn't exist", session.database_of(from), from.name);
    }
    database_for_new_table(session, to);
    if (tables[to.name]) refuse(Code::table_exists, "Table '{}' already exists", to.name);
    tables[to.name] = std::move(tables[from.name]);
  }
  Definitions definitions;
  for (const auto& [name, table] : tables) {
    if (table)
      definitions.puts.push_back({.before = table, .name = name, .schema = table->schema()});
  }
  session.engine.define(definitions, session.transaction);
  return {};
}

// OPTIMIZE, CHECK and ANALYZE TABLE. They answer in rows, even about a table that is missing.
Reply run(Session& session, const Maintain& statement) {
  const char* operation = statement.action == Action::optimize ? "optimize"
                          : statement.action == Action::check  ? "check"
                                                               : "analyze";
  Reply reply{.columns = {"Table", "Op", "Msg_type", "Msg_text"}};
  for (const TableName& name : statement.tables) {
    const std::string shown = session.database_of(name) + "." + name.name;
    const Messages messages =
        session.find_table(name)
            ? maintain(session, statement.action, name)
            : Messages{{"Error", fmt::format("Table '{}' doesn't exist", shown)},
                       {"status", "Operation failed"}};
    for (const auto& [type, text] : messages) reply.rows.push_back({shown, operation, type, text});
    session.abandon();
  }
  return reply;
}

}  // namespace recount::sql

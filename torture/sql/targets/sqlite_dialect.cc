#include "torture/sql/targets/sqlite_dialect.h"

#include <algorithm>

#include "base/text.h"

namespace recount::torture {
namespace {

using Source = TableShape::Counter::Source;

std::string text_of(const sql::TableName& table) { return quote_text(table.name, Grammar::sqlite); }

class SqliteDialect final : public Dialect {
 public:
  Vocabulary vocabulary() const override {
    return {.grammar = Grammar::sqlite, .max_connections = 1};
  }

  // A virtual table has no pages, and keeps its rows in tables that are listed.
  std::vector<std::string> tables(Session& session,
                                  const std::string& /*database*/) const override {
    return session.first_column(
        "SELECT name FROM main.sqlite_schema WHERE type = 'table' AND rootpage > 0 "
        "AND name NOT LIKE 'sqlite\\_%' ESCAPE '\\'");
  }

  // SQLite knows of a table only what it has parsed from the schema's text, and asking for that
  // takes longer than a recovery.
  std::optional<TableShape> describe(Session& session, const sql::TableName& table) const override {
    constexpr size_t kMaxKnown = 256;
    thread_local std::map<std::pair<std::string, uint64_t>, std::optional<TableShape>> known;
    const std::pair key(
        table.name,
        checksum(encode(session.must("SELECT name, sql FROM main.sqlite_schema").rows)));
    if (const auto found = known.find(key); found != known.end()) return found->second;
    std::optional<TableShape> shape = ask_for_shape(session, table);
    if (known.size() == kMaxKnown) known.clear();
    return known[key] = std::move(shape);
  }

  static std::optional<TableShape> ask_for_shape(Session& session, const sql::TableName& table) {
    TableShape shape;
    bool has_primary_index = false;
    for (const auto& part :
         session
             .must(fmt::format(
                 "SELECT list.name, list.\"unique\", info.name, list.partial, list.origin "
                 "FROM pragma_index_list({}, 'main') list, pragma_index_info(list.name, 'main') "
                 "info "
                 "ORDER BY list.name, info.seqno",
                 text_of(table)))
             .rows) {
      add_key_part(shape.keys, *part.at(0), part[1] == "1", part[2], part[3] == "1");
      has_primary_index |= part.at(4) == "pk";
    }
    // A primary key that needs no index is the row's id.
    for (const auto& column :
         session
             .must(fmt::format("SELECT name, lower(type), \"notnull\", dflt_value, pk, hidden "
                               "FROM pragma_table_xinfo({}, 'main') ORDER BY cid",
                               text_of(table)))
             .rows) {
      const bool is_id = column.at(4) == "1" && !has_primary_index;
      shape.columns.push_back({*column[0], is_id ? "bigint" : *column[1], column[2] == "0",
                               column[3], is_id, column.at(5) != "0"});
    }
    shape.mark_keys_on_computed_columns();
    return shape.columns.empty() ? std::nullopt : std::optional(std::move(shape));
  }

  std::string constraints(Session& session, const sql::TableName& table) const override {
    return session
        .first_column("SELECT sql FROM main.sqlite_schema WHERE type = 'table' AND name = " +
                      text_of(table))
        .at(0);
  }

  // A table that has never had a row has no entry there.
  std::string raise_counter(const sql::TableName& name, bool /*is_sequence*/,
                            uint64_t id) const override {
    return fmt::format(
        "REPLACE INTO sqlite_sequence (rowid, name, seq) "
        "VALUES ((SELECT rowid FROM sqlite_sequence WHERE name = {0}), {0}, {1})",
        text_of(name), id);
  }

  std::optional<uint64_t> probe(Session& session, const std::string& table,
                                const TableShape& /*shape*/) const override {
    return session.must(fmt::format("INSERT INTO {} DEFAULT VALUES", quote(table))).insert_id;
  }

  std::optional<std::string> check(Session& session, const sql::TableName& table) const override {
    const std::string found =
        session.first_column(fmt::format("PRAGMA integrity_check({})", text_of(table))).at(0);
    return found == "ok" ? std::nullopt : std::optional(found);
  }

  // Each transaction takes the locks and makes a journal.
  void run_as_batch(Session& session, const std::function<void()>& work) const override {
    session.must("BEGIN");
    work();
    session.must("COMMIT");
  }
};

const SqliteDialect kDialect{};

class SqliteInspector final : public Inspector {
 public:
  SqliteInspector() : Inspector("main") {}

  bool can_watch_from_outside() const override { return false; }

  std::vector<Relation> list(Session& session) const override {
    std::vector<Relation> relations;
    const std::vector<std::string> shadows =
        session.first_column("SELECT name FROM pragma_table_list WHERE type = 'shadow'");
    for (const std::string& name : kDialect.tables(session, ""))
      relations.push_back(
          {{name, "main"}, false, std::count(shadows.begin(), shadows.end(), name) > 0});
    return relations;
  }

  bool has_side_effects(Session& session) const override {
    return session.number(
               "SELECT count(*) FROM (SELECT * FROM main.sqlite_schema UNION ALL SELECT * FROM "
               "temp.sqlite_schema) WHERE type = 'trigger' OR "
               "sql LIKE '%references%' OR (type = 'table' AND rootpage = 0)") > 0U;
  }

  void disarm(Session& session) const override {
    session.must("PRAGMA foreign_keys = OFF; PRAGMA ignore_check_constraints = ON");
    for (const std::string& name :
         session.first_column("SELECT name FROM sqlite_schema WHERE type = 'trigger'"))
      session.must("DROP TRIGGER " + kDialect.quote(name));
  }

  // Where no row of defaults will do, this is what the manual says that an insert would get.
  std::optional<uint64_t> take_value(Session& session, const sql::TableName& name,
                                     const TableShape& shape,
                                     bool /*may_empty_it*/) const override {
    const std::string insert =
        fmt::format("INSERT OR ABORT INTO {} DEFAULT VALUES", kDialect.full_name(name));
    const sql::Reply reply = session.execute(insert);
    if (storage_has_failed(reply)) fail_statement(insert, reply);
    return reply.ok()
               ? reply.insert_id
               : std::max(read_counter(session, name, shape), above_rows(session, name, shape));
  }

 private:
  TableShape define_table(Session& session, const sql::TableName& name) const override {
    TableShape shape = kDialect.describe(session, name).value_or(TableShape());
    const std::string create = kDialect.constraints(session, name);
    const bool has_counter = has_phrase(words_of(create, Grammar::sqlite), {"AUTOINCREMENT"});
    shape.counter = {.source = has_counter           ? Source::table
                               : shape.id_position() ? Source::rows
                                                     : Source::none,
                     .maximum = INT64_MAX};
    shape.options = has_counter ? "autoincrement" : "";
    shape.sort = has_counter ? "a table with AUTOINCREMENT" : "a table";
    return shape;
  }

  std::optional<uint64_t> read_counter(Session& session, const sql::TableName& name,
                                       const TableShape& shape) const override {
    if (shape.counter.source == Source::rows) return above_rows(session, name, shape);
    return session.number(
        "SELECT coalesce(max(seq), 0) + 1 FROM main.sqlite_sequence WHERE name = " + text_of(name));
  }

  static std::optional<uint64_t> above_rows(Session& session, const sql::TableName& name,
                                            const TableShape& shape) {
    return session.number(fmt::format("SELECT coalesce(max({}), 0) + 1 FROM {}",
                                      kDialect.quote(shape.columns.at(*shape.id_position()).name),
                                      kDialect.full_name(name)));
  }
};

}  // namespace

const Dialect& sqlite_dialect() { return kDialect; }

const Inspector& sqlite_inspector() {
  static const SqliteInspector inspector;
  return inspector;
}

}  // namespace recount::torture

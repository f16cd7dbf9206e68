// What to ask PostgreSQL's catalog: the dialect describes a table, and the inspector adds its
// storage, its partitions and its sequences.

#include "torture/sql/targets/postgres_dialect.h"

#include "base/text.h"

namespace recount::torture {
namespace {

// Versions 10 and 11 lack these columns of the catalog. A name that a query's own tables do not
// have is looked for outside it.
std::string in_any_version(const std::string& query) {
  return fmt::format(
      "SELECT found.* FROM (SELECT ''::text AS attgenerated, NULL::int AS indnkeyatts) AS absent, "
      "LATERAL ({}) AS found",
      query);
}

using Source = TableShape::Counter::Source;

constexpr std::string_view kInUsersSchema = "nspname !~ '^pg_' AND nspname <> 'information_schema'";

// For a server with no catalog of PostgreSQL's: the same cells, from the standard one.
sql::Reply standard_columns(Session& session, const sql::TableName& table) {
  return session.must(
      fmt::format("SELECT column_name, data_type, is_nullable = 'NO', column_default, is_identity "
                  "= 'YES', false "
                  "FROM information_schema.columns WHERE table_schema = {} AND table_name = {} "
                  "ORDER BY ordinal_position",
                  quote_text(table.database.empty() ? "public" : table.database, Grammar::postgres),
                  quote_text(table.name, Grammar::postgres)));
}

// A table's `database` is its schema.
class PostgresDialect final : public Dialect {
 public:
  Vocabulary vocabulary() const override {
    return {.grammar = Grammar::postgres, .sequences = true};
  }

  std::vector<std::string> tables(Session& session,
                                  const std::string& /*database*/) const override {
    if (const auto own = session.wish("SELECT tablename FROM pg_tables WHERE schemaname = 'public'",
                                      "pg_tables"))
      return first_column_of(*own);
    return session.first_column(
        "SELECT table_name FROM information_schema.tables WHERE table_schema = 'public' AND "
        "table_type = 'BASE TABLE'");
  }

  std::optional<TableShape> describe(Session& session, const sql::TableName& table) const override {
    const std::string oid = oid_of(table);
    TableShape shape;
    std::optional<sql::Reply> columns = session.wish(
        in_any_version(
            "SELECT attname, (SELECT format_type(coalesce(nullif(typbasetype, 0), oid), "
            "greatest(typtypmod, atttypmod)) FROM pg_type WHERE oid = atttypid), attnotnull, "
            "pg_get_expr(adbin, adrelid), attidentity <> '', attgenerated <> '' "
            "FROM pg_attribute LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum "
            "WHERE attnum > 0 AND NOT attisdropped AND attrelid = " +
            oid + " ORDER BY attnum"),
        "pg_attribute");
    if (!columns) columns = standard_columns(session, table);
    for (const auto& column : columns->rows) {
      const bool is_drawn = column.at(4) == "t" || column[3].value_or("").starts_with("nextval(");
      const bool is_id = is_drawn && !shape.id_position();
      shape.columns.push_back({*column[0], *column[1], column[2] == "f", column[3], is_id,
                               column.at(5) == "t" || (is_drawn && !is_id)});
    }
    // An index that is still being built is no part of the definition. Only a B-tree has an order.
    const std::optional<sql::Reply> parts = session.wish(
        in_any_version(
            "SELECT relname, indisunique, attname, indpred IS NOT NULL OR attgenerated <> '' "
            "OR relam <> (SELECT oid FROM pg_am WHERE amname = 'btree') "
            "FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid "
            "CROSS JOIN generate_series(0, coalesce(indnkeyatts, indnatts) - 1) AS place "
            "LEFT JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[place] "
            "WHERE indisvalid AND indrelid = " +
            oid + " ORDER BY 1, place"),
        "pg_index");
    for (const auto& part : parts.value_or(sql::Reply()).rows) {
      add_key_part(shape.keys, *part.at(0), part[1] == "t", part[2], part[3] == "t");
    }
    return shape.columns.empty() ? std::nullopt : std::optional(std::move(shape));
  }

  // The labels of enums, the checks of domains and the bounds of partitions are written as checks.
  std::string constraints(Session& session, const sql::TableName& table) const override {
    return join(
        session.first_column(fmt::format(
            "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = {0} AND "
            "coalesce(to_jsonb(pg_constraint) ->> 'conparentid', '0') = '0' "
            "UNION ALL SELECT format('CHECK (%I = %L)', attname, enumlabel) "
            "FROM pg_attribute JOIN pg_enum ON enumtypid = atttypid WHERE attrelid = {0} "
            "UNION ALL SELECT replace(pg_get_constraintdef(pg_constraint.oid), 'VALUE', "
            "quote_ident(attname)) "
            "FROM pg_attribute JOIN pg_constraint ON contypid = atttypid WHERE attrelid = {0} "
            "UNION ALL SELECT format('CHECK (%s %s)', pg_get_partkeydef(inhparent), "
            "pg_get_expr(relpartbound, inhrelid)) "
            "FROM pg_inherits JOIN pg_class ON pg_class.oid = inhrelid WHERE inhparent = {0}",
            oid_of(table))),
        ", ");
  }

  std::string raise_counter(const sql::TableName& name, bool /*is_sequence*/,
                            uint64_t id) const override {
    return fmt::format("SELECT setval({}, {})", quote_text(full_name(name), Grammar::postgres), id);
  }

  // A duplicate would fail the insert, so the id is read from the sequence.
  std::optional<uint64_t> probe(Session& session, const std::string& table,
                                const TableShape& /*shape*/) const override {
    session.must(fmt::format("INSERT INTO {} DEFAULT VALUES ON CONFLICT DO NOTHING", quote(table)));
    return session.number("SELECT lastval()");
  }

  void ready_for_workload(Session& session) const override {
    wish_for(session, {"lock_timeout = 0", "default_transaction_isolation = 'read committed'",
                       "search_path = public"});
  }

  // So that ORDER BY is served by a key.
  void run_as_batch(Session& session, const std::function<void()>& work) const override {
    ready_for_workload(session);
    wish_for(session, {"enable_sort = off"});
    work();
  }

  // An expression.
  std::string oid_of(const sql::TableName& table) const {
    return fmt::format("to_regclass({})", quote_text(full_name(table), Grammar::postgres));
  }
};

class PostgresInspector final : public Inspector {
 public:
  PostgresInspector() : Inspector("public") {}

  void prepare(Session& session) const override {
    dialect_.ready_for_workload(session);
    wish_for(session, {"lock_timeout = '10ms'", "timezone = 0", "datestyle = 'ISO, MDY'",
                       "intervalstyle = postgres", "bytea_output = hex", "extra_float_digits = 1"});
    session.execute("SET jit = off");  // which version 10 lacks
  }

  // A partition's rows are read through its parent.
  std::vector<Relation> list(Session& session) const override {
    std::vector<Relation> relations;
    for (const auto& row :
         session
             .must(fmt::format("SELECT relname, nspname, relkind FROM pg_class "
                               "JOIN pg_namespace ON pg_namespace.oid = relnamespace "
                               "WHERE pg_class.oid >= 16384 AND relkind IN ('r', 'p', 'S') AND NOT "
                               "relispartition AND {}",
                               kInUsersSchema))
             .rows)
      relations.push_back({{*row.at(0), *row.at(1)}, row.at(2) == "S"});
    return relations;
  }

  std::string hash_of(const std::vector<std::string>& columns) const override {
    return fmt::format("hashtext(ROW({})::text)", join(columns, ", "));
  }

  // A foreign key is made of triggers.
  bool has_side_effects(Session& session) const override {
    return session
               .first_column(
                   "SELECT EXISTS (SELECT FROM pg_trigger) OR "
                   "EXISTS (SELECT FROM pg_proc WHERE oid >= 16384) OR "
                   "EXISTS (SELECT FROM pg_rewrite WHERE oid >= 16384) OR "
                   "EXISTS (SELECT FROM pg_inherits JOIN pg_class ON pg_class.oid = inhrelid WHERE "
                   "NOT relispartition)")
               .at(0) == "t";
  }

  void disarm(Session& session) const override {
    wish_for(session,
             {"session_replication_role = replica", "enable_sort = off", "lock_timeout = 0"});
    for (const std::string& name :
         first_column_of(session.wish("SELECT gid FROM pg_prepared_xacts", "pg_prepared_xacts")
                             .value_or(sql::Reply())))
      session.must("ROLLBACK PREPARED " + quote_text(name, Grammar::postgres));
  }

  std::optional<uint64_t> take_value(Session& session, const sql::TableName& name,
                                     const TableShape& /*shape*/,
                                     bool /*may_empty_it*/) const override {
    return session.number(fmt::format("SELECT nextval({})", dialect_.oid_of(name)));
  }

 private:
  TableShape define_table(Session& session, const sql::TableName& name) const override {
    enum { kUnlogged, kPartitionedBy, kChildren, kHasUnloggedChild };
    TableShape shape = dialect_.describe(session, name).value_or(TableShape());
    const std::vector<sql::Cell> facts = session.one_row(
        fmt::format("SELECT parent.relpersistence = 'u', pg_get_partkeydef(parent.oid), "
                    "string_agg(concat_ws(' ', child.relname, pg_get_expr(child.relpartbound, "
                    "child.oid)), ', ' ORDER BY child.relname), "
                    "bool_or(child.relpersistence = 'u') FROM pg_class parent "
                    "LEFT JOIN pg_inherits ON inhparent = parent.oid LEFT JOIN pg_class child ON "
                    "child.oid = inhrelid "
                    "WHERE parent.oid = {} GROUP BY 1, 2",
                    dialect_.oid_of(name)));
    const bool is_unlogged = facts.at(kUnlogged) == "t";
    shape.storage = facts.at(kHasUnloggedChild) == "t" ? Storage::unpromised
                    : is_unlogged                      ? Storage::unlogged
                                                       : Storage::logged;
    shape.sort = facts[kPartitionedBy] ? "a partitioned table"
                 : is_unlogged         ? "an unlogged table"
                                       : "a table";
    shape.options =
        trim(fmt::format("{} {} {}", is_unlogged ? "unlogged" : "",
                         facts[kPartitionedBy].value_or(""), facts[kChildren].value_or("")));
    // Its keys do not hold the rows of the tables that inherit from it.
    for (TableShape::Key& key : shape.keys)
      key.is_partial |= facts[kChildren] && !facts[kPartitionedBy];
    shape.counter.source = Source::none;
    if (const std::optional<size_t> id = shape.id_position())
      shape.counter.sequence = sequence_of(session, name, shape.columns[*id].name);
    return shape;
  }

  // That of an identity column, or that which a default draws from.
  std::string sequence_of(Session& session, const sql::TableName& table,
                          const std::string& column) const {
    const sql::Reply found = session.must(
        fmt::format("SELECT relname, nspname FROM pg_attribute, LATERAL ("
                    "SELECT objid AS source FROM pg_depend WHERE refclassid = 'pg_class'::regclass "
                    "AND refobjid = attrelid AND refobjsubid = attnum AND deptype = 'i' UNION ALL "
                    "SELECT refobjid FROM pg_attrdef JOIN pg_depend "
                    "ON classid = 'pg_attrdef'::regclass AND objid = pg_attrdef.oid "
                    "WHERE adrelid = attrelid AND adnum = attnum) AS sources "
                    "JOIN pg_class ON pg_class.oid = source "
                    "JOIN pg_namespace ON pg_namespace.oid = relnamespace "
                    "WHERE attrelid = {} AND attname = {} AND relkind = 'S'",
                    dialect_.oid_of(table), quote_text(column, Grammar::postgres)));
    return found.rows.empty() ? "" : label({*found.rows[0].at(0), *found.rows[0].at(1)});
  }

  TableShape define_sequence(Session& session, const sql::TableName& name) const override {
    constexpr uint64_t kLoggedAhead = 32;
    const std::vector<sql::Cell> facts = session.one_row(
        "SELECT seqincrement, seqcache, seqmax, "
        "seqcycle::int, relpersistence FROM pg_sequence "
        "JOIN pg_class ON pg_class.oid = seqrelid WHERE seqrelid = " +
        dialect_.oid_of(name));
    TableShape shape = shape_of_sequence(facts);
    shape.counter.slack = kLoggedAhead * shape.counter.step;
    if (facts.back() == "u") {
      shape.storage = Storage::unlogged;
      shape.options += ", unlogged";
    }
    return shape;
  }

  std::optional<uint64_t> read_counter(Session& session, const sql::TableName& name,
                                       const TableShape& shape) const override {
    // A sequence that has lost its page has no row.
    return parse_unsigned(
        session
            .one_row(fmt::format("SELECT last_value::numeric + is_called::int * {} FROM {}",
                                 shape.counter.step, dialect_.full_name(name)))
            .at(0)
            .value_or(""));
  }

  const PostgresDialect dialect_{};
};

}  // namespace

const Dialect& postgres_dialect() {
  static const PostgresDialect dialect;
  return dialect;
}

const Inspector& postgres_inspector() {
  static const PostgresInspector inspector;
  return inspector;
}

}  // namespace recount::torture

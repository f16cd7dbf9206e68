#include "base/text.h"
#include "torture/sql/targets/postgres_dialect.h"

namespace recount::torture {
namespace {

using Source = TableShape::Counter::Source;

constexpr std::string_view kInUsersSchema = "nspname !~ '^pg_' AND nspname <> 'information_schema'";

class PostgresInspector final : public Inspector {
 public:
  PostgresInspector() : Inspector("public") {}

  void prepare(Session& session) const override {
    dialect_.ready_for_workload(session);
    session.must(
        "SET lock_timeout = '10ms'; SET timezone = 'UTC'; SET datestyle = 'ISO, MDY'; "
        "SET intervalstyle = postgres; SET bytea_output = hex; SET extra_float_digits = 1; SET jit "
        "= off");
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

  // A foreign key is made of triggers.
  bool has_side_effects(Session& session) const override {
    return session
               .first_column(
                   "SELECT EXISTS (SELECT FROM pg_trigger) OR "
                   "EXISTS (SELECT FROM pg_proc WHERE oid >= 16384) OR "
                   "EXISTS (SELECT FROM pg_rewrite WHERE oid >= 16384) OR "
                   "EXISTS (SELECT FROM pg_inherits JOIN pg_class ON oid = inhrelid WHERE NOT "
                   "relispartition)")
               .at(0) == "t";
  }

  void disarm(Session& session) const override {
    session.must(
        "SET session_replication_role = replica; SET enable_sort = off; SET lock_timeout = 0");
    for (const std::string& name : session.first_column("SELECT gid FROM pg_prepared_xacts"))
      session.must("ROLLBACK PREPARED " + quote_text(name, Grammar::postgres));
  }

  std::optional<uint64_t> take_value(Session& session, const sql::TableName& name,
                                     const TableShape& /*shape*/) const override {
    return session.number(fmt::format("SELECT nextval({})", dialect_.oid_of(name)));
  }

 private:
  TableShape define_table(Session& session, const sql::TableName& name) const override {
    enum { kUnlogged, kPartitionedBy, kChildren, kHasUnloggedChild };
    TableShape shape = dialect_.describe(session, name).value_or(TableShape());
    const std::vector<sql::Cell> facts =
        session
            .must(fmt::format(
                "SELECT parent.relpersistence = 'u', pg_get_partkeydef(parent.oid), "
                "string_agg(concat_ws(' ', child.relname, pg_get_expr(child.relpartbound, "
                "child.oid)), ', ' ORDER BY child.relname), "
                "bool_or(child.relpersistence = 'u') FROM pg_class parent "
                "LEFT JOIN pg_inherits ON inhparent = parent.oid LEFT JOIN pg_class child ON "
                "child.oid = inhrelid "
                "WHERE parent.oid = {} GROUP BY 1, 2",
                dialect_.oid_of(name)))
            .rows.at(0);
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
        fmt::format("SELECT relname, nspname FROM pg_attribute, pg_class JOIN pg_namespace ON "
                    "pg_namespace.oid = relnamespace "
                    "WHERE attrelid = {} AND attname = {} AND relkind = 'S' AND pg_class.oid IN ("
                    "SELECT objid FROM pg_depend WHERE refclassid = 'pg_class'::regclass AND "
                    "refobjid = attrelid "
                    "AND refobjsubid = attnum AND deptype = 'i' UNION ALL "
                    "SELECT refobjid FROM pg_attrdef JOIN pg_depend ON classid = "
                    "'pg_attrdef'::regclass AND objid = pg_attrdef.oid "
                    "WHERE adrelid = attrelid AND adnum = attnum)",
                    dialect_.oid_of(table), quote_text(column, Grammar::postgres)));
    return found.rows.empty() ? "" : label({*found.rows[0].at(0), *found.rows[0].at(1)});
  }

  TableShape define_sequence(Session& session, const sql::TableName& name) const override {
    constexpr uint64_t kLoggedAhead = 32;
    const std::vector<sql::Cell> facts = session
                                             .must(
                                                 "SELECT seqincrement, seqcache, seqmax, "
                                                 "seqcycle::int, relpersistence FROM pg_sequence "
                                                 "JOIN pg_class ON oid = seqrelid WHERE oid = " +
                                                 dialect_.oid_of(name))
                                             .rows.at(0);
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
    return session.number(fmt::format("SELECT last_value::numeric + is_called::int * {} FROM {}",
                                      shape.counter.step, dialect_.full_name(name)));
  }

  const PostgresDialect dialect_{};
};

}  // namespace

const Inspector& postgres_inspector() {
  static const PostgresInspector inspector;
  return inspector;
}

}  // namespace recount::torture

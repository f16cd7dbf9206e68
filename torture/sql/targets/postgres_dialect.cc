#include "torture/sql/targets/postgres_dialect.h"

#include "base/text.h"

namespace recount::torture {

std::string PostgresDialect::oid_of(const sql::TableName& table) const {
  return fmt::format("to_regclass({})", quote_text(full_name(table), Grammar::postgres));
}

std::vector<std::string> PostgresDialect::tables(Session& session,
                                                 const std::string& /*database*/) const {
  return session.first_column("SELECT tablename FROM pg_tables WHERE schemaname = 'public'");
}

std::optional<TableShape> PostgresDialect::describe(Session& session,
                                                    const sql::TableName& table) const {
  const std::string oid = oid_of(table);
  TableShape shape;
  for (const auto& column :
       session
           .must("SELECT attname, (SELECT format_type(coalesce(nullif(typbasetype, 0), oid), "
                 "greatest(typtypmod, atttypmod)) FROM pg_type WHERE oid = atttypid), attnotnull, "
                 "pg_get_expr(adbin, "
                 "adrelid), "
                 "attidentity <> '', attgenerated <> '' FROM pg_attribute "
                 "LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum "
                 "WHERE attnum > 0 AND NOT attisdropped AND attrelid = " +
                 oid + " ORDER BY attnum")
           .rows) {
    const bool is_drawn = column.at(4) == "t" || column[3].value_or("").starts_with("nextval(");
    const bool is_id = is_drawn && !shape.id_position();
    shape.columns.push_back({*column[0], *column[1], column[2] == "f", column[3], is_id,
                             column.at(5) == "t" || (is_drawn && !is_id)});
  }
  // An index that is still being built is no part of the definition. Only a B-tree has an order.
  for (const auto& part :
       session
           .must(
               "SELECT relname, indisunique, attname, indpred IS NOT NULL OR attgenerated <> '' OR "
               "relam <> (SELECT oid FROM pg_am WHERE amname = 'btree') "
               "FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid "
               "CROSS JOIN generate_series(0, indnkeyatts - 1) AS place "
               "LEFT JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[place] "
               "WHERE indisvalid AND indrelid = " +
               oid + " ORDER BY 1, place")
           .rows) {
    if (shape.keys.empty() || shape.keys.back().name != part.at(0))
      shape.keys.push_back({*part[0], part[1] == "t"});
    shape.keys.back().columns.push_back(part[2].value_or(""));
    shape.keys.back().is_partial |= !part[2] || part[3] == "t";
  }
  return shape.columns.empty() ? std::nullopt : std::optional(std::move(shape));
}

// The labels of enums, the checks of domains and the bounds of partitions are written as checks.
std::string PostgresDialect::constraints(Session& session, const sql::TableName& table) const {
  return join(
      session.first_column(fmt::format(
          "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = {0} AND "
          "conparentid = 0 "
          "UNION ALL SELECT format('CHECK (%I = %L)', attname, enumlabel) "
          "FROM pg_attribute JOIN pg_enum ON enumtypid = atttypid WHERE attrelid = {0} "
          "UNION ALL SELECT replace(pg_get_constraintdef(oid), 'VALUE', quote_ident(attname)) "
          "FROM pg_attribute JOIN pg_constraint ON contypid = atttypid WHERE attrelid = {0} "
          "UNION ALL SELECT format('CHECK (%s %s)', pg_get_partkeydef(inhparent), "
          "pg_get_expr(relpartbound, oid)) "
          "FROM pg_inherits JOIN pg_class ON oid = inhrelid WHERE inhparent = {0}",
          oid_of(table))),
      ", ");
}

// A duplicate would fail the insert, so the id is read from the sequence.
std::optional<uint64_t> PostgresDialect::probe(Session& session, const std::string& table,
                                               const TableShape& /*shape*/) const {
  session.must(fmt::format("INSERT INTO {} DEFAULT VALUES ON CONFLICT DO NOTHING", quote(table)));
  return session.number("SELECT lastval()");
}

void PostgresDialect::ready_for_workload(Session& session) const {
  session.must(
      "SET lock_timeout = 0; SET default_transaction_isolation = 'read committed'; SET search_path "
      "= public");
}

// So that ORDER BY is served by a key.
void PostgresDialect::run_as_batch(Session& session, const std::function<void()>& work) const {
  ready_for_workload(session);
  session.must("SET enable_sort = off");
  work();
}

}  // namespace recount::torture

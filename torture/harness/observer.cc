#include "torture/harness/observer.h"

#include <algorithm>

#include "base/text.h"
#include "engine/sql_error.h"

namespace recount::torture {
namespace {

std::vector<Row> to_rows(const sql::Reply& reply, const std::string& id_column, bool has_lanes) {
  const auto index_of = [&](std::string_view name) {
    return static_cast<size_t>(std::find(reply.columns.begin(), reply.columns.end(), name) -
                               reply.columns.begin());
  };
  const size_t id = index_of(id_column);
  const size_t lane = has_lanes ? index_of("lane") : SIZE_MAX;
  std::vector<Row> rows;
  rows.reserve(reply.rows.size());
  for (const std::vector<sql::Cell>& cells : reply.rows) {
    Row& row = rows.emplace_back();
    for (size_t i = 0; i < cells.size(); ++i) {
      if (i > 0) row.text += ", ";
      row.text += cells[i] ? printable(*cells[i]) : "NULL";
      if (i == id) row.id = parse_unsigned(cells[i].value_or("")).value_or(0);
      if (i == lane)
        row.lane = static_cast<uint32_t>(parse_unsigned(cells[i].value_or("")).value_or(0));
    }
  }
  std::sort(rows.begin(), rows.end());
  return rows;
}

ObservedTable observe_table(Session& session, const Dialect& dialect, const std::string& table,
                            bool has_lanes) {
  const std::string select = "SELECT * FROM " + dialect.quote(table);
  const sql::Reply reply = session.execute(select);
  if (reply.error == static_cast<uint32_t>(engine::Code::tablespace_discarded))
    return {.discarded = true};
  if (!reply.ok()) fail_statement(select, reply);
  const std::string id_column = dialect.id_column(session, table);
  ObservedTable observed{.rows = to_rows(reply, id_column, has_lanes)};
  if (!id_column.empty()) dialect.probe(session, table, observed);
  return observed;
}

}  // namespace

std::optional<std::vector<Row>> read_rows(Session& session, const Dialect& dialect,
                                          const std::string& table, std::optional<uint32_t> lane) {
  const std::string select = fmt::format("SELECT * FROM {}{}", dialect.quote(table),
                                         lane ? fmt::format(" WHERE lane = {}", *lane) : "");
  const sql::Reply reply = session.execute(select);
  // Taken for "no change", this would hide what a statement has just done.
  if (storage_has_failed(reply)) fail_statement(select, reply);
  if (!reply.ok()) return std::nullopt;
  return to_rows(reply, dialect.id_column(session, table), lane.has_value());
}

Observation observe(Session& session, const Dialect& dialect, bool has_lanes) {
  Observation observation;
  dialect.run_as_batch(session, [&] {
    for (const std::string& table : dialect.tables(session))
      observation.tables[table] = observe_table(session, dialect, table, has_lanes);
  });
  return observation;
}

}  // namespace recount::torture

#include "torture/sql/client/observer.h"

#include <algorithm>

#include "base/text.h"
#include "engine/sql_error.h"
#include "torture/sql/client/consistency.h"

namespace recount::torture {
namespace {

ObservedTable observe_table(Session& session, const Dialect& dialect, const std::string& table,
                            bool has_lanes) {
  const std::string select = "SELECT * FROM " + dialect.quote(table);
  const sql::Reply reply = session.execute(select);
  if (reply.error == static_cast<uint32_t>(engine::Code::tablespace_discarded))
    return {.discarded = true};
  if (!reply.ok()) fail_statement(select, reply);
  const std::optional<TableShape> shape = dialect.describe(session, {table});
  if (!shape) fail(Error::Kind::io, "table {} is listed, and has no definition", table);
  ObservedTable observed{.rows = to_rows(reply.rows, *shape, has_lanes), .definition = shape};
  observed.inconsistency = find_inconsistency(session, dialect, {table}, *shape, reply);
  if (!shape->id_position() || observed.inconsistency) return observed;
  observed.maximum = shape->id_maximum();
  if (const std::optional<uint64_t> next = dialect.probe(session, table, *shape);
      next < observed.maximum)
    observed.next = next;
  return observed;
}

// Looks at all tables before it writes to any, since a write can draw from a sequence.
class Inspection {
 public:
  Inspection(Session& session, const Dialect& dialect, const Inspector& inspector)
      : session_(session), dialect_(dialect), inspector_(inspector) {}

  Observation run(bool has_lanes) {
    inspector_.prepare(session_);
    inspector_.disarm(session_);
    relations_ = inspector_.list(session_);
    std::map<sql::TableName, sql::Reply> selected;
    for_each([&](const Relation& relation, ObservedTable& table) {
      sql::Reply& all = selected[relation.name];
      if (!relation.is_sequence)
        all = session_.must("SELECT * FROM " + dialect_.full_name(relation.name));
      const TableShape& shape = table.definition.emplace(inspector_.define(session_, relation));
      table.rows = to_rows(all.rows, shape, has_lanes);
      table.maximum = shape.counter.maximum;
      table.next = inspector_.next_value(session_, relation.name, shape);
      if (relation.is_sequence) take_value(relation, table);
    });
    for_each([&](const Relation& relation, ObservedTable& table) {
      // A write to a MERGE table is one to other tables.
      if (relation.is_sequence || table.definition->storage == Storage::unpromised) return;
      table.inconsistency = find_inconsistency(session_, dialect_, relation.name, *table.definition,
                                               selected[relation.name], true);
      if (!table.inconsistency) take_value(relation, table);
    });
    return std::move(observation_);
  }

 private:
  template <class Work>
  void for_each(Work work) {
    for (const Relation& relation : relations_) {
      ObservedTable& table = observation_.tables[inspector_.label(relation.name)];
      try {
        if (!table.failure) work(relation, table);
      } catch (const ServerGone&) {
        throw;
      } catch (const Error& error) {
        table.failure = printable(error.what());
        table.complaint = printable(error.cause());
      }
    }
  }

  // What the catalog says stands only if no row can be made.
  void take_value(const Relation& relation, ObservedTable& table) {
    if (!table.next) return;
    if (const auto taken = inspector_.take_value(session_, relation.name, *table.definition);
        taken > 0U)
      table.next = taken;
  }

  Session& session_;
  const Dialect& dialect_;
  const Inspector& inspector_;
  std::vector<Relation> relations_;
  Observation observation_{.is_witnessed = true};
};

}  // namespace

std::string cell_text(const sql::Cell& cell) { return cell ? condensed(printable(*cell)) : "NULL"; }

std::vector<Row> to_rows(const std::vector<std::vector<sql::Cell>>& selected,
                         const TableShape& shape, bool has_lanes) {
  const std::optional<size_t> id = shape.id_position();
  const std::optional<size_t> lane = has_lanes ? shape.find("lane") : std::nullopt;
  std::vector<Row> rows;
  rows.reserve(selected.size());
  for (const std::vector<sql::Cell>& cells : selected) {
    Row& row = rows.emplace_back();
    for (size_t i = 0; i < cells.size(); ++i) {
      if (i > 0) row.text += kCellSeparator;
      // One that is worked out when it is read may follow the clock.
      const bool is_virtual = i < shape.columns.size() && shape.columns[i].is_computed &&
                              !shape.columns[i].default_text;
      row.text += is_virtual ? "…" : cell_text(cells[i]);
      if (i == id) row.id = parse_unsigned(cells[i].value_or("")).value_or(0);
      if (i == lane)
        row.lane = static_cast<uint32_t>(parse_unsigned(cells[i].value_or("")).value_or(0));
    }
  }
  std::sort(rows.begin(), rows.end());
  return rows;
}

std::optional<std::vector<Row>> read_rows(Session& session, const Dialect& dialect,
                                          const sql::TableName& table, const TableShape& shape,
                                          bool has_lanes, std::optional<uint32_t> lane) {
  const std::string select = fmt::format("SELECT * FROM {}{}", dialect.full_name(table),
                                         lane ? fmt::format(" WHERE lane = {}", *lane) : "");
  const sql::Reply reply = session.execute(select);
  // Taken for "no change", this would hide what a statement has just done.
  if (storage_has_failed(reply)) fail_statement(select, reply);
  if (!reply.ok()) return std::nullopt;
  return to_rows(reply.rows, shape, has_lanes);
}

Observation observe(Session& session, const Dialect& dialect, bool has_lanes) {
  Observation observation;
  dialect.run_as_batch(session, [&] {
    for (const std::string& table : dialect.tables(session, ""))
      observation.tables[table] = observe_table(session, dialect, table, has_lanes);
  });
  return observation;
}

Observation observe(Session& session, const Dialect& dialect, const Inspector& inspector,
                    bool has_lanes) {
  return Inspection(session, dialect, inspector).run(has_lanes);
}

}  // namespace recount::torture

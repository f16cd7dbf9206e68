// UPDATE and DELETE.

#include "engine/sql/dml/filter.h"
#include "engine/sql/dml/row_writer.h"

namespace recount::sql {

Reply run(Session& session, const Update& update) {
  const TablePtr table = session.open_table(update.table, engine::Locks::kWriteSome);
  for (const Assignment& assignment : update.assignments) {
    table->schema().column(assignment.column);
    check_names(assignment.value, &table->schema());
  }
  Reply reply;
  RowWriter writer(session, table, update.ignores, {.grid = session.variables.grid(), .rows = 0});
  writer.perform([&] {
    for_each_locked(session, table, update.filter, [&](const engine::StoredRow& old) {
      if (writer.update(old, update.assignments, nullptr)) ++reply.affected_rows;
    });
  });
  return reply;
}

Reply run(Session& session, const Delete& erase) {
  const TablePtr table = session.open_table(erase.table, engine::Locks::kWriteSome);
  Reply reply;
  for_each_locked(session, table, erase.filter, [&](const engine::StoredRow& old) {
    table->erase(session.transaction, old);
    ++reply.affected_rows;
  });
  return reply;
}

}  // namespace recount::sql

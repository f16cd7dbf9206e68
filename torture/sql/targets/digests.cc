#include "torture/sql/targets/digests.h"
#include "base/os/process.h"

#include <algorithm>

namespace recount::torture {

std::map<std::string, uint64_t> choose_digested(Session& session, const Dialect& dialect,
                                                const Inspector& inspector,
                                                const std::vector<UserTable>& tables) {
  constexpr uint64_t kNewerRows = 100;
  constexpr uint64_t kFewestRows = 2000;
  std::map<std::string, uint64_t> digested;
  for (const UserTable& table : tables) {
    const std::optional<size_t> id = table.shape.id_position();
    if (!id || table.shape.columns[*id].nullable) continue;
    const sql::TableName name{table.name, table.database};
    const auto id_below_top = [&](uint64_t rows) {
      return session.number(fmt::format("SELECT {0} FROM {1} ORDER BY {0} DESC LIMIT 1 OFFSET {2}",
                                        dialect.quote(table.shape.columns[*id].name),
                                        dialect.full_name(name), rows));
    };
    if (!id_below_top(kFewestRows)) continue;
    const uint64_t up_to_id = id_below_top(kNewerRows).value();
    // A server that cannot do it has the table read whole.
    if (!best_effort(
            [&] { DigestedTable::read(session, dialect, inspector, name, table.shape, up_to_id); }))
      digested[inspector.label(name)] = up_to_id;
  }
  return digested;
}

DigestedTable DigestedTable::read(Session& session, const Dialect& dialect,
                                  const Inspector& inspector, const sql::TableName& name,
                                  const TableShape& shape, uint64_t up_to_id,
                                  const std::vector<Row>* unchanged) {
  enum { kCount, kLargestId, kSum };
  const std::optional<size_t> position = shape.id_position();
  if (!position) fail(Error::Kind::io, "table {} has lost its id", name.name);
  const std::string id = dialect.quote(shape.columns[*position].name);
  const std::string table = dialect.full_name(name);
  std::vector<std::string> columns;
  for (const TableShape::Column& column : shape.columns) {
    if (!column.is_virtual()) columns.push_back(dialect.quote(column.name));
  }
  DigestedTable result{
      session.must(fmt::format("SELECT * FROM {} WHERE {} > {}", table, id, up_to_id))};
  if (unchanged != nullptr) {
    if (!unchanged->empty() && unchanged->front().id <= up_to_id) result.older = unchanged->front();
    return result;
  }
  const std::vector<sql::Cell> digest =
      session.one_row(fmt::format("SELECT COUNT(*), MAX({0}), SUM({1}) FROM {2} WHERE {0} <= {3}",
                                  id, inspector.hash_of(columns), table, up_to_id));
  if (digest.at(kCount) == "0") return result;
  result.older =
      Row{.id = parse_unsigned(digest.at(kLargestId).value_or("")).value_or(0),
          .text = fmt::format("the {} rows up to id {}, with the digest {}",
                              digest[kCount].value_or(""), up_to_id, digest.at(kSum).value_or(""))};
  return result;
}

void DigestedTable::add_older_to(std::vector<Row>& sorted) const {
  if (older) sorted.insert(std::lower_bound(sorted.begin(), sorted.end(), *older), *older);
}

}  // namespace recount::torture

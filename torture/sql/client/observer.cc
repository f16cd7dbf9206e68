#include "torture/sql/client/observer.h"

#include <algorithm>

#include "base/text.h"
#include "engine/sql_error.h"
#include "torture/sql/client/consistency.h"
#include "torture/sql/targets/digests.h"

namespace recount::torture {
namespace {

// Reads all tables before it writes to any, since a write can draw from a sequence.
class Observer {
 public:
  Observer(Session& session, const Dialect& dialect, const Inspector* inspector, bool has_lanes,
           const std::map<std::string, uint64_t>& digested, const Shortcuts& shortcuts)
      : session_(session),
        dialect_(dialect),
        inspector_(inspector),
        has_lanes_(has_lanes),
        digested_(digested),
        shortcuts_(shortcuts) {}

  Observation run() {
    if (inspector_ != nullptr) {
      inspector_->prepare(session_);
      inspector_->disarm(session_);
      read_and_test(inspector_->list(session_));
    } else {
      dialect_.run_as_batch(session_, [&] {
        std::vector<Relation> tables;
        for (std::string& name : dialect_.tables(session_, ""))
          tables.push_back({{std::move(name)}});
        read_and_test(tables);
      });
    }
    return std::move(observation_);
  }

 private:
  void read_and_test(const std::vector<Relation>& relations) {
    std::vector<sql::Reply> selected(relations.size());
    for (const auto work : {&Observer::read, &Observer::test}) {
      for (size_t i = 0; i < relations.size(); ++i) {
        const sql::TableName& name = relations[i].name;
        ObservedTable& table = observation_.tables[label_of(name)];
        try {
          if (!table.failure && !table.discarded && !unchanged_.contains(label_of(name)))
            (this->*work)(relations[i], table, selected[i]);
        } catch (const ServerGone&) {
          throw;
        } catch (const Error& error) {
          if (inspector_ == nullptr) throw;
          table.failure = printable(error.what());
          table.complaint = printable(error.cause());
        }
      }
    }
  }

  std::string label_of(const sql::TableName& name) const {
    return inspector_ != nullptr ? inspector_->label(name) : name.name;
  }

  bool is_scanned(const sql::TableName& name) const {
    const std::vector<std::string>& unscanned = shortcuts_.unscanned;
    return std::count(unscanned.begin(), unscanned.end(), label_of(name)) == 0;
  }

  // As the history has them. Of a large table, `selected` gets only the newer ones.
  std::vector<Row> rows_of(const Relation& relation, const TableShape& shape,
                           sql::Reply& selected) {
    if (relation.is_sequence) return {};
    const auto bound = digested_.find(label_of(relation.name));
    if (bound == digested_.end()) {
      selected = session_.must("SELECT * FROM " + dialect_.full_name(relation.name));
      return to_rows(selected.rows, shape, has_lanes_);
    }
    DigestedTable found =
        DigestedTable::read(session_, dialect_, *inspector_, relation.name, shape, bound->second);
    std::vector<Row> rows = to_rows(found.newer.rows, shape, has_lanes_);
    found.add_older_to(rows);
    selected = std::move(found.newer);
    return rows;
  }

  bool is_as_before(const Relation& relation, const ObservedTable& before) {
    sql::Reply selected;
    const TableShape& shape = before.definition.value();
    return rows_of(relation, shape, selected) == before.rows && selected.columns == shape.names() &&
           inspector_->next_value(session_, relation.name, shape) == before.next;
  }

  void read(const Relation& relation, ObservedTable& table, sql::Reply& all) {
    const std::string label = label_of(relation.name);
    if (const auto before = shortcuts_.unwritten.find(label);
        before != shortcuts_.unwritten.end() && is_as_before(relation, before->second)) {
      table = before->second;
      unchanged_.insert(label);
      return;
    }
    const std::string select = "SELECT * FROM " + dialect_.full_name(relation.name);
    if (!relation.is_sequence && is_scanned(relation.name)) all = session_.execute(select);
    table.discarded = inspector_ == nullptr &&
                      all.error == static_cast<uint32_t>(engine::Code::tablespace_discarded);
    if (table.discarded) return;
    if (!all.ok()) fail_statement(select, all);
    table.definition = inspector_ != nullptr ? inspector_->define(session_, relation)
                                             : dialect_.describe(session_, relation.name);
    if (!table.definition)
      fail(Error::Kind::io, "table {} is listed, and has no definition", relation.name.name);
    sql::Reply newer;
    table.rows = digested_.contains(label) ? rows_of(relation, *table.definition, newer)
                                           : to_rows(all.rows, *table.definition, has_lanes_);
    if (!is_scanned(relation.name)) all = std::move(newer);
    if (inspector_ == nullptr) return;
    table.maximum = table.definition->counter.maximum;
    table.next = inspector_->next_value(session_, relation.name, *table.definition);
    if (relation.is_sequence) take_value(relation.name, table);
  }

  void test(const Relation& relation, ObservedTable& table, sql::Reply& all) {
    const TableShape& shape = *table.definition;
    // A write to a MERGE table is one to other tables.
    if (relation.is_sequence || shape.storage == Storage::unpromised) return;
    table.inconsistency =
        is_scanned(relation.name)
            ? find_inconsistency(session_, dialect_, relation.name, shape, all,
                                 inspector_ != nullptr)
            : find_inconsistency_among(session_, dialect_, relation.name, shape, all);
    if (!table.inconsistency) take_value(relation.name, table);
  }

  // What a catalog says stands only if no row can be made.
  void take_value(const sql::TableName& name, ObservedTable& table) {
    const TableShape& shape = *table.definition;
    if (inspector_ != nullptr) {
      const auto taken = table.next ? inspector_->take_value(session_, name, shape,
                                                             !digested_.contains(label_of(name)))
                                    : std::nullopt;
      if (taken > 0U) table.next = taken;
    } else if (shape.id_position()) {
      table.maximum = shape.id_maximum();
      if (const auto taken = dialect_.probe(session_, name.name, shape); taken < table.maximum)
        table.next = taken;
    }
  }

  Session& session_;
  const Dialect& dialect_;
  const Inspector* inspector_;
  const bool has_lanes_;
  const std::map<std::string, uint64_t>& digested_;
  const Shortcuts& shortcuts_;
  std::set<std::string> unchanged_;
  Observation observation_{.is_witnessed = inspector_ != nullptr};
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
      const bool is_virtual = i < shape.columns.size() && shape.columns[i].is_virtual();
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

Observation observe(Session& session, const Dialect& dialect, const Inspector* inspector,
                    bool has_lanes, const std::map<std::string, uint64_t>& digested,
                    const Shortcuts& shortcuts) {
  return Observer(session, dialect, inspector, has_lanes, digested, shortcuts).run();
}

}  // namespace recount::torture

// INSERT, REPLACE and LOAD DATA. They differ in where the rows come from, and in what a duplicate
// does.

#include <numeric>

#include "base/text.h"
#include "engine/sql/dml/load_data.h"
#include "engine/sql/dml/row_writer.h"
#include "engine/sql/dml/select.h"

namespace recount::sql {
namespace {

using engine::Conflict;
using engine::SqlError;

engine::Allocation::Shape shape_of(const Session& session, const Insert& insert) {
  const auto* values = std::get_if<Insert::Values>(&insert.source);
  const bool loads = std::holds_alternative<FileFormat>(insert.source);
  return {.grid = session.variables.grid(),
          .rows = values != nullptr ? std::optional(values->size()) : std::nullopt,
          .duplicates_raise = insert.replaces || (loads ? insert.ignores : values == nullptr),
          .forced = session.variables.insert_id(),
          .first_in_bulk =
              session.server().is_mariadb ? std::max<uint64_t>(session.last_values, 1) : 1};
}

// engine/counter.h numbers the rules cited here.
class Inserter {
 public:
  Inserter(Session& session, TablePtr table, const Insert& insert)
      : session_(session),
        insert_(insert),
        writer_(session, std::move(table), insert.ignores, shape_of(session, insert)),
        table_(writer_.table()) {
    find_targets();
    check_names(insert.on_duplicate, table_.schema());
    check_names(insert.computed, table_.schema());
    for (const Assignment& assignment : insert.computed)
      given_[table_.schema().column(assignment.column)] = true;
  }

  template <class Source>
  Reply run(const Source& source) {
    writer_.perform([&] { add_all(source); });
    reply_.insert_id = writer_.first_generated();
    return reply_;
  }

 private:
  static constexpr size_t kSkipped = SIZE_MAX;

  void find_targets() {
    const Schema& schema = table_.schema();
    given_.assign(schema.columns.size(), !insert_.columns);
    if (!insert_.columns) {
      targets_.resize(schema.columns.size());
      return std::iota(targets_.begin(), targets_.end(), 0);
    }
    for (const std::string& name : *insert_.columns) {
      const size_t column = targets_.emplace_back(name.empty() ? kSkipped : schema.column(name));
      if (column == kSkipped) continue;
      if (given_[column]) refuse(Code::column_given_twice, "Column '{}' specified twice", name);
      given_[column] = true;
    }
  }

  void check_count(size_t values, size_t row_number) const {
    if (values == targets_.size()) return;
    refuse(Code::wrong_value_count, "Column count doesn't match value count at row {}", row_number);
  }

  // `value_for(i, column, row)` gives the value of the i-th target.
  template <class ValueFor>
  Row make_row(ValueFor value_for) {
    Row row(given_.size());
    for (size_t column = 0; column < row.size(); ++column) {
      // Until it gets its value, an expression sees a column's default.
      const engine::Column& definition = table_.schema().columns[column];
      if (!given_[column] || definition.default_text) {
        row[column] = writer_.default_of(column);
      } else if (!definition.nullable && !definition.auto_increment && definition.is_numeric()) {
        row[column] = Value::integer(0);
      }
    }
    for (size_t i = 0; i < targets_.size(); ++i) {
      if (targets_[i] != kSkipped) row[targets_[i]] = value_for(i, targets_[i], row);
    }
    return row;
  }

  void add_all(const Insert::Values& rows) {
    const bool all_default = !insert_.columns && rows.front().empty();
    for (size_t i = 0; i < rows.size(); ++i) {
      if (!all_default || !rows[i].empty()) check_count(rows[i].size(), i + 1);
    }
    if (rows.size() == 1) writer_.insist_on_not_null();
    for (const std::vector<Expr>& values : rows) {
      add(make_row([&](size_t i, size_t column, const Row& row) {
        if (values.empty()) return writer_.default_of(column);
        return writer_.assigned(column, values[i], {session_, &table_.schema(), &row});
      }));
    }
  }

  // As in InnoDB, the AUTO-INC lock is taken once the source has shown a first row. A table that
  // is its own source is read to its end first.
  void add_all(const Select& select) {
    engine::Allocation* allocation = writer_.allocation();
    if (allocation != nullptr && allocation->needs_lock_for_bulk() &&
        select.table.name != table_.name()) {
      Select first_row = select;
      first_row.filter.limit = std::min<uint64_t>(select.filter.limit.value_or(1), 1);
      const auto variables = session_.user_variables;  // looking ahead must assign nothing
      const bool has_row = !select_rows(session_, first_row).rows.empty();
      session_.user_variables = variables;
      if (has_row) allocation->lock();
    }
    add_all(select_rows(session_, select));
  }

  void add_all(const Selected& selected) {
    check_count(selected.labels.size(), 1);
    for (const Row& values : selected.rows) {
      add(make_row(
          [&](size_t i, size_t column, const Row&) { return writer_.fit(column, values[i]); }));
    }
  }

  void add_all(const FileFormat& format) {
    read_records(format, [&](const Row& fields, size_t line) {
      try {
        add(make_record(format, fields));
      } catch (const SqlError& error) {
        refuse(error.code(), "{} at line {} of {}", error.what(), line, format.path);
      }
    });
  }

  Row make_record(const FileFormat& format, const Row& fields) {
    if (fields.size() != targets_.size()) {
      writer_.complain(
          {fields.size() < targets_.size() ? Code::too_few_fields : Code::too_many_fields,
           fmt::format("Expected {} fields with '{}' between them, and found {}", targets_.size(),
                       printable(format.field_end), fields.size())});
    }
    for (size_t i = 0, variable = 0; i < targets_.size(); ++i) {
      if (targets_[i] != kSkipped) continue;
      session_.user_variables[insert_.variables[variable++]] =
          i < fields.size() ? fields[i] : Value();
    }
    Row row = make_row([&](size_t i, size_t column, const Row&) {
      const bool no_id =
          column == table_.auto_column() && i < fields.size() && fields[i] == Value::string("");
      return i >= fields.size() || no_id ? writer_.default_of(column)
                                         : writer_.fit(column, fields[i]);
    });
    for (const Assignment& assignment : insert_.computed) {
      const size_t column = table_.schema().column(assignment.column);
      row[column] = writer_.assigned(column, assignment.value, {session_, &table_.schema(), &row});
    }
    return row;
  }

  void add(Row row) {
    const std::optional<bool> generated = assign_id(row);
    if (!generated) return;
    for (;;) {
      const std::optional<Conflict> conflict = attempt(row);
      if (!conflict) return stored(row, *generated);
      if (!insert_.replaces && insert_.on_duplicate.empty()) {
        writer_.duplicate(*conflict, row);
        return drop_row();
      }
      // Rule 7.
      generated_met_row_ =
          *generated || (generated_met_row_ && session_.engine.policy().replace_remembers);
      if (insert_.replaces && generated_met_row_ && leads_with_id(*conflict)) {
        throw table_.duplicate_error(*conflict, row);
      }
      std::optional<Row> other = table_.lock_row(session_.transaction, conflict->key);
      if (!other) continue;
      const engine::StoredRow old{conflict->key, std::move(*other)};
      if (!insert_.replaces) return upsert(old, row);
      ++reply_.affected_rows;
      // The servers overwrite the last row in the way, and delete the others.
      if (is_last_unique(*conflict)) {
        writer_.overwrite(old, row);
        return stored(row, *generated);
      }
      table_.erase(session_.transaction, old);
    }
  }

  // Rule 1. Returns whether the id was generated, or nothing if IGNORE skips the row for lack of
  // one.
  std::optional<bool> assign_id(Row& row) {
    engine::Allocation* allocation = writer_.allocation();
    if (allocation == nullptr) return false;
    Value& id = row[*table_.auto_column()];
    if (!id.is_null() && (id.is_true() || !session_.variables.zero_asks_for_value())) {
      allocation->use_explicit(table_.id_of(row));
      return false;
    }
    try {
      id = Value::integer(allocation->generate(writer_.is_lenient()));
    } catch (const SqlError& error) {
      if (!insert_.ignores || error.code() != Code::counter_out_of_range) throw;
      session_.warn(error);
      return std::nullopt;
    }
    if (session_.variables.insert_id()) session_.variables.set("insert_id", Value::integer(0));
    return true;
  }

  std::optional<Conflict> attempt(const Row& row) {
    engine::Allocation* allocation = writer_.allocation();
    if (allocation != nullptr) allocation->inserting(table_.id_of(row));
    std::optional<Conflict> conflict = table_.insert(session_.transaction, row);
    if (allocation != nullptr) allocation->inserted(table_.id_of(row), conflict.has_value());
    return conflict;
  }

  void stored(const Row& row, bool generated) {
    ++reply_.affected_rows;
    if (generated) writer_.stored_generated(table_.id_of(row));
  }

  void drop_row() {
    if (writer_.allocation() != nullptr) writer_.allocation()->row_dropped();
  }

  void upsert(const engine::StoredRow& old, const Row& row) {
    drop_row();
    const Inserted inserted{row, targets_};
    const std::optional<Row> updated = writer_.update(old, insert_.on_duplicate, &inserted);
    if (!updated) return;
    reply_.affected_rows += 2;
    if (writer_.allocation() != nullptr) writer_.allocation()->upserted(table_.id_of(*updated));
  }

  bool leads_with_id(const Conflict& conflict) const {
    return table_.schema().indexes[conflict.index].parts.front().column == table_.auto_column();
  }

  bool is_last_unique(const Conflict& conflict) const {
    const std::vector<engine::Index>& indexes = table_.schema().indexes;
    return conflict.index + 1 == indexes.size() ||
           indexes[conflict.index + 1].kind == engine::Index::Kind::plain;
  }

  Session& session_;
  const Insert& insert_;
  RowWriter writer_;
  const engine::Table& table_;
  std::vector<size_t> targets_;  // the column for each value of a row
  std::vector<bool> given_;      // by column
  bool generated_met_row_ = false;
  Reply reply_;
};

}  // namespace

Reply run(Session& session, const Insert& insert) {
  const auto* values = std::get_if<Insert::Values>(&insert.source);
  session.last_values = values == nullptr ? 0 : values->size();
  Inserter inserter(session, session.open_table(insert.table, engine::Locks::kWriteSome), insert);
  return std::visit([&](const auto& source) { return inserter.run(source); }, insert.source);
}

Reply insert_selected(Session& session, const TablePtr& table, const Insert& insert,
                      const Selected& selected) {
  return Inserter(session, table, insert).run(selected);
}

}  // namespace recount::sql

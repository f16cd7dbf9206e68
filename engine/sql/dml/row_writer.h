#pragma once

#include <optional>

#include "engine/sql/dml/evaluate.h"

namespace recount::sql {

// One statement's way of making values fit a table and changing its rows, with the counter kept
// in step. INSERT and UPDATE share it.
class RowWriter {
 public:
  RowWriter(Session& session, TablePtr table, bool ignores, const engine::Allocation::Shape& shape);

  const engine::Table& table() const { return *table_; }
  engine::Allocation* allocation() { return allocation_ ? &*allocation_ : nullptr; }

  // What the column would store. The AUTO_INCREMENT column keeps NULL, which asks for a value.
  Value fit(size_t column, const Value& value);
  Value default_of(size_t column);
  Value assigned(size_t column, const Expr& value, const Scope& scope);

  // Applies the assignments to a locked row, and returns the new row unless nothing changed.
  std::optional<Row> update(const engine::StoredRow& old,
                            const std::vector<Assignment>& assignments, const Inserted* inserted);
  // Replaces a locked row. Under IGNORE a duplicate gives false.
  bool overwrite(const engine::StoredRow& old, const Row& row);

  // For an INSERT of one row, where only IGNORE lets NULL pass for a NOT NULL column.
  void insist_on_not_null() { insists_on_not_null_ = !ignores_; }

  // Throws the problem, or makes it a warning if the statement is lenient about it.
  bool is_lenient() const;
  void complain(const engine::SqlError& problem);
  void duplicate(const engine::Conflict& conflict, const Row& row);

  // Rule 8: the first of these is LAST_INSERT_ID(), once the statement has ended.
  void stored_generated(uint64_t id) {
    first_generated_ = first_generated_ == 0 ? id : first_generated_;
  }
  uint64_t first_generated() const { return first_generated_; }

  // Runs the statement's work, then tells the counter that it has ended, however it did.
  template <class Work>
  void perform(Work work) {
    try {
      work();
    } catch (const engine::SqlError&) {
      end_statement();
      throw;
    }
    end_statement();
  }

 private:
  void end_statement();

  Session& session_;
  const TablePtr table_;
  const bool ignores_;
  bool insists_on_not_null_ = false;
  std::optional<engine::Allocation> allocation_;
  uint64_t first_generated_ = 0;
};

}  // namespace recount::sql

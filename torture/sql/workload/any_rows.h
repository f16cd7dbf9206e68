// Statements that change the rows of a table of any shape, in any of the grammars. Each is about
// the sketch's table in hand.

#pragma once

#include "torture/sql/workload/sketch.h"
#include "torture/sql/workload/values.h"

namespace recount::torture {

class AnyRows {
 public:
  // It draws its own mix of statements, as RandomSql does.
  explicit AnyRows(Sketch& sketch);

  void draw_one();
  void insert(uint64_t count);
  void delete_top();
  std::string insert_statement(RowStyle style, uint64_t count, bool explicit_ids = false);

 private:
  using Move = void (AnyRows::*)();

  std::string value_for(const TableShape::Column& column, RowStyle style);
  std::optional<std::string> parent_value(const TableShape::Column& column);
  std::vector<TableShape::Column> columns_for(RowStyle style, bool with_id);
  std::string where() const;
  std::string on_top_rows(uint64_t count);  // the end of an UPDATE or a DELETE
  void insert_parents(size_t depth);

  void insert_one() { insert(1); }
  void insert_many();
  void insert_uncommitted();
  void insert_explicit();
  void insert_unless_duplicate();
  void insert_select();
  void delete_all();
  void update_column();
  void update_id();
  void change_and_take_back();
  void commit() { sketch_.commit(); }
  void roll_back() { sketch_.roll_back(); }
  void set_increment();
  void flush();

  Sketch& sketch_;
  Random& random_;
  ValueMaker odd_values_;
  uint64_t long_values_left_ = 3;
  std::vector<Move> urn_;  // each move of the mix, as often as its weight
};

}  // namespace recount::torture

// Draws tables, and changes to them, as MySQL's SQL.
//
// Whatever else a table has, it has `id`, which the database generates, and it ends with `u`, a tag
// that is unique, and `v`, a value. With lanes it has `lane` too, and every unique key but the id's
// starts with that, so that no connection can replace another's row.

#pragma once

#include <string>

#include "torture/sql/oracle/table_shape.h"
#include "torture/sql/workload/scale.h"

namespace recount::torture {

// Whether it is none of those four.
bool is_extra(const TableShape::Column& column);

class TableDesigner {
 public:
  TableDesigner(Random& random, const Scale& scale, bool has_lanes)
      : random_(random), scale_(scale), has_lanes_(has_lanes) {}

  // In the shapes of these, the columns of a key are SQL, with their prefix length or DESC.
  TableShape basic_table() const;
  TableShape draw_table();
  static std::string definitions_of(const TableShape& shape);  // what CREATE TABLE has in brackets

  // Each returns clauses for ALTER TABLE, and changes `shape` as those would.
  std::string change_columns(TableShape& shape);
  std::string change_keys(TableShape& shape);
  std::string change_id_type(TableShape& shape);
  std::string lose_id(TableShape& shape);
  std::string regain_id(TableShape& shape);

 private:
  std::string draw_id_type();
  TableShape::Column draw_column();
  void add_id_keys(TableShape& shape);
  TableShape::Key draw_key(const TableShape& shape);
  TableShape::Key unique_key(std::string name, std::string part) const;
  std::string fresh_name(char initial);

  Random& random_;
  const Scale scale_;
  const bool has_lanes_;
  uint64_t names_ = 0;
};

}  // namespace recount::torture

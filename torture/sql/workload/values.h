#pragma once

#include <string>

#include "base/random.h"
#include "torture/sql/oracle/table_shape.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {

// Makes SQL for values that fit a column's type. Most differ with `serial`, so that unique keys
// seldom reject them. The rest are the odd ones: NULL, empty, negative, the ends of a type, zero
// bytes, and characters beyond ASCII.
class ValueMaker {
 public:
  // `longest_bytes` is 0 if no value need be long.
  ValueMaker(Random& random, uint64_t longest_bytes);

  std::string value_for(const TableShape::Column& column, uint64_t serial);

 private:
  std::string integer(const TableShape::Column& column, uint64_t serial);
  std::string text(uint64_t capacity, uint64_t serial);
  uint64_t draw_length();

  Random& random_;
  const uint64_t longest_bytes_;
  uint64_t bytes_left_;  // for long values, so that a directory stays near the size of a few
};

// SQL for a plain value that a column of that type takes, on any of the servers. It differs with
// `serial` as far as the type has room. For a type that is not known, it is the serial as a string.
std::string fitting_value(const TableShape::Column& column, Grammar grammar, uint64_t serial,
                          Random& random);

}  // namespace recount::torture

// How large the work on one directory gets.
//
// A storage bug hides behind a number that is never reached: a length that always fits one byte, a
// commit that always fits one sector, a file that never has to grow. Large things are slow, and
// hardly need each other. So a directory is small in every dimension but one or two, and sizes are
// drawn around the powers of two, where representations change.

#pragma once

#include <cstdint>

#include "base/random.h"

namespace recount::torture {

struct Scale {
  // Without this, there is one design of table, with small ids and no ALTER but the counter's.
  bool is_varied = false;

  // Each is 0 where the directory is of the usual size.
  uint64_t tables = 0;
  uint64_t rows = 0;         // of the largest statement
  uint64_t value_bytes = 0;  // of the longest value
  uint64_t columns = 0;      // of the widest table, beside the usual ones
  uint64_t repeats = 0;      // of one kind of statement, in a row
  uint64_t generations = 0;

  static Scale small() { return {.is_varied = true}; }
  // Consecutive turns go through all extremes, so that even a short run misses none.
  static Scale draw(Random& random, uint64_t turn);

  bool is_large() const { return tables + rows + value_bytes + columns + repeats > 0; }
  // Whether each statement takes long, as the client reads the whole table around it.
  bool has_large_tables() const;
};

// From 1 to `limit`. Every power of two is as likely to be near, and those that end a byte, a
// sector, a page or an integer type more so.
uint64_t near_a_boundary(Random& random, uint64_t limit);

}  // namespace recount::torture

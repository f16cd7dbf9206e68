#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/engine.h"

// Transportable tables. An export of table t is two files in the data directory's `export` folder:
// t.ibd with its columns and rows, and t.cfg with its counter.
namespace recount::engine {

struct Exported {
  std::vector<Row> rows;
  std::optional<uint64_t> next;  // none without a .cfg file
};

// Durable on return. A crash never leaves one export's counter beside another's rows.
void export_table(Engine& engine, const Table& table, Transaction& transaction);

// Throws 1812 if there is no export, and 1808 if it is of other columns or damaged.
Exported read_export(Engine& engine, const Table& table);

}  // namespace recount::engine

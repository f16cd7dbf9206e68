#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>

#include "dictionary/store.h"
#include "redo/record.h"

namespace recount::dictionary {

// Where a checkpoint puts a table's counter.
enum class CounterHome {
  definition,  // in the record that defines the table
  root,        // in a record of its own, the first of the table's rows
};

struct Table {
  redo::TableDefinition definition;
  redo::Counter counter;

  friend bool operator==(const Table&, const Table&) = default;
  RECOUNT_FIELDS(definition, counter)
};

// All but the rows. It is small, and kept in memory whole.
struct Catalog {
  std::map<TableId, Table> tables;
  uint64_t ids_used = 0;  // no table or space has had a higher id

  friend bool operator==(const Catalog&, const Catalog&) = default;
  RECOUNT_FIELDS(tables, ids_used)
};

// Every key of a space's rows starts with this, and is longer.
std::string space_prefix(SpaceId space);

// What the engine keeps in a Store: the catalog, the rows, and the redo position that they reflect.
// Every value carries a checksum of itself and its key, since LMDB has none.
// Any thread may read rows, alongside one that checkpoints.
class Dictionary {
 public:
  // Reads and checks the catalog. With Access::create, first writes an empty one.
  Dictionary(const Backend& backend, std::string directory, Access access);

  Lsn position() const { return position_; }
  const Catalog& catalog() const { return catalog_; }

  std::optional<std::string> get(std::string_view key);
  void scan(const Range& range, Direction direction, const Visitor& visit);

  // Writes `rows` and what has changed in the catalog, as one atomic and durable batch. Rows of
  // spaces that no table has any more are removed.
  void checkpoint(Lsn position, const Catalog& catalog, const redo::Writes& rows, CounterHome home);

  // What was read need not be on disk, after a kill or a failed sync. Now it is.
  void make_durable();

 private:
  void load();
  void commit(Batch& batch, Lsn position, const Catalog& catalog);
  std::string_view verify(std::string_view key, std::string_view value) const;
  [[noreturn]] void damaged(std::string_view why) const;

  const std::string directory_;
  const std::unique_ptr<Store> store_;
  Lsn position_;
  Catalog catalog_;
};

}  // namespace recount::dictionary

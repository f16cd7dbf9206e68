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

// A space's keys start with its prefix and then a slot. Slot 0 holds the rows, and slot i + 1 the
// entries of index i.
constexpr size_t kRowSlot = 0;
constexpr size_t kSlotPrefixBytes = 10;
std::string space_prefix(SpaceId space);
std::string slot_prefix(SpaceId space, size_t slot);

// What the engine keeps in a Store: the catalog, the rows, and the redo position that they reflect.
// Every value carries a checksum of itself and its key, since LMDB has none.
// Any thread may read rows, alongside one that checkpoints.
class Dictionary {
 public:
  // Reads and checks the catalog. With Access::create, first writes an empty one. With
  // Access::write, no file changes until make_durable(), which has to come before any checkpoint.
  Dictionary(const Backend& backend, std::string directory, Access access,
             uint64_t first_number = 0);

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
  uint64_t digest_of(const Catalog& catalog, const redo::Writes& rows);
  void commit(Batch& batch, Lsn position, const Catalog& catalog, const redo::Writes& rows);
  std::string_view verify(std::string_view key, std::string_view value) const;
  [[noreturn]] void damaged(std::string_view why) const;

  const Backend& backend_;
  const std::string directory_;
  std::unique_ptr<Store> store_;
  Lsn position_;
  Catalog catalog_;
};

}  // namespace recount::dictionary

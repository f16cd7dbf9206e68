#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <optional>

#include "engine/counter.h"
#include "engine/schema.h"
#include "engine/sql_error.h"
#include "engine/transaction.h"

namespace recount::engine {

struct StoredRow {
  std::string key;
  Row row;
};

// The row that stands in the way of another.
struct Conflict {
  size_t index;
  std::string key;
};

// The values that one integer column can have in the rows that are looked for.
struct Bounds {
  size_t column;
  Int128 low;
  Int128 high;
};

// A table's rows and indexes, in keys and values. Its definition never changes: DDL makes a new
// Table. Safe to call from any thread, each with its own transaction.
class Table {
 public:
  using RowVisitor = std::function<bool(std::string_view key, Row&& row)>;

  // `counter` is null if the schema has no AUTO_INCREMENT column.
  Table(TableId id, redo::TableDefinition definition, std::shared_ptr<Counter> counter);

  TableId id() const { return id_; }
  const redo::TableDefinition& definition() const { return definition_; }
  const std::string& name() const { return definition_.name; }
  const Schema& schema() const { return schema_; }
  const std::shared_ptr<Counter>& counter() const { return counter_; }
  std::optional<size_t> auto_column() const { return auto_column_; }

  // The row's AUTO_INCREMENT value; 0 if that is not positive, or there is none.
  uint64_t id_of(const Row& row) const;
  uint64_t largest_id(Transaction& transaction) const;

  // In the order of the primary key, unless `bounds` pins the first column of another index.
  // Rows outside the bounds may be visited too. The visitor must not use the transaction.
  void scan(Transaction& transaction, const std::optional<Bounds>& bounds,
            dictionary::Direction direction, const RowVisitor& visit) const;
  bool is_ordered_by(size_t column) const;
  bool can_seek(const Bounds& bounds) const { return index_for(bounds).has_value(); }

  // The rows that one index leads to, in its order.
  std::vector<StoredRow> read_through(Transaction& transaction, size_t index) const;
  // Where rows and indexes disagree, in words. Nobody may write to the table meanwhile.
  std::vector<std::string> check(Transaction& transaction) const;

  // Waits for the row's lock. Nothing if the row has gone meanwhile.
  std::optional<Row> lock_row(Transaction& transaction, const std::string& key) const;

  // On a conflict these change nothing. `old` has been locked.
  std::optional<Conflict> insert(Transaction& transaction, const Row& row) const;
  std::optional<Conflict> update(Transaction& transaction, const StoredRow& old,
                                 const Row& row) const;
  void erase(Transaction& transaction, const StoredRow& old) const;

  SqlError duplicate_error(const Conflict& conflict, const Row& row) const;

 private:
  struct Entry {
    size_t index;
    std::string key;
  };

  bool is_stored(size_t index) const;
  std::optional<size_t> index_for(const Bounds& bounds) const;
  std::map<std::string, std::string> read_slot(Transaction& transaction, size_t slot) const;
  std::string row_key(const Row& row) const;
  std::string new_hidden_key(Transaction& transaction) const;
  std::vector<Entry> index_entries(const Row& row, const std::string& key) const;
  std::optional<Conflict> store(Transaction& transaction, std::string key, const Row& row) const;
  Row decode(std::string_view bytes) const;

  const TableId id_;
  const redo::TableDefinition definition_;
  const Schema schema_;
  const std::optional<size_t> auto_column_;
  const std::shared_ptr<Counter> counter_;

  // The last row number given out in a table with no primary key.
  mutable std::once_flag hidden_read_;
  mutable std::atomic<uint64_t> hidden_ = 0;
};

}  // namespace recount::engine

#pragma once

#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "base/ids.h"

namespace recount::redo {

// A table's highest logged value. Of two counters the greater is the later: a higher version
// replaces, and an equal one takes the maximum.
struct Counter {
  Version version;
  uint64_t value = 0;

  friend auto operator<=>(const Counter&, const Counter&) = default;
  RECOUNT_FIELDS(version, value)
};

// Belongs to no transaction, and is never undone.
struct CounterRecord {
  TableId table;
  Counter counter;

  friend bool operator==(const CounterRecord&, const CounterRecord&) = default;
  RECOUNT_FIELDS(table, counter)
};

struct TableDefinition {
  std::string name;
  SpaceId space;
  std::string schema;  // only the engine looks inside

  friend bool operator==(const TableDefinition&, const TableDefinition&) = default;
  RECOUNT_FIELDS(name, space, schema)
};

// Dictionary keys and their new values; no value means that the key is removed.
using Writes = std::map<std::string, std::optional<std::string>, std::less<>>;

// A whole transaction or DDL statement. Nothing uncommitted is ever logged.
struct CommitRecord {
  std::map<TableId, std::optional<TableDefinition>> tables;  // no definition: dropped
  std::vector<CounterRecord> resets;
  Writes rows;

  friend bool operator==(const CommitRecord&, const CommitRecord&) = default;
  RECOUNT_FIELDS(tables, resets, rows)
};

using Record = std::variant<CounterRecord, CommitRecord>;

void append_record(std::string& payload, const CounterRecord& record);
void append_record(std::string& payload, const CommitRecord& record);
std::vector<Record> decode_records(std::string_view payload);

}  // namespace recount::redo

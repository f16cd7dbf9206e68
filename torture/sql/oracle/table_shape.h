#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace recount::torture {

// Where a server keeps a table, which decides what a crash may do to it. Images store the numbers.
enum class Storage : uint8_t {
  logged = 0,      // in the server's own log, with all that takes part in transactions
  own_log = 1,     // Aria: each statement is durable by itself
  unsynced = 2,    // MyISAM: written at the end of each statement, and never synced
  unlogged = 3,    // emptied by a crash, and kept by a clean stop
  memory = 4,      // emptied by any restart
  unpromised = 5,  // any crash may damage it
};

// A table's definition, as its database's catalog gives it. Images store it.
struct TableShape {
  struct Column {
    std::string name;
    std::string type;  // in lower case: "int(11) unsigned"
    bool nullable = true;
    std::optional<std::string> default_text;
    bool is_id = false;        // the database generates its values
    bool is_computed = false;  // from other columns

    // It is worked out when it is read, and so may follow the clock.
    bool is_virtual() const { return is_computed && !default_text; }
    // Of an integer type; nothing for any other.
    std::optional<uint64_t> maximum() const;
    bool is_unsigned() const { return type.find("unsigned") != std::string::npos; }
    // How many characters it keeps just as they are given; 0 unless it is VARCHAR or a TEXT.
    uint64_t text_length() const;
    // Whether it is of a type that a write may set to the time, unasked.
    bool may_follow_the_clock() const;

    friend bool operator==(const Column&, const Column&) = default;
    RECOUNT_FIELDS(name, type, nullable, default_text, is_id, is_computed)
  };
  struct Key {
    std::string name;
    bool unique = false;
    std::vector<std::string> columns;
    bool is_partial = false;  // it holds only the start of a value, or only some rows

    friend bool operator==(const Key&, const Key&) = default;
    RECOUNT_FIELDS(name, unique, columns, is_partial)
  };

  // Where the values of the id come from.
  struct Counter {
    enum class Source : uint8_t {
      table = 0,     // a counter of the table's own
      rows = 1,      // one more than the largest row, as in SQLite without AUTOINCREMENT
      sequence = 2,  // this is a sequence, and has no rows
      none = 3,      // there is no id, or it is drawn from `sequence`
    };

    Source source = Source::table;
    std::string sequence;
    uint64_t step = 1;
    uint64_t cache = 1;  // values that it takes at a time
    uint64_t slack = 0;  // values that a crash may skip beyond those
    uint64_t maximum = UINT64_MAX;

    friend bool operator==(const Counter&, const Counter&) = default;
    RECOUNT_FIELDS(source, sequence, step, cache, slack, maximum)
  };

  std::vector<Column> columns;
  std::vector<Key> keys;

  // Only an inspector fills these in.
  Storage storage = Storage::logged;
  Counter counter;
  std::string database;  // if it is not the usual one, and so is a part of the table's name
  std::string sort;      // in words: "a partitioned InnoDB table"
  std::string options;   // the rest of the definition, such as its partitions

  std::optional<size_t> find(const std::string& column) const;
  std::optional<size_t> id_position() const;
  uint64_t id_maximum() const;  // 0 if there is no id
  std::vector<std::string> names() const;

  // Keys on computed or hidden columns become partial: no statement can give them a value.
  void mark_keys_on_computed_columns();

  // All of it in one line, with the keys in the order of their text.
  std::string text() const;
  bool is_like(const TableShape& other) const { return *this == other || text() == other.text(); }

  friend bool operator==(const TableShape&, const TableShape&) = default;
  RECOUNT_FIELDS(columns, keys, storage, counter, database, sort, options)
};

}  // namespace recount::torture

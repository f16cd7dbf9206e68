#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "engine/value.h"

namespace recount::engine {

// Stored in the dictionary: the numbers must not change.
enum class Type : uint8_t {
  integer = 0,
  decimal = 1,
  floating = 2,
  text = 3,
  binary = 4,
  date = 5,
  datetime = 6,
  time = 7,
  choice = 8,  // ENUM
};

struct Column {
  std::string name;
  Type type = Type::integer;
  std::string declared;  // as SHOW CREATE TABLE prints it: "int(11) unsigned"
  uint64_t size = 0;     // integer: bits; decimal: digits; text: characters; binary: bytes
  uint8_t scale = 0;     // digits after the point
  bool is_unsigned = false;
  bool case_sensitive = false;
  std::vector<std::string> choices;

  bool nullable = true;
  bool auto_increment = false;
  std::optional<std::string> default_text;
  bool defaults_to_now = false;
  bool updates_to_now = false;
  std::string comment;

  std::string collation;  // of a text column; empty if it was defined in format 1
  bool pads = true;       // trailing spaces are ignored; follows from the collation

  // Sets the collation, and what follows from it.
  void collate_by(const std::string& chosen);

  bool is_string() const { return type == Type::text || type == Type::binary; }
  bool is_numeric() const {
    return type == Type::integer || type == Type::decimal || type == Type::floating;
  }
  // BIT is an unsigned integer that takes a string as its bytes.
  bool is_bits() const { return declared.starts_with("bit"); }

  // Of an integer column.
  Int128 minimum() const { return is_unsigned ? 0 : -(Int128{1} << (size - 1)); }
  Int128 maximum() const { return (Int128{1} << (is_unsigned ? size : size - 1)) - 1; }

  friend bool operator==(const Column&, const Column&) = default;
  RECOUNT_FIELDS(name, type, declared, size, scale, is_unsigned, case_sensitive, choices, nullable,
                 auto_increment, default_text, defaults_to_now, updates_to_now, comment)
};

struct Index {
  enum class Kind : uint8_t { primary = 0, unique = 1, plain = 2 };
  struct Part {
    size_t column = 0;
    uint64_t prefix = 0;  // in characters; 0 for all

    friend bool operator==(const Part&, const Part&) = default;
    RECOUNT_FIELDS(column, prefix)
  };

  std::string name;
  Kind kind = Kind::plain;
  std::vector<Part> parts;

  friend bool operator==(const Index&, const Index&) = default;
  RECOUNT_FIELDS(name, kind, parts)
};

struct Schema {
  static constexpr size_t kMaxIndexes = 64;

  std::vector<Column> columns;
  std::vector<Index> indexes;  // in the order in which duplicates are looked for
  std::string comment;
  bool discarded = false;  // between DISCARD and IMPORT TABLESPACE

  // Format 2 has these. A table from format 1 has no database, and is in whichever is in use.
  std::string database;
  std::string collation;      // for columns that name none
  uint64_t dormant_next = 1;  // MyISAM keeps a counter for a table that has no column to use it

  std::optional<size_t> find_column(std::string_view name) const;
  size_t column(std::string_view name) const;  // knows _rowid, and throws 1054
  std::optional<size_t> find_index(std::string_view name) const;
  std::optional<size_t> auto_column() const;
  bool has_primary_key() const;
  // The key that InnoDB keeps the rows in: the primary one, or a unique one that could be.
  const Index* clustering_key() const;

  // Decodes a stored schema, and refuses one that the engine could not have made.
  static Schema read(std::string_view bytes);
  std::string write() const;

  // Those of format 1, here and in Column. write() puts the later ones after them.
  RECOUNT_FIELDS(columns, indexes, comment, discarded)
};

}  // namespace recount::engine

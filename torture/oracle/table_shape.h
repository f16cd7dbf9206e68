#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace recount::torture {

// A table's definition, as its database's catalog gives it. Images store it.
struct TableShape {
  struct Column {
    std::string name;
    std::string type;  // in lower case: "int(11) unsigned"
    bool nullable = true;
    std::optional<std::string> default_text;
    bool is_id = false;  // the database generates its values

    // Of an integer type; nothing for any other.
    std::optional<uint64_t> maximum() const;
    bool is_unsigned() const { return type.find("unsigned") != std::string::npos; }
    // How many characters it keeps just as they are given; 0 unless it is VARCHAR or a TEXT.
    uint64_t text_length() const;
    // Whether it is of a type that a write may set to the time, unasked.
    bool may_follow_the_clock() const;

    friend bool operator==(const Column&, const Column&) = default;
    RECOUNT_FIELDS(name, type, nullable, default_text, is_id)
  };
  struct Key {
    std::string name;
    bool unique = false;
    std::vector<std::string> columns;
    bool is_partial = false;  // it holds only the start of a value, or only some rows

    friend bool operator==(const Key&, const Key&) = default;
    RECOUNT_FIELDS(name, unique, columns, is_partial)
  };

  std::vector<Column> columns;
  std::vector<Key> keys;

  std::optional<size_t> find(const std::string& column) const;
  std::optional<size_t> id_position() const;
  uint64_t id_maximum() const;  // 0 if there is no id
  std::vector<std::string> names() const;

  // All of it in one line, with the keys in the order of their text.
  std::string text() const;
  bool is_like(const TableShape& other) const { return *this == other || text() == other.text(); }

  friend bool operator==(const TableShape&, const TableShape&) = default;
  RECOUNT_FIELDS(columns, keys)
};

}  // namespace recount::torture

#pragma once

#include <compare>
#include <string>

namespace recount::sql {

struct TableName {
  std::string name;
  std::string database;  // empty: the one in use

  friend auto operator<=>(const TableName&, const TableName&) = default;
};

}  // namespace recount::sql

#pragma once

#include <cstdint>
#include <string>

#include "engine/server.h"
#include "engine/value.h"

namespace recount::sql {

// A value of the variable sql_mode: a set of names, each of which is also a bit of a number.
class SqlMode {
 public:
  // Those that the engine acts on, with the servers' numbers for their bits.
  enum class Flag : uint8_t {
    pipes_as_concat = 1,
    ansi_quotes = 2,
    no_auto_value_on_zero = 19,
    strict_trans_tables = 21,
    strict_all_tables = 22,
    no_zero_in_date = 23,
    no_zero_date = 24,
    error_for_division_by_zero = 26,
  };

  SqlMode() = default;
  // From a number, or names with commas. A name that stands for several is spelled out as `server`
  // does. Throws 1231, or 1235 for a mode that the engine cannot honour.
  SqlMode(const engine::Value& value, const engine::Server& server);

  bool has(Flag flag) const { return ((bits_ >> static_cast<int>(flag)) & 1) != 0; }
  bool is_strict() const { return has(Flag::strict_trans_tables) || has(Flag::strict_all_tables); }
  std::string text() const;

 private:
  uint64_t bits_ = 0;
};

}  // namespace recount::sql

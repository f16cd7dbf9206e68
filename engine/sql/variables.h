#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "engine/coercion.h"
#include "engine/engine.h"
#include "engine/server.h"
#include "engine/sql/syntax/ast.h"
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

// One connection's system variables. Names are in lower case.
class Variables {
 public:
  explicit Variables(engine::Engine& engine);               // the global values
  static Variables built_in(const engine::Engine& engine);  // as they are before any SET GLOBAL

  const engine::Value& get(const std::string& name) const;
  void set(const std::string& name, const engine::Value& value);
  const std::map<std::string, engine::Value>& all() const { return values_; }

  // What the values mean to the engine.
  engine::Grid grid() const { return grid_; }
  bool autocommit() const { return autocommit_; }
  SqlMode mode() const { return mode_; }
  bool zero_asks_for_value() const { return !mode_.has(SqlMode::Flag::no_auto_value_on_zero); }
  engine::ZeroDates zero_dates() const;
  Syntax syntax() const;
  bool literals_pad() const { return literals_pad_; }
  uint64_t lock_wait_ms() const { return lock_wait_ms_; }
  std::optional<uint64_t> insert_id() const { return insert_id_; }

 private:
  Variables(const engine::Options& options, const engine::Server& server);
  engine::Value checked(const std::string& name, const engine::Value& value) const;
  void interpret();

  const engine::Options* options_;
  const engine::Server* server_;
  std::map<std::string, engine::Value> values_;
  engine::Grid grid_;
  bool autocommit_ = true;
  SqlMode mode_;
  bool literals_pad_ = true;
  uint64_t lock_wait_ms_ = 0;
  std::optional<uint64_t> insert_id_;
};

}  // namespace recount::sql

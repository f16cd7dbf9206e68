#pragma once

#include <map>
#include <optional>
#include <string>

#include "engine/coercion.h"
#include "engine/engine.h"
#include "engine/sql/sql_mode.h"
#include "engine/sql/syntax/ast.h"

namespace recount::sql {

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

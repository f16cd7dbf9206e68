#pragma once

#include <map>
#include <optional>
#include <string>

#include "engine/grid.h"
#include "engine/options.h"
#include "engine/value.h"

namespace recount::sql {

// One connection's system variables. Names are in lower case.
class Variables {
 public:
  explicit Variables(const engine::Options& options);

  const engine::Value& get(const std::string& name) const;
  void set(const std::string& name, const engine::Value& value);
  void set_default(const std::string& name);
  const std::map<std::string, engine::Value>& all() const { return values_; }

  // What the values mean to the engine.
  engine::Grid grid() const { return grid_; }
  bool autocommit() const { return autocommit_; }
  bool strict() const { return strict_; }
  bool zero_asks_for_value() const { return zero_asks_for_value_; }
  uint64_t lock_wait_ms() const { return lock_wait_ms_; }
  std::optional<uint64_t> insert_id() const { return insert_id_; }

 private:
  engine::Value checked(const std::string& name, const engine::Value& value) const;
  void interpret();

  const engine::Options* options_;
  std::map<std::string, engine::Value> values_;
  engine::Grid grid_;
  bool autocommit_ = true;
  bool strict_ = true;
  bool zero_asks_for_value_ = true;
  uint64_t lock_wait_ms_ = 0;
  std::optional<uint64_t> insert_id_;
};

}  // namespace recount::sql

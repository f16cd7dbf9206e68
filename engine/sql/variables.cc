#include "engine/sql/variables.h"

#include <algorithm>

#include "base/text.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

using engine::Code;
using engine::Int128;
using engine::Value;

std::map<std::string, Value> defaults(const engine::Options& options) {
  const Value one = Value::integer(1);
  return {
      {"auto_increment_increment", one},
      {"auto_increment_offset", one},
      {"autocommit", one},
      {"insert_id", Value::integer(0)},
      {"innodb_lock_wait_timeout", Value::integer(options.lock_wait_ms / 1000)},
      {"sql_mode", Value::string("STRICT_TRANS_TABLES")},
      // Fixed when the engine starts.
      {"innodb_autoinc_lock_mode", Value::integer(static_cast<int>(*options.lock_mode))},
      {"innodb_flush_log_at_trx_commit", Value::integer(static_cast<int>(options.flush_at_commit))},
      // Dumps and clients set these. They are remembered, and change nothing.
      {"character_set_client", Value::string("utf8mb4")},
      {"character_set_results", Value::string("utf8mb4")},
      {"collation_connection", Value::string("utf8mb4_general_ci")},
      {"foreign_key_checks", one},
      {"information_schema_stats_expiry", Value::integer(0)},
      {"sql_log_bin", one},
      {"sql_notes", one},
      {"time_zone", Value::string("+00:00")},
      {"unique_checks", one},
  };
}

[[noreturn]] void refuse_value(const std::string& name, const Value& value) {
  refuse(Code::bad_variable_value, "Variable '{}' can't be set to the value of '{}'", name,
         value.to_string());
}

}  // namespace

Variables::Variables(const engine::Options& options)
    : options_(&options), values_(defaults(options)) {
  interpret();
}

const Value& Variables::get(const std::string& name) const {
  const auto found = values_.find(name);
  if (found == values_.end()) refuse(Code::unknown_variable, "Unknown system variable '{}'", name);
  return found->second;
}

void Variables::set(const std::string& name, const Value& value) {
  get(name);
  values_[name] = checked(name, value);
  interpret();
}

void Variables::set_default(const std::string& name) { set(name, defaults(*options_)[name]); }

Value Variables::checked(const std::string& name, const Value& value) const {
  const auto clamped = [&](Int128 low, Int128 high) {
    if (value.number() == nullptr || value.number()->scale != 0) refuse_value(name, value);
    return Value::integer(std::clamp(value.number()->units, low, high));
  };
  if (name.starts_with("auto_increment_")) return clamped(1, 65'535);
  if (name == "insert_id") return clamped(0, engine::kExhausted);
  if (name == "innodb_lock_wait_timeout") return clamped(0, 1 << 30);
  if (name.starts_with("innodb_")) {
    engine::refuse_unsupported(fmt::format("setting {} in SQL; give it as an option", name));
  }
  if (name != "autocommit" && name != "sql_mode") return value;
  const std::string word = to_upper(value.to_string());
  if (name == "autocommit") {
    if (word != "0" && word != "1" && word != "ON" && word != "OFF") refuse_value(name, value);
    return Value::integer(word == "1" || word == "ON" ? 1 : 0);
  }
  if (value.text() == nullptr) refuse_value(name, value);
  // These would change how statements are read.
  for (const char* mode : {"ANSI", "NO_BACKSLASH_ESCAPES", "PIPES_AS_CONCAT", "ORACLE"}) {
    if (word.find(mode) != std::string::npos) {
      engine::refuse_unsupported(fmt::format("the sql_mode {}", mode));
    }
  }
  return Value::string(word);
}

void Variables::interpret() {
  const auto number = [&](const char* name) {
    return static_cast<uint64_t>(values_[name].to_number().units);
  };
  const std::string mode = values_["sql_mode"].to_string();
  const auto has_mode = [&](const char* part) { return mode.find(part) != std::string::npos; };
  grid_ = {number("auto_increment_increment"), number("auto_increment_offset")};
  autocommit_ = number("autocommit") != 0;
  strict_ = has_mode("STRICT_") || has_mode("TRADITIONAL");
  zero_asks_for_value_ = !has_mode("NO_AUTO_VALUE_ON_ZERO");
  insert_id_ = number("insert_id") != 0 ? std::optional(number("insert_id")) : std::nullopt;
  // An engine that must never wait, because one thread runs all connections, stays that way.
  const uint64_t wait_s = number("innodb_lock_wait_timeout");
  const bool as_started = options_->lock_wait_ms == 0 || wait_s == options_->lock_wait_ms / 1000;
  lock_wait_ms_ = as_started ? options_->lock_wait_ms : wait_s * 1000;
}

}  // namespace recount::sql

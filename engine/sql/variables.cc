// A connection's system variables: their defaults, the values that each takes, and what those mean
// to the engine. sql_mode is a set of names, and has a class of its own.

#include "engine/sql/variables.h"

#include <algorithm>
#include <array>

#include "base/text.h"
#include "engine/collation.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

// In the order of their bits. From 32 on, the servers number them differently.
constexpr auto kNames = std::to_array<std::string_view>({"REAL_AS_FLOAT",
                                                         "PIPES_AS_CONCAT",
                                                         "ANSI_QUOTES",
                                                         "IGNORE_SPACE",
                                                         "IGNORE_BAD_TABLE_OPTIONS",
                                                         "ONLY_FULL_GROUP_BY",
                                                         "NO_UNSIGNED_SUBTRACTION",
                                                         "NO_DIR_IN_CREATE",
                                                         "POSTGRESQL",
                                                         "ORACLE",
                                                         "MSSQL",
                                                         "DB2",
                                                         "MAXDB",
                                                         "NO_KEY_OPTIONS",
                                                         "NO_TABLE_OPTIONS",
                                                         "NO_FIELD_OPTIONS",
                                                         "MYSQL323",
                                                         "MYSQL40",
                                                         "ANSI",
                                                         "NO_AUTO_VALUE_ON_ZERO",
                                                         "NO_BACKSLASH_ESCAPES",
                                                         "STRICT_TRANS_TABLES",
                                                         "STRICT_ALL_TABLES",
                                                         "NO_ZERO_IN_DATE",
                                                         "NO_ZERO_DATE",
                                                         "ALLOW_INVALID_DATES",
                                                         "ERROR_FOR_DIVISION_BY_ZERO",
                                                         "TRADITIONAL",
                                                         "NO_AUTO_CREATE_USER",
                                                         "HIGH_NOT_PRECEDENCE",
                                                         "NO_ENGINE_SUBSTITUTION",
                                                         "PAD_CHAR_TO_FULL_LENGTH",
                                                         "EMPTY_STRING_IS_NULL",
                                                         "SIMULTANEOUS_ASSIGNMENT",
                                                         "TIME_ROUND_FRACTIONAL",
                                                         "TIME_TRUNCATE_FRACTIONAL"});

[[noreturn]] void refuse_value(std::string_view text) {
  refuse(engine::Code::bad_variable_value, "Variable 'sql_mode' can't be set to the value of '{}'",
         text);
}

uint64_t bits_of(std::string_view names) {
  uint64_t bits = 0;
  for (const std::string& name : split(to_upper(names), ',')) {
    if (trim(name).empty()) continue;
    const auto* found = std::find(kNames.begin(), kNames.end(), trim(name));
    if (found == kNames.end()) refuse_value(name);
    bits |= uint64_t{1} << (found - kNames.begin());
  }
  return bits;
}

uint64_t spelled_out(uint64_t bits, const engine::Server& server) {
  if ((bits & bits_of("ANSI")) != 0) {
    bits |= bits_of("REAL_AS_FLOAT,PIPES_AS_CONCAT,ANSI_QUOTES,IGNORE_SPACE");
    if (!server.is_mariadb) bits |= bits_of("ONLY_FULL_GROUP_BY");
  }
  if ((bits & bits_of("POSTGRESQL,MSSQL,DB2,MAXDB")) != 0) {
    bits |= bits_of(
        "PIPES_AS_CONCAT,ANSI_QUOTES,IGNORE_SPACE,NO_KEY_OPTIONS,NO_TABLE_OPTIONS,"
        "NO_FIELD_OPTIONS");
  }
  if ((bits & bits_of("TRADITIONAL")) != 0) {
    bits |= bits_of(
        "STRICT_TRANS_TABLES,STRICT_ALL_TABLES,NO_ZERO_IN_DATE,NO_ZERO_DATE,"
        "ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION");
    bits |= bits_of("NO_AUTO_CREATE_USER") & bits_of(server.sql_mode);
  }
  return bits;
}

using engine::Code;
using engine::Int128;
using engine::Value;

std::map<std::string, Value> defaults(const engine::Options& options,
                                      const engine::Server& server) {
  const Value one = Value::integer(1);
  return {
      {"auto_increment_increment", one},
      {"auto_increment_offset", one},
      {"autocommit", one},
      {"insert_id", Value::integer(0)},
      {"innodb_lock_wait_timeout", Value::integer(options.lock_wait_ms / 1000)},
      {"old_alter_table", Value::integer(0)},
      {"sql_mode", Value::string(std::string(server.sql_mode))},
      {"collation_connection", Value::string(std::string(server.collation))},
      // Fixed when the engine starts.
      {"innodb_autoinc_lock_mode", Value::integer(static_cast<int>(*options.lock_mode))},
      {"innodb_flush_log_at_trx_commit", Value::integer(static_cast<int>(options.flush_at_commit))},
      {"version", Value::string(fmt::format("{}-recount", server.version))},
      {"version_comment", Value::string("recount's built-in engine")},
      // Dumps and clients set these. They are remembered, and change nothing.
      {"character_set_client", Value::string("utf8mb4")},
      {"character_set_results", Value::string("utf8mb4")},
      {"character_set_connection", Value::string("utf8mb4")},
      {"default_storage_engine", Value::string("")},
      {"sql_auto_is_null", Value::integer(0)},
      {"sql_quote_show_create", one},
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

SqlMode::SqlMode(const engine::Value& value, const engine::Server& server) {
  if (const engine::Number* number = value.number()) {
    if (number->scale != 0 || number->units < 0 || number->units >> kNames.size() != 0)
      refuse_value(value.to_string());
    bits_ = static_cast<uint64_t>(number->units);
  } else {
    bits_ = bits_of(value.to_string());
  }
  bits_ = spelled_out(bits_, server);
  // The first would change where a script's statements end, and the second is another language.
  for (const std::string_view name : {"NO_BACKSLASH_ESCAPES", "ORACLE"}) {
    if ((bits_ & bits_of(name)) != 0)
      engine::refuse_unsupported(fmt::format("the sql_mode {}", name));
  }
}

std::string SqlMode::text() const {
  std::vector<std::string> names;
  for (size_t bit = 0; bit < kNames.size(); ++bit) {
    if (((bits_ >> bit) & 1) != 0) names.emplace_back(kNames[bit]);
  }
  return join(names, ",");
}

Variables::Variables(const engine::Options& options, const engine::Server& server)
    : options_(&options), server_(&server), values_(defaults(options, server)) {}

Variables::Variables(engine::Engine& engine) : Variables(engine.options(), engine.policy().server) {
  const std::lock_guard lock(engine.globals().mutex);
  for (const auto& [name, value] : engine.globals().variables) values_[name] = value;
  interpret();
}

Variables Variables::built_in(const engine::Engine& engine) {
  Variables variables(engine.options(), engine.policy().server);
  variables.interpret();
  return variables;
}

engine::ZeroDates Variables::zero_dates() const {
  return {.whole = !mode_.has(SqlMode::Flag::no_zero_date),
          .in_part = !mode_.has(SqlMode::Flag::no_zero_in_date)};
}

Syntax Variables::syntax() const {
  return {.ansi_quotes = mode_.has(SqlMode::Flag::ansi_quotes),
          .pipes_concatenate = mode_.has(SqlMode::Flag::pipes_as_concat)};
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
  if (name.starts_with("version"))
    refuse(Code::read_only_variable, "Variable '{}' is a read only variable", name);
  if (name == "sql_mode") return Value::string(SqlMode(value, *server_).text());
  if (name != "autocommit" && name != "old_alter_table" && name != "sql_auto_is_null") return value;
  const std::string word = to_upper(value.to_string());
  if (word != "0" && word != "1" && word != "ON" && word != "OFF") refuse_value(name, value);
  return Value::integer(word == "1" || word == "ON" ? 1 : 0);
}

void Variables::interpret() {
  const auto number = [&](const char* name) {
    return static_cast<uint64_t>(values_[name].to_number().units);
  };
  grid_ = {number("auto_increment_increment"), number("auto_increment_offset")};
  autocommit_ = number("autocommit") != 0;
  mode_ = SqlMode(values_["sql_mode"], *server_);
  literals_pad_ = engine::is_padding_collation(values_["collation_connection"].to_string());
  insert_id_ = number("insert_id") != 0 ? std::optional(number("insert_id")) : std::nullopt;
  // An engine that must never wait, because one thread runs all connections, stays that way.
  const uint64_t wait_s = number("innodb_lock_wait_timeout");
  const bool as_started = options_->lock_wait_ms == 0 || wait_s == options_->lock_wait_ms / 1000;
  lock_wait_ms_ = as_started ? options_->lock_wait_ms : wait_s * 1000;
}

}  // namespace recount::sql

#pragma once

#include <cstdint>
#include <optional>

#include "engine/schema.h"
#include "engine/sql_error.h"

namespace recount::engine {

struct Coerced {
  Value value;                      // the nearest that fits
  std::optional<SqlError> problem;  // fails a strict statement, and is a warning otherwise
};

// Which dates with zeros the sql_mode allows.
struct ZeroDates {
  bool whole = true;    // 0000-00-00
  bool in_part = true;  // 2026-00-00
};

// Turns a value into what the column stores. NULL stays NULL.
Coerced coerce(const Column& column, const Value& value, ZeroDates zeros = {});

Value default_value(const Column& column);  // of one that has a default text; not yet coerced

// What a NOT NULL column holds when a statement that is not strict gives it nothing usable.
Value zero_value(const Column& column);

std::string format_time(int64_t unix_seconds);  // "2026-01-31 23:59:59", in UTC

}  // namespace recount::engine

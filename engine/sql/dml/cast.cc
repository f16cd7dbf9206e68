// CAST and CONVERT. The parser gives the type as a second argument, and its sizes after that.

#include <algorithm>

#include "base/text.h"
#include "engine/coercion.h"
#include "engine/sql/dml/evaluate.h"

namespace recount::sql {
namespace {

using engine::Int128;

constexpr Int128 kTwoTo64 = Int128{1} << 64;

Value to_type(const engine::Column& column, const Value& value, Session& session) {
  engine::Coerced coerced = coerce(column, value, session.variables.zero_dates());
  if (!coerced.problem) return std::move(coerced.value);
  session.warn(*coerced.problem);
  return coerced.problem->code() == Code::wrong_value ? Value() : std::move(coerced.value);
}

}  // namespace

// A number is rounded and a string cut. Past 64 bits it stops at the end.
uint64_t to_64_bits(const Value& value) {
  const engine::Number number = value.to_number();
  const Int128 whole = value.text() != nullptr ? number.truncated() : number.rescaled(0).units;
  return static_cast<uint64_t>(std::clamp(whole, -kTwoTo64 / 2, kTwoTo64 - 1));
}

Value cast(const Row& a, Session& session) {
  using engine::Type;
  const std::string& type = a[1].text()->bytes;
  const auto size = [&](size_t index, uint64_t otherwise) {
    return index < a.size() ? to_64_bits(a[index]) : otherwise;
  };
  const auto scale = [&](size_t index, uint64_t most) {
    return static_cast<uint8_t>(std::min(size(index, 0), most));
  };
  if (type == "UNSIGNED") return Value::integer(to_64_bits(a[0]));
  if (type == "SIGNED") return Value::integer(static_cast<int64_t>(to_64_bits(a[0])));
  if (type == "CHAR")
    return Value::string(std::string(first_characters(a[0].to_string(), size(2, UINT64_MAX))));
  if (type == "BINARY") {
    std::string bytes = a[0].to_string();
    bytes.resize(std::min<uint64_t>(size(2, bytes.size()), kMaxStatementBytes));
    return Value(engine::Text{std::move(bytes), true});
  }
  engine::Column column{.name = "CAST", .type = Type::floating};
  if (type == "DECIMAL") {
    column = {.name = "CAST",
              .type = Type::decimal,
              .size = size(2, 10),
              .scale = scale(3, engine::Number::kMaxScale)};
  } else if (type != "DOUBLE" && type != "FLOAT") {
    column.type = type == "DATE" ? Type::date : type == "TIME" ? Type::time : Type::datetime;
    column.scale = scale(2, 6);
  }
  return to_type(column, a[0], session);
}

}  // namespace recount::sql

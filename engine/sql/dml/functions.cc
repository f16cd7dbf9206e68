// The operators and functions. Each is a row of kFunctions, and gets its arguments already
// evaluated.

#include <algorithm>
#include <array>

#include "base/text.h"
#include "engine/coercion.h"
#include "engine/collation.h"
#include "engine/sql/dml/evaluate.h"

namespace recount::sql {
namespace {

using engine::Int128;
using engine::Number;

constexpr size_t kAny = SIZE_MAX;
constexpr Int128 kTwoTo64 = Int128{1} << 64;

Value to_type(const engine::Column& column, const Value& value, Session& session) {
  engine::Coerced coerced = coerce(column, value, session.variables.zero_dates());
  if (!coerced.problem) return std::move(coerced.value);
  session.warn(*coerced.problem);
  return coerced.problem->code() == Code::wrong_value ? Value() : std::move(coerced.value);
}

// CAST and CONVERT. The parser gives the type as a second argument, and its sizes after that.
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
              .scale = scale(3, Number::kMaxScale)};
  } else if (type != "DOUBLE" && type != "FLOAT") {
    column.type = type == "DATE" ? Type::date : type == "TIME" ? Type::time : Type::datetime;
    column.scale = scale(2, 6);
  }
  return to_type(column, a[0], session);
}

Value truth(bool holds) { return Value::integer(holds ? 1 : 0); }

bool is_equal(const Value& a, const Value& b, Session& session) {
  return std::is_eq(compare(a, b, session.variables.literals_pad()));
}

template <class Holds>
Value comparison(const Row& a, Session& session) {
  const std::strong_ordering order = compare(a[0], a[1], session.variables.literals_pad());
  return truth(Holds()(std::is_lt(order) ? -1 : std::is_gt(order), 0));
}

// AND is decided by a false argument, and OR by a true one. Failing that, NULL is unknown.
template <bool Decisive>
Value logical(const Row& arguments, Session& /*session*/) {
  bool unknown = false;
  for (const Value& value : arguments) {
    if (!value.is_null() && value.is_true() == Decisive) return truth(Decisive);
    unknown = unknown || value.is_null();
  }
  return unknown ? Value() : truth(!Decisive);
}

Value is_in(const Row& a, Session& session) {
  if (a[0].is_null()) return {};
  const auto equals_first = [&](const Value& value) { return is_equal(a[0], value, session); };
  if (std::any_of(a.begin() + 1, a.end(), equals_first)) return truth(true);
  return std::find(a.begin(), a.end(), Value()) != a.end() ? Value() : truth(false);
}

Value between(const Row& a, Session& session) {
  const auto at_most = [&](const Value& low, const Value& high) {
    return low.is_null() || high.is_null() ? Value()
                                           : comparison<std::less_equal<>>({low, high}, session);
  };
  return logical<false>({at_most(a[1], a[0]), at_most(a[0], a[2])}, session);
}

Value like(const Row& a, Session& /*session*/) {
  const bool exact = a[0].text() != nullptr && a[0].text()->exact;
  return truth(engine::is_like(a[0].to_string(), a[1].to_string(), exact));
}

template <class Operation>
Value arithmetic(const Row& a, Session& /*session*/) {
  return Value(Operation()(a[0].to_number(), a[1].to_number()));
}

Value minus(const Row& a, Session& /*session*/) {
  return Value(a[0].to_number() + -a[1].to_number());
}

template <class Operation>
Value division(const Row& a, Session& session) {
  if (a[1].is_true()) return arithmetic<Operation>(a, session);
  if (!session.variables.mode().has(SqlMode::Flag::error_for_division_by_zero)) return {};
  if (session.stores_strictly) refuse(Code::division_by_zero, "Division by 0");
  session.warn({Code::division_by_zero, "Division by 0"});
  return {};
}

struct WholeQuotient {
  Number operator()(const Number& a, const Number& b) const {
    return {((a + -(a % b)) / b).truncated()};
  }
};

Value coalesce(const Row& a, Session& /*session*/) {
  const auto found = std::find_if(a.begin(), a.end(), [](const Value& v) { return !v.is_null(); });
  return found == a.end() ? Value() : *found;
}

bool is_less(const Value& a, const Value& b) { return std::is_lt(compare(a, b)); }

Value concatenate(const Row& arguments, Session& /*session*/) {
  std::string text;
  for (const Value& value : arguments) text += value.to_string();
  if (text.size() > kMaxStatementBytes) refuse(Code::statement_too_large, "A string is too large");
  return Value::string(std::move(text));
}

// With an argument it is set at once. A generated id replaces that when the statement ends.
Value last_insert_id(const Row& a, Session& session) {
  if (!a.empty()) session.last_insert_id = to_64_bits(a[0]);
  return !a.empty() && a[0].is_null() ? Value() : Value::integer(session.last_insert_id);
}

template <class Operation>
Value bitwise(const Row& a, Session& /*session*/) {
  return Value::integer(Operation()(to_64_bits(a[0]), to_64_bits(a[1])));
}

template <bool kLeft>
struct Shift {
  uint64_t operator()(uint64_t bits, uint64_t by) const {
    if (by >= 64) return 0;
    return kLeft ? bits << by : bits >> by;
  }
};

Value repeat(const Row& a, Session& /*session*/) {
  const std::string part = a[0].to_string();
  const Int128 times = part.empty() ? 0 : a[1].to_number().truncated();
  if (times > kMaxStatementBytes / std::max<size_t>(part.size(), 1))
    refuse(Code::statement_too_large, "A string is too large");
  std::string text;
  for (Int128 i = 0; i < times; ++i) text += part;
  return Value::string(std::move(text));
}

Value database(const Row& /*arguments*/, Session& session) {
  return session.database.empty() ? Value() : Value::string(session.database);
}

Value now(const Row& /*arguments*/, Session& session) { return session.now(); }

Value today(const Row& /*arguments*/, Session& session) {
  return Value::string(split(session.now().to_string(), ' ').front());
}

// No real time passes: the engine is only told that it has.
Value sleep(const Row& a, Session& session) {
  if (a[0].to_number().truncated() > 0) ++session.seconds_slept;
  return Value::integer(0);
}

constexpr auto kFunctions = std::to_array<Function>({
    {"=", 2, 2, true, comparison<std::equal_to<>>},
    {"<=>", 2, 2, false, comparison<std::equal_to<>>},
    {"<>", 2, 2, true, comparison<std::not_equal_to<>>},
    {"!=", 2, 2, true, comparison<std::not_equal_to<>>},
    {"<", 2, 2, true, comparison<std::less<>>},
    {"<=", 2, 2, true, comparison<std::less_equal<>>},
    {">", 2, 2, true, comparison<std::greater<>>},
    {">=", 2, 2, true, comparison<std::greater_equal<>>},
    {"AND", 2, kAny, false, logical<false>},
    {"OR", 2, kAny, false, logical<true>},
    {"NOT", 1, 1, true, [](const Row& a, Session&) { return truth(!a[0].is_true()); }},
    {"ISNULL", 1, 1, false, [](const Row& a, Session&) { return truth(a[0].is_null()); }},
    {"IN", 2, kAny, false, is_in},
    {"BETWEEN", 3, 3, false, between},
    {"LIKE", 2, 2, true, like},
    {"+", 2, 2, true, arithmetic<std::plus<>>},
    {"-", 2, 2, true, minus},
    {"*", 2, 2, true, arithmetic<std::multiplies<>>},
    {"/", 2, 2, true, division<std::divides<>>},
    {"%", 2, 2, true, division<std::modulus<>>},
    {"MOD", 2, 2, true, division<std::modulus<>>},
    {"DIV", 2, 2, true, division<WholeQuotient>},
    {"&", 2, 2, true, bitwise<std::bit_and<>>},
    {"|", 2, 2, true, bitwise<std::bit_or<>>},
    {"<<", 2, 2, true, bitwise<Shift<true>>},
    {">>", 2, 2, true, bitwise<Shift<false>>},
    {"~", 1, 1, true, [](const Row& a, Session&) { return Value::integer(~to_64_bits(a[0])); }},
    {"ABS", 1, 1, true,
     [](const Row& a, Session&) { return Value(std::max(a[0].to_number(), -a[0].to_number())); }},
    {"CAST", 2, 4, true, cast},
    {"IF", 3, 3, false, nullptr},
    {"CASE", 3, kAny, false, nullptr},
    {"NULLIF", 2, 2, false,
     [](const Row& a, Session& session) { return is_equal(a[0], a[1], session) ? Value() : a[0]; }},
    {"IFNULL", 2, 2, false, coalesce},
    {"COALESCE", 1, kAny, false, coalesce},
    {"GREATEST", 2, kAny, true,
     [](const Row& a, Session&) { return *std::max_element(a.begin(), a.end(), is_less); }},
    {"LEAST", 2, kAny, true,
     [](const Row& a, Session&) { return *std::min_element(a.begin(), a.end(), is_less); }},
    {"CONCAT", 1, kAny, true, concatenate},
    {"REPEAT", 2, 2, true, repeat},
    {"LENGTH", 1, 1, true,
     [](const Row& a, Session&) { return Value::integer(a[0].to_string().size()); }},
    {"CHAR_LENGTH", 1, 1, true,
     [](const Row& a, Session&) { return Value::integer(count_characters(a[0].to_string())); }},
    {"VERSION", 0, 0, true, [](const Row&, Session& s) { return s.variables.get("version"); }},
    {"LAST_INSERT_ID", 0, 1, false, last_insert_id},
    {"ROW_COUNT", 0, 0, true, [](const Row&, Session& s) { return Value::integer(s.row_count); }},
    {"DATABASE", 0, 0, true, database},
    {"NOW", 0, 1, true, now},
    {"CURRENT_TIMESTAMP", 0, 1, true, now},
    {"CURDATE", 0, 0, true, today},
    {"CURRENT_DATE", 0, 0, true, today},
    {"SLEEP", 1, 1, true, sleep},
});

}  // namespace

// A number is rounded and a string cut. Past 64 bits it stops at the end.
uint64_t to_64_bits(const Value& value) {
  const Number number = value.to_number();
  const Int128 whole = value.text() != nullptr ? number.truncated() : number.rescaled(0).units;
  return static_cast<uint64_t>(std::clamp(whole, -kTwoTo64 / 2, kTwoTo64 - 1));
}

const Function& find_function(const Expr& call) {
  const auto* found = std::find_if(kFunctions.begin(), kFunctions.end(),
                                   [&](const Function& each) { return each.name == call.name; });
  if (call.name == "NEXTVAL" || call.name == "LASTVAL" || call.name == "SETVAL")
    engine::refuse_unsupported("sequences");
  if (found == kFunctions.end()) engine::refuse_unsupported("the function " + call.name);
  if (call.arguments.size() < found->min_arguments ||
      call.arguments.size() > found->max_arguments) {
    refuse(Code::wrong_argument_count, "Wrong number of arguments to {}", call.name);
  }
  return *found;
}

}  // namespace recount::sql

// The values that SQL computes with and rows hold: exact decimal arithmetic, the order of values,
// and their encoding in a stored row.

#include "engine/value.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/bytes.h"
#include "base/error.h"
#include "base/text.h"
#include "engine/collation.h"
#include "engine/sql_error.h"

namespace recount::engine {
namespace {

constexpr int kMaxDigits = 38;

[[noreturn]] void overflow() {
  refuse(Code::arithmetic_overflow, "A number is out of range: recount computes with {} digits",
         kMaxDigits);
}

Int128 checked(bool overflowed, Int128 result) {
  static const Int128 limit = Number::power_of_ten(kMaxDigits);
  if (overflowed || result >= limit || result <= -limit) overflow();
  return result;
}

Int128 times(Int128 a, Int128 b) {
  Int128 product = 0;
  const bool overflowed = __builtin_mul_overflow(a, b, &product);
  return checked(overflowed, product);
}

Int128 plus(Int128 a, Int128 b) {
  Int128 sum = 0;
  const bool overflowed = __builtin_add_overflow(a, b, &sum);
  return checked(overflowed, sum);
}

Int128 magnitude(Int128 value) { return value < 0 ? -value : value; }

Int128 divide_rounding(Int128 a, Int128 b) {
  const Int128 rest = magnitude(a % b);
  const int away_from_zero = (a < 0) == (b < 0) ? 1 : -1;
  return a / b + (rest >= magnitude(b) - rest ? away_from_zero : 0);
}

bool starts_with_digit(std::string_view text) {
  return !text.empty() && text[0] >= '0' && text[0] <= '9';
}

// Returns whether it was a minus.
bool take_sign(std::string_view& text) {
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  return negative;
}

int take_exponent(std::string_view& text) {
  if (!text.starts_with('e') && !text.starts_with('E')) return 0;
  std::string_view rest = text.substr(1);
  const bool negative = take_sign(rest);
  if (!starts_with_digit(rest)) return 0;
  int exponent = 0;
  for (; starts_with_digit(rest); rest.remove_prefix(1)) {
    exponent = std::min(exponent * 10 + (rest[0] - '0'), 1000);
  }
  text = rest;
  return negative ? -exponent : exponent;
}

enum class Tag : uint8_t { null = 0, natural = 1, number = 2, text = 3, exact_text = 4 };

void put_value(Encoder& out, const Value& value) {
  if (const Text* text = value.text()) {
    out.put(text->exact ? Tag::exact_text : Tag::text);
    out.put(text->bytes);
  } else if (const Number* number = value.number()) {
    if (number->scale == 0 && number->units == static_cast<uint64_t>(number->units)) {
      out.put(Tag::natural);
      out.put(static_cast<uint64_t>(number->units));
    } else {
      out.put(Tag::number);
      out.put(number->text());
    }
  } else {
    out.put(Tag::null);
  }
}

Value take_value(Decoder& in) {
  switch (in.take<Tag>()) {
    case Tag::null: return {};
    case Tag::natural: return Value::integer(in.take<uint64_t>());
    case Tag::number: return Value(Value::string(in.take<std::string>()).to_number());
    case Tag::text: return Value::string(in.take<std::string>());
    case Tag::exact_text: return Value(Text{in.take<std::string>(), true});
  }
  fail(Error::Kind::damage, "malformed record: a value has an unknown type");
}

}  // namespace

Int128 Number::power_of_ten(int exponent) {
  if (exponent > kMaxDigits) overflow();
  Int128 power = 1;
  for (int i = 0; i < exponent; ++i) power *= 10;
  return power;
}

std::optional<Number> Number::take(std::string_view& text) {
  std::string_view rest = text;
  const bool negative = take_sign(rest);
  if (!starts_with_digit(rest) && !(rest.starts_with('.') && starts_with_digit(rest.substr(1)))) {
    return std::nullopt;
  }
  Number number;
  const auto push_digit = [&] { number.units = plus(times(number.units, 10), rest[0] - '0'); };
  for (; starts_with_digit(rest); rest.remove_prefix(1)) push_digit();
  if (rest.starts_with('.')) {
    for (rest.remove_prefix(1); starts_with_digit(rest); rest.remove_prefix(1)) {
      if (number.scale == kMaxScale) continue;
      push_digit();
      ++number.scale;
    }
  }
  number.scale -= take_exponent(rest);
  text = rest;
  number = number.rescaled(std::clamp(number.scale, 0, kMaxScale));
  return negative ? -number : number;
}

Number Number::rescaled(int new_scale) const {
  if (new_scale == scale) return *this;
  if (units == 0 || scale - new_scale > kMaxDigits) return {0, new_scale};
  if (new_scale > scale) return {times(units, power_of_ten(new_scale - scale)), new_scale};
  return {divide_rounding(units, power_of_ten(scale - new_scale)), new_scale};
}

Number Number::trimmed() const {
  Number result = *this;
  for (; result.scale > 0 && result.units % 10 == 0; --result.scale) result.units /= 10;
  return result;
}

std::string Number::text() const {
  if (scale == 0) return fmt::to_string(units);
  const Int128 one = power_of_ten(scale);
  return fmt::format("{}{}.{:0{}}", units < 0 ? "-" : "", magnitude(units) / one,
                     magnitude(units) % one, scale);
}

// By whole part and then fraction, which cannot overflow.
std::strong_ordering operator<=>(const Number& a, const Number& b) {
  if (a.scale == b.scale) return a.units <=> b.units;
  if (a.truncated() != b.truncated()) return a.truncated() <=> b.truncated();
  const auto fraction = [](const Number& n) {
    return n.units % Number::power_of_ten(n.scale) *
           Number::power_of_ten(Number::kMaxScale - n.scale);
  };
  return fraction(a) <=> fraction(b);
}

Number operator+(const Number& a, const Number& b) {
  const int scale = std::max(a.scale, b.scale);
  return {plus(a.rescaled(scale).units, b.rescaled(scale).units), scale};
}

Number operator-(const Number& a) { return {-a.units, a.scale}; }

Number operator*(const Number& a, const Number& b) {
  const Number product{times(a.units, b.units), a.scale + b.scale};
  return product.rescaled(std::min(product.scale, Number::kMaxScale));
}

Number operator/(const Number& a, const Number& b) {
  const int scale = std::min(a.scale + 4, Number::kMaxScale);
  return {divide_rounding(a.rescaled(scale + b.scale).units, b.units), scale};
}

Number operator%(const Number& a, const Number& b) {
  const int scale = std::max(a.scale, b.scale);
  return {a.rescaled(scale).units % b.rescaled(scale).units, scale};
}

Number Value::to_number() const {
  if (const Number* held = number()) return *held;
  std::string_view rest = is_null() ? "" : trim(text()->bytes);
  return Number::take(rest).value_or(Number{});
}

std::string Value::to_string() const {
  if (const Number* held = number()) return held->text();
  return is_null() ? "NULL" : text()->bytes;
}

std::optional<std::string> Value::to_cell() const {
  return is_null() ? std::nullopt : std::optional(to_string());
}

std::strong_ordering compare(const Value& a, const Value& b, bool literals_pad) {
  if (a.is_null() || b.is_null()) return b.is_null() <=> a.is_null();
  if (a.text() == nullptr || b.text() == nullptr) return a.to_number() <=> b.to_number();
  const Text& left = *a.text();
  const Text& right = *b.text();
  const bool exact = left.exact || right.exact;
  const bool pads = left.pads.value_or(right.pads.value_or(literals_pad && !exact));
  return collate(left.bytes, exact, pads) <=> collate(right.bytes, exact, pads);
}

std::string encode_row(const Row& row) {
  std::string bytes;
  Encoder out(bytes);
  for (const Value& value : row) put_value(out, value);
  return bytes;
}

Row decode_row(std::string_view bytes) {
  Row row;
  row.reserve(4);
  for (Decoder in(bytes); !in.done();) row.push_back(take_value(in));
  return row;
}

}  // namespace recount::engine

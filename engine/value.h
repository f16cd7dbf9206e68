#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace recount::engine {

__extension__ using Int128 = __int128;

// An exact decimal of up to 38 digits: units / 10^scale. Integers have scale 0.
// Arithmetic that overflows throws 1690.
struct Number {
  static constexpr int kMaxScale = 30;

  Int128 units = 0;
  int scale = 0;

  // Reads the number that `text` starts with, and removes it. Nothing if there is none.
  static std::optional<Number> take(std::string_view& text);
  static Int128 power_of_ten(int exponent);

  Number rescaled(int new_scale) const;  // rounds half away from zero
  Number trimmed() const;                // no zeros at the end of the fraction
  Int128 truncated() const { return units / power_of_ten(scale); }
  std::string text() const;

  friend std::strong_ordering operator<=>(const Number& a, const Number& b);
  friend bool operator==(const Number& a, const Number& b) { return std::is_eq(a <=> b); }
};

Number operator+(const Number& a, const Number& b);
Number operator-(const Number& a);
Number operator*(const Number& a, const Number& b);
// The divisor is not zero. As in MySQL, a quotient has four more digits than the dividend.
Number operator/(const Number& a, const Number& b);
Number operator%(const Number& a, const Number& b);

// Strings are UTF-8, or bytes. Dates are strings in their canonical form.
struct Text {
  std::string bytes;
  bool exact = false;        // compares byte by byte, not by collate()
  std::optional<bool> pads;  // whether trailing spaces are ignored; a column says, a literal not

  friend bool operator==(const Text&, const Text&) = default;
};

// NULL, a number or a string.
class Value {
 public:
  Value() = default;
  explicit Value(Number number) : held_(number) {}
  explicit Value(Text text) : held_(std::move(text)) {}
  static Value integer(Int128 units) { return Value(Number{units}); }
  static Value string(std::string bytes) { return Value(Text{std::move(bytes)}); }

  bool is_null() const { return held_.index() == 0; }
  const Number* number() const { return std::get_if<Number>(&held_); }
  const Text* text() const { return std::get_if<Text>(&held_); }
  Text* text() { return std::get_if<Text>(&held_); }

  // As MySQL converts: a string counts as the number that it starts with, or 0.
  Number to_number() const;
  std::string to_string() const;  // "NULL" for NULL
  std::optional<std::string> to_cell() const;
  bool is_true() const { return to_number().units != 0; }

  // Identity, not SQL's equality.
  friend bool operator==(const Value&, const Value&) = default;

 private:
  std::variant<std::monostate, Number, Text> held_;
};

using Row = std::vector<Value>;

// SQL's order, with NULL first. `literals_pad` decides where neither string comes from a column.
std::strong_ordering compare(const Value& a, const Value& b, bool literals_pad = true);

std::string encode_row(const Row& row);
Row decode_row(std::string_view bytes);

}  // namespace recount::engine

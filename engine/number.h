#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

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

}  // namespace recount::engine

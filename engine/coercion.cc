#include "engine/coercion.h"

#include <algorithm>
#include <chrono>
#include <ctime>

#include "base/text.h"
#include "engine/collation.h"

namespace recount::engine {
namespace {

Coerced troubled(Value value, Code code, std::string_view what, const Column& column) {
  return {std::move(value), SqlError(code, fmt::format("{} for column '{}'", what, column.name))};
}

Coerced fit_number(const Column& column, Number number) {
  if (column.type == Type::floating) return {Value(number.trimmed())};
  Number high{column.type == Type::integer
                  ? column.maximum()
                  : Number::power_of_ten(static_cast<int>(std::min<uint64_t>(column.size, 38))) - 1,
              column.scale};
  Number low = column.type == Type::integer ? Number{column.minimum()} : -high;
  if (column.is_unsigned) low.units = 0;
  if (number.scale > column.scale) number = number.rescaled(column.scale);
  if (number >= low && number <= high) return {Value(number.rescaled(column.scale))};
  return troubled(Value(number < low ? low : high), Code::out_of_range, "Out of range value",
                  column);
}

Coerced to_numeric(const Column& column, const Value& value) {
  if (const Number* number = value.number()) return fit_number(column, *number);
  if (const std::string& bytes = value.text()->bytes;
      column.is_bits() && bytes.size() <= sizeof(uint64_t)) {
    return fit_number(column, Number{read_fixed(bytes, 0, bytes.size())});
  }
  std::string_view rest = trim(value.text()->bytes);
  const std::optional<Number> number = Number::take(rest);
  if (!number) {
    return troubled(zero_value(column), Code::bad_value,
                    fmt::format("Incorrect number '{}'", value.text()->bytes), column);
  }
  Coerced fitted = fit_number(column, *number);
  if (rest.empty() || fitted.problem) return fitted;
  return troubled(fitted.value, Code::data_truncated, "Data truncated", column);
}

Coerced to_string(const Column& column, const Value& value) {
  Text text{value.to_string(), column.case_sensitive, column.pads};
  if (column.type == Type::text && !is_utf8(text.bytes)) {
    return troubled(zero_value(column), Code::bad_value, "A string that is not UTF-8", column);
  }
  if (column.declared.starts_with("char")) text.bytes.erase(text.bytes.find_last_not_of(' ') + 1);
  if (text.bytes.size() <= column.size) return {Value(std::move(text))};
  const size_t kept =
      column.type == Type::binary ? column.size : first_characters(text.bytes, column.size).size();
  const bool loses =
      column.type == Type::binary || text.bytes.find_first_not_of(' ', kept) != std::string::npos;
  text.bytes.resize(kept);
  if (!loses) return {Value(std::move(text))};
  return troubled(Value(std::move(text)), Code::too_long, "Data too long", column);
}

Coerced to_choice(const Column& column, const Value& value) {
  for (size_t i = 0; i < column.choices.size(); ++i) {
    const bool chosen = value.text() != nullptr
                            ? collate(value.text()->bytes) == collate(column.choices[i])
                            : value == Value::integer(Int128{i} + 1);
    if (chosen) return {Value::string(column.choices[i])};
  }
  return troubled(Value::string(""), Code::data_truncated, "Data truncated", column);
}

// The numbers in "2026-01-31 23:59:59" or "20260131235959", and the digits of the fraction.
struct DateParts {
  std::vector<unsigned> parts;
  std::string fraction;
};

std::optional<DateParts> read_date_parts(std::string text) {
  constexpr std::string_view kDigits = "0123456789";
  DateParts date;
  if (const size_t point = text.rfind('.'); point != std::string::npos && point > text.find(':')) {
    date.fraction = text.substr(point + 1);
    text.resize(point);
  }
  if ((text.size() == 8 || text.size() == 14) && parse_unsigned(text)) {
    for (size_t at = text.size() - 2; at >= 4; at -= 2) text.insert(at, "-");
  }
  std::replace_if(
      text.begin(), text.end(), [](char c) { return std::string_view("/.:T ").find(c) < 5; }, '-');
  for (const std::string& part : split(text, '-')) {
    const std::optional<uint64_t> number = parse_unsigned(part);
    if (!number || *number > 9999) return std::nullopt;
    date.parts.push_back(static_cast<unsigned>(*number));
  }
  if (date.fraction.find_first_not_of(kDigits) != std::string::npos) return std::nullopt;
  return date;
}

std::optional<std::string> format_date(const Column& column, DateParts given) {
  std::vector<unsigned>& p = given.parts;
  given.fraction.resize(column.scale, '0');
  const std::string fraction = column.scale == 0 ? "" : "." + given.fraction;
  if (column.type == Type::time) {
    if (p.size() == 6) p.erase(p.begin(), p.begin() + 3);
    if (p.size() == 2) p.push_back(0);
    if (p.size() != 3 || p[0] > 838 || p[1] > 59 || p[2] > 59) return std::nullopt;
    return fmt::format("{:02}:{:02}:{:02}{}", p[0], p[1], p[2], fraction);
  }
  if (p.size() < 3 || p.size() > 6) return std::nullopt;
  p.resize(6);
  const bool has_zero = (p[1] == 0 || p[2] == 0) && p[1] <= 12 && p[2] <= 31;
  const std::chrono::year_month_day day{std::chrono::year(static_cast<int>(p[0])),
                                        std::chrono::month(std::min(p[1], 13U)),
                                        std::chrono::day(std::min(p[2], 32U))};
  if (!(has_zero || day.ok()) || p[3] > 23 || p[4] > 59 || p[5] > 59) return std::nullopt;
  std::string date = fmt::format("{:04}-{:02}-{:02}", p[0], p[1], p[2]);
  if (column.type == Type::date) return date;
  return fmt::format("{} {:02}:{:02}:{:02}{}", date, p[3], p[4], p[5], fraction);
}

bool allows(ZeroDates zeros, const Column& column, std::string_view canonical) {
  if (column.type == Type::time) return true;
  if (canonical.starts_with("0000-00-00")) return zeros.whole;
  const bool has_zero = canonical.substr(5, 2) == "00" || canonical.substr(8, 2) == "00";
  return !has_zero || (zeros.in_part && !column.declared.starts_with("timestamp"));
}

Coerced to_temporal(const Column& column, const Value& value, ZeroDates zeros) {
  std::string text(trim(value.to_string()));
  if (text == "0") text = zero_value(column).to_string();
  const std::string sign = column.type == Type::time && text.starts_with('-') ? "-" : "";
  const std::optional<DateParts> date = read_date_parts(text.substr(sign.size()));
  const auto canonical = date ? format_date(column, *date) : std::nullopt;
  if (canonical && allows(zeros, column, *canonical)) return {Value::string(sign + *canonical)};
  return troubled(zero_value(column), Code::wrong_value,
                  fmt::format("Incorrect date or time '{}'", text), column);
}

}  // namespace

Coerced coerce(const Column& column, const Value& value, ZeroDates zeros) {
  if (value.is_null()) return {};
  switch (column.type) {
    case Type::integer:
    case Type::decimal:
    case Type::floating: return to_numeric(column, value);
    case Type::text:
    case Type::binary: return to_string(column, value);
    case Type::choice: return to_choice(column, value);
    default: return to_temporal(column, value, zeros);
  }
}

Value default_value(const Column& column) {
  const Value text = Value::string(*column.default_text);
  return column.is_bits() ? Value(text.to_number()) : text;
}

Value zero_value(const Column& column) {
  switch (column.type) {
    case Type::integer:
    case Type::decimal:
    case Type::floating: return Value(Number{0, column.scale});
    case Type::text:
    case Type::binary: return Value(Text{"", column.case_sensitive, column.pads});
    case Type::choice: return Value::string(column.choices.front());
    default: return Value::string(*format_date(column, {.parts = {0, 0, 0}}));
  }
}

std::string format_time(int64_t unix_seconds) {
  const std::time_t seconds = unix_seconds;
  std::tm utc{};
  ::gmtime_r(&seconds, &utc);
  return fmt::format("{:04}-{:02}-{:02} {:02}:{:02}:{:02}", utc.tm_year + 1900, utc.tm_mon + 1,
                     utc.tm_mday, utc.tm_hour, utc.tm_min, utc.tm_sec);
}

}  // namespace recount::engine

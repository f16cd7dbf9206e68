#include "engine/value.h"

#include "base/bytes.h"
#include "base/error.h"
#include "base/text.h"
#include "engine/collation.h"

namespace recount::engine {
namespace {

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

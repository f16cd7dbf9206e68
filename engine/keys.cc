#include "engine/keys.h"

#include "base/text.h"
#include "dictionary/dictionary.h"
#include "engine/collation.h"

namespace recount::engine {
namespace {

constexpr char kNull = 0;
constexpr char kNegative = 1;
constexpr char kOther = 2;

// A zero byte is escaped and two end the string, so a prefix sorts before what extends it.
void append_bytes(std::string& key, std::string_view bytes) {
  for (const char byte : bytes) {
    key += byte;
    if (byte == '\0') key += '\1';
  }
  key.append(2, '\0');
}

}  // namespace

void append_key_value(std::string& key, const Column& column, const Value& value,
                      uint64_t prefix_characters) {
  if (value.is_null()) return key.push_back(kNull);
  if (const Text* text = value.text()) {
    key += kOther;
    const std::string_view part =
        prefix_characters == 0 ? text->bytes : first_characters(text->bytes, prefix_characters);
    return append_bytes(key, collate(part, text->exact, column.pads));
  }
  const Number& number = *value.number();
  key += number.units < 0 ? kNegative : kOther;
  // Floating values have no common scale. Their keys tell them apart, and do not sort.
  if (column.type == Type::floating) return append_bytes(key, number.text());
  if (column.type == Type::decimal) append_fixed(key, static_cast<uint64_t>(number.units >> 64));
  append_fixed(key, static_cast<uint64_t>(number.units));
}

void append_key_values(std::string& key, const Schema& schema, const Index& index, const Row& row) {
  for (const Index::Part& part : index.parts) {
    append_key_value(key, schema.columns[part.column], row[part.column], part.prefix);
  }
}

std::string fit_key(std::string key) {
  if (key.size() < dictionary::kMaxKeyBytes) return key;
  std::string fitted = key.substr(0, dictionary::kMaxKeyBytes - 2 * sizeof(uint64_t));
  append_fixed(fitted, checksum(key, 1));
  append_fixed(fitted, checksum(key, 2));
  return fitted;
}

}  // namespace recount::engine

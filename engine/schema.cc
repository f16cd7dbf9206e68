#include "engine/schema.h"

#include <algorithm>

#include "engine/collation.h"
#include "engine/sql_error.h"

namespace recount::engine {
namespace {

// The type is a stored number, so it may be none of these.
bool is_sound(const Column& column) {
  const bool is_plain = column.scale <= Number::kMaxScale && !column.auto_increment;
  switch (column.type) {
    case Type::integer: return column.size >= 8 && column.size <= 64;
    case Type::choice: return is_plain && !column.choices.empty();
    case Type::decimal:
    case Type::floating:
    case Type::text:
    case Type::binary:
    case Type::date:
    case Type::datetime:
    case Type::time: return is_plain;
  }
  return false;
}

}  // namespace

std::optional<size_t> Schema::find_column(std::string_view name) const {
  for (size_t i = 0; i < columns.size(); ++i) {
    if (same_name(columns[i].name, name)) return i;
  }
  return std::nullopt;
}

size_t Schema::column(std::string_view name) const {
  const std::optional<size_t> found = find_column(name);
  if (!found) refuse(Code::unknown_column, "Unknown column '{}'", name);
  return *found;
}

std::optional<size_t> Schema::auto_column() const {
  for (size_t i = 0; i < columns.size(); ++i) {
    if (columns[i].auto_increment) return i;
  }
  return std::nullopt;
}

bool Schema::has_primary_key() const {
  return !indexes.empty() && indexes.front().kind == Index::Kind::primary;
}

Schema Schema::read(std::string_view bytes) {
  auto schema = decode<Schema>(bytes);
  bool sound = !schema.columns.empty() && schema.indexes.size() <= kMaxIndexes &&
               std::all_of(schema.columns.begin(), schema.columns.end(), is_sound);
  for (const Index& index : schema.indexes) {
    sound = sound && !index.parts.empty();
    for (const Index::Part& part : index.parts)
      sound = sound && part.column < schema.columns.size();
  }
  if (!sound) fail(Error::Kind::damage, "malformed record: an impossible table definition");
  return schema;
}

}  // namespace recount::engine

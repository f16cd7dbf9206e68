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

struct AddedInFormat2 {
  std::string database;
  std::string collation;
  uint64_t dormant_next = 1;
  std::vector<std::string> column_collations;

  RECOUNT_FIELDS(database, collation, dormant_next, column_collations)
};

}  // namespace

void Column::collate_by(const std::string& chosen) {
  collation = chosen;
  if (!chosen.empty()) case_sensitive = is_exact_collation(chosen);
  pads = chosen.empty() ? !case_sensitive : is_padding_collation(chosen);
}

std::optional<size_t> Schema::find_column(std::string_view name) const {
  // Most names are spelled as they were defined, which is far quicker to see.
  for (size_t i = 0; i < columns.size(); ++i) {
    if (columns[i].name == name) return i;
  }
  for (size_t i = 0; i < columns.size(); ++i) {
    if (same_name(columns[i].name, name)) return i;
  }
  return std::nullopt;
}

size_t Schema::column(std::string_view name) const {
  const std::optional<size_t> found = find_column(name);
  if (found) return *found;
  const Index* key = clustering_key();
  if (same_name(name, "_rowid") && key != nullptr && key->parts.size() == 1 &&
      columns[key->parts.front().column].type == Type::integer) {
    return key->parts.front().column;
  }
  refuse(Code::unknown_column, "Unknown column '{}'", name);
}

std::optional<size_t> Schema::find_index(std::string_view name) const {
  for (size_t i = 0; i < indexes.size(); ++i) {
    if (same_name(indexes[i].name, name)) return i;
  }
  return std::nullopt;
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

const Index* Schema::clustering_key() const {
  if (indexes.empty() || indexes.front().kind == Index::Kind::plain) return nullptr;
  const Index& first = indexes.front();
  const bool is_whole = std::none_of(first.parts.begin(), first.parts.end(), [&](const auto& part) {
    return columns[part.column].nullable || part.prefix != 0;
  });
  return is_whole || has_primary_key() ? &first : nullptr;
}

std::string Schema::write() const {
  AddedInFormat2 added{database, collation, dormant_next};
  for (const Column& each : columns) added.column_collations.push_back(each.collation);
  return encode(*this) + encode(added);
}

Schema Schema::read(std::string_view bytes) {
  Decoder in(bytes);
  auto schema = in.take<Schema>();
  AddedInFormat2 added = in.done() ? AddedInFormat2() : in.take<AddedInFormat2>();
  in.expect_done();
  schema.database = added.database;
  schema.collation = added.collation;
  schema.dormant_next = added.dormant_next;
  added.column_collations.resize(schema.columns.size());
  for (size_t i = 0; i < schema.columns.size(); ++i) {
    schema.columns[i].collate_by(added.column_collations[i]);
  }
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

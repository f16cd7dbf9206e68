// Rows and index entries in the dictionary. The key of each is a slot's prefix, and then the key's
// values in an encoding that sorts as they do.

#include "engine/table.h"

#include <algorithm>
#include <string>

#include "base/text.h"
#include "dictionary/dictionary.h"
#include "engine/collation.h"
#include "engine/schema.h"
#include "engine/sql_error.h"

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

void append_key_value(std::string& key, const Column& column, const Value& value,
                      uint64_t prefix_characters = 0) {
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

// Ends a key that is too long for the store with a 128-bit hash of the whole. Such keys stay
// distinct, and sort by their first few hundred bytes only.
std::string fit_key(std::string key) {
  if (key.size() < dictionary::kMaxKeyBytes) return key;
  std::string fitted = key.substr(0, dictionary::kMaxKeyBytes - 2 * sizeof(uint64_t));
  append_fixed(fitted, checksum(key, 1));
  append_fixed(fitted, checksum(key, 2));
  return fitted;
}

}  // namespace

using dictionary::Direction;
using dictionary::kRowSlot;
using dictionary::Range;
using dictionary::slot_prefix;

Table::Table(TableId id, redo::TableDefinition definition, std::shared_ptr<Counter> counter)
    : id_(id),
      definition_(std::move(definition)),
      schema_(Schema::read(definition_.schema)),
      auto_column_(schema_.auto_column()),
      counter_(std::move(counter)) {}

uint64_t Table::id_of(const Row& row) const {
  if (!auto_column_) return 0;
  return static_cast<uint64_t>(std::max<Int128>(row[*auto_column_].to_number().units, 0));
}

uint64_t Table::largest_id(Transaction& transaction) const {
  if (!auto_column_) return 0;
  const auto& indexes = schema_.indexes;
  const auto index = std::find_if(indexes.begin(), indexes.end(), [&](const Index& each) {
    return each.parts.front().column == auto_column_;
  });
  if (index == indexes.end()) fail(Error::Kind::damage, "table {} has lost a key", name());
  const bool primary = index->kind == Index::Kind::primary;
  const size_t slot = primary ? kRowSlot : static_cast<size_t>(index - indexes.begin()) + 1;
  std::optional<std::string> last;
  transaction.scan(Range::with_prefix(slot_prefix(definition_.space, slot)), Direction::descending,
                   [&](std::string_view /*key*/, std::string_view value) {
                     last = value;
                     return false;
                   });
  if (last && !primary) last = transaction.get(*last);
  return last ? id_of(decode(*last)) : 0;
}

// A plain index is kept only where it gives MAX(id); the others would never be read.
bool Table::is_stored(size_t index) const {
  const Index& chosen = schema_.indexes[index];
  return chosen.kind != Index::Kind::plain || chosen.parts.front().column == auto_column_;
}

bool Table::is_ordered_by(size_t column) const {
  return schema_.has_primary_key() && schema_.indexes.front().parts.front().column == column &&
         schema_.columns[column].type == Type::integer;
}

std::optional<size_t> Table::index_for(const Bounds& bounds) const {
  if (is_ordered_by(bounds.column)) return 0;
  for (size_t i = 0; i < schema_.indexes.size() && bounds.low == bounds.high; ++i) {
    const Index& index = schema_.indexes[i];
    // With one entry at most, no commit can slip in between reading two.
    if (index.kind == Index::Kind::unique && index.parts.size() == 1 &&
        index.parts.front().column == bounds.column) {
      return i;
    }
  }
  return std::nullopt;
}

void Table::scan(Transaction& transaction, const std::optional<Bounds>& bounds, Direction direction,
                 const RowVisitor& visit) const {
  if (bounds && bounds->low > bounds->high) return;
  const std::optional<size_t> index = bounds ? index_for(*bounds) : std::nullopt;
  const auto key_at = [&](size_t slot, Int128 value) {
    std::string key = slot_prefix(definition_.space, slot);
    append_key_value(key, schema_.columns[bounds->column], Value::integer(value));
    return key;
  };
  if (index && !is_ordered_by(bounds->column)) {
    const std::optional<std::string> key = transaction.get(key_at(*index + 1, bounds->low));
    const std::optional<std::string> value = key ? transaction.get(*key) : std::nullopt;
    if (value) visit(*key, decode(*value));
    return;
  }
  const Range range = index ? Range{key_at(kRowSlot, bounds->low),
                                    Range::with_prefix(key_at(kRowSlot, bounds->high)).end}
                            : Range::with_prefix(slot_prefix(definition_.space, kRowSlot));
  transaction.scan(range, direction, [&](std::string_view key, std::string_view value) {
    return visit(key, decode(value));
  });
}

std::vector<StoredRow> Table::read_through(Transaction& transaction, size_t index) const {
  std::vector<StoredRow> rows;
  if (!is_stored(index) || schema_.indexes[index].kind == Index::Kind::primary) {
    scan(transaction, std::nullopt, Direction::ascending, [&](std::string_view key, Row&& row) {
      rows.push_back({std::string(key), std::move(row)});
      return true;
    });
    return rows;
  }
  for (const auto& entry : read_slot(transaction, index + 1)) {
    // A commit since the scan may have removed it.
    if (const auto value = transaction.get(entry.second))
      rows.push_back({entry.second, decode(*value)});
  }
  return rows;
}

std::vector<std::string> Table::check(Transaction& transaction) const {
  std::vector<std::string> problems;
  std::vector<std::map<std::string, std::string>> wanted(schema_.indexes.size());
  uint64_t rows = 0;
  uint64_t misplaced = 0;
  scan(transaction, std::nullopt, Direction::ascending, [&](std::string_view key, Row&& row) {
    ++rows;
    if (schema_.has_primary_key() && row_key(row) != key) ++misplaced;
    for (Entry& entry : index_entries(row, std::string(key)))
      wanted[entry.index].emplace(std::move(entry.key), key);
    return true;
  });
  if (misplaced > 0)
    problems.push_back(
        fmt::format("Index 'PRIMARY' has {} out of place", counted(misplaced, "row")));
  for (size_t i = schema_.has_primary_key() ? 1 : 0; i < wanted.size(); ++i) {
    if (!is_stored(i)) continue;
    const std::map<std::string, std::string> found = read_slot(transaction, i + 1);
    if (found == wanted[i] && found.size() == rows) continue;
    problems.push_back(fmt::format("Index '{}' does not match the rows: it has {} entries for {}",
                                   schema_.indexes[i].name, found.size(), counted(rows, "row")));
  }
  return problems;
}

std::map<std::string, std::string> Table::read_slot(Transaction& transaction, size_t slot) const {
  std::map<std::string, std::string> entries;
  transaction.scan(Range::with_prefix(slot_prefix(definition_.space, slot)), Direction::ascending,
                   [&](std::string_view key, std::string_view value) {
                     entries.emplace_hint(entries.end(), key, value);
                     return true;
                   });
  return entries;
}

std::optional<Row> Table::lock_row(Transaction& transaction, const std::string& key) const {
  transaction.lock(key, Locks::kExclusive);
  const std::optional<std::string> value = transaction.get(key);
  return value ? std::optional(decode(*value)) : std::nullopt;
}

std::optional<Conflict> Table::insert(Transaction& transaction, const Row& row) const {
  return store(transaction, schema_.has_primary_key() ? row_key(row) : new_hidden_key(transaction),
               row);
}

std::optional<Conflict> Table::update(Transaction& transaction, const StoredRow& old,
                                      const Row& row) const {
  const Transaction::Mark before = transaction.mark();
  try {
    erase(transaction, old);
    auto conflict = store(transaction, schema_.has_primary_key() ? row_key(row) : old.key, row);
    if (conflict) transaction.roll_back_to(before);
    return conflict;
  } catch (const SqlError&) {
    // Without transactions nobody else would take back the first half.
    transaction.roll_back_to(before);
    throw;
  }
}

void Table::erase(Transaction& transaction, const StoredRow& old) const {
  std::vector<Entry> entries = index_entries(old.row, old.key);
  for (const Entry& entry : entries) transaction.lock(entry.key, Locks::kExclusive);
  for (Entry& entry : entries) transaction.write(std::move(entry.key), std::nullopt);
  transaction.write(old.key, std::nullopt);
}

SqlError Table::duplicate_error(const Conflict& conflict, const Row& row) const {
  const Index& index = schema_.indexes[conflict.index];
  std::vector<std::string> values;
  values.reserve(index.parts.size());
  for (const Index::Part& part : index.parts) values.push_back(row[part.column].to_string());
  return {Code::duplicate_entry,
          fmt::format("Duplicate entry '{}' for key '{}'", join(values, "-"), index.name)};
}

std::string Table::row_key(const Row& row) const {
  std::string key = slot_prefix(definition_.space, kRowSlot);
  append_key_values(key, schema_, schema_.indexes.front(), row);
  return fit_key(std::move(key));
}

std::string Table::new_hidden_key(Transaction& transaction) const {
  std::string key = slot_prefix(definition_.space, kRowSlot);
  std::call_once(hidden_read_, [&] {
    // Among the committed rows: one that this transaction has deleted may come back.
    transaction.storage().scan(Range::with_prefix(key), Direction::descending,
                               [&](std::string_view last, std::string_view /*value*/) {
                                 hidden_ = read_fixed(last, key.size());
                                 return false;
                               });
  });
  append_fixed(key, ++hidden_);
  return key;
}

// An entry's value is the row's key. That also ends the entry's own key wherever several rows may
// share its values: in a plain index, and when one of them is NULL.
std::vector<Table::Entry> Table::index_entries(const Row& row, const std::string& key) const {
  std::vector<Entry> entries;
  for (size_t i = schema_.has_primary_key() ? 1 : 0; i < schema_.indexes.size(); ++i) {
    if (!is_stored(i)) continue;
    const Index& index = schema_.indexes[i];
    std::string entry = slot_prefix(definition_.space, i + 1);
    const size_t prefix_bytes = entry.size();
    append_key_values(entry, schema_, index, row);
    const bool has_null = std::any_of(index.parts.begin(), index.parts.end(),
                                      [&](const auto& part) { return row[part.column].is_null(); });
    if (index.kind == Index::Kind::plain || has_null) entry += key.substr(prefix_bytes);
    entries.push_back({i, fit_key(std::move(entry))});
  }
  return entries;
}

std::optional<Conflict> Table::store(Transaction& transaction, std::string key,
                                     const Row& row) const {
  if (transaction.claim(key)) return Conflict{0, key};
  std::vector<Entry> entries = index_entries(row, key);
  for (const Entry& entry : entries) {
    if (auto other = transaction.claim(entry.key)) return Conflict{entry.index, std::move(*other)};
  }
  for (Entry& entry : entries) transaction.write(std::move(entry.key), key);
  transaction.write(std::move(key), encode_row(row));
  return std::nullopt;
}

Row Table::decode(std::string_view bytes) const {
  Row row = decode_row(bytes);
  if (row.size() != schema_.columns.size()) {
    fail(Error::Kind::damage, "a row of table {} does not fit its definition", name());
  }
  for (size_t i = 0; i < row.size(); ++i) {
    const Column& column = schema_.columns[i];
    if (Text* text = row[i].text(); text != nullptr && column.is_string()) text->pads = column.pads;
  }
  return row;
}

}  // namespace recount::engine

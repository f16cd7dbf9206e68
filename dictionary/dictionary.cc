#include "dictionary/dictionary.h"

#include "base/error.h"

namespace recount::dictionary {
namespace {

constexpr std::string_view kCheckpointKey = "c";
constexpr char kTableTag = 't';
constexpr char kRowTag = 'r';

struct CheckpointValue {
  Lsn position;
  uint64_t ids_used = 0;
  uint64_t digest = 0;  // of the catalog: shows a table or counter that is missing or stale
  RECOUNT_FIELDS(position, ids_used, digest)
};

struct TableValue {
  redo::TableDefinition definition;
  std::optional<redo::Counter> counter;  // none: it is in the root record
  RECOUNT_FIELDS(definition, counter)
};

std::string tagged(char tag, uint64_t id) {
  std::string key(1, tag);
  append_fixed(key, id);
  return key;
}

void put(Batch& batch, std::string_view key, std::string_view value) {
  batch.writes.push_back({std::string(key), with_checksum(value, checksum(key))});
}

void put_table(Batch& batch, TableId id, const Table& table, CounterHome home) {
  TableValue value{.definition = table.definition};
  if (home == CounterHome::root) {
    put(batch, space_prefix(table.definition.space), encode(table.counter));
  } else {
    value.counter = table.counter;
  }
  put(batch, tagged(kTableTag, id.value), encode(value));
}

}  // namespace

std::string space_prefix(SpaceId space) { return tagged(kRowTag, space.value); }

Dictionary::Dictionary(const Backend& backend, std::string directory, Access access)
    : directory_(std::move(directory)), store_(backend.open(directory_, access)) {
  if (Batch empty; access == Access::create) commit(empty, position_, catalog_);
  load();
}

void Dictionary::load() {
  const std::optional<std::string> stored = get(kCheckpointKey);
  if (!stored) damaged("it holds no checkpoint");
  const auto checkpoint = decode<CheckpointValue>(*stored);
  position_ = checkpoint.position;
  catalog_.ids_used = checkpoint.ids_used;

  std::map<TableId, TableValue> values;
  scan(Range::with_prefix({kTableTag}), Direction::ascending, [&](auto key, auto value) {
    values[{read_fixed(key, 1)}] = decode<TableValue>(value);
    return true;
  });
  for (auto& [id, value] : values) {
    if (!value.counter) {
      const std::optional<std::string> root = get(space_prefix(value.definition.space));
      if (!root) damaged("a table has no root record");
      value.counter = decode<redo::Counter>(*root);
    }
    catalog_.tables[id] = {std::move(value.definition), *value.counter};
  }
  if (checksum(encode(catalog_)) != checkpoint.digest) {
    damaged("its tables and counters are not those of its checkpoint");
  }
}

std::optional<std::string> Dictionary::get(std::string_view key) {
  std::optional<std::string> value = store_->get(key);
  if (value) value->resize(verify(key, *value).size());
  return value;
}

void Dictionary::scan(const Range& range, Direction direction, const Visitor& visit) {
  store_->scan(range, direction, [&](std::string_view key, std::string_view value) {
    return visit(key, verify(key, value));
  });
}

void Dictionary::checkpoint(Lsn position, const Catalog& catalog, const redo::Writes& rows,
                            CounterHome home) {
  Batch batch;
  std::set<SpaceId> live;
  for (const auto& [id, table] : catalog.tables) {
    live.insert(table.definition.space);
    const auto before = catalog_.tables.find(id);
    if (before == catalog_.tables.end() || before->second != table) {
      put_table(batch, id, table, home);
    }
  }
  for (const auto& [id, table] : catalog_.tables) {
    if (!catalog.tables.contains(id)) batch.writes.push_back({tagged(kTableTag, id.value), {}});
    if (!live.contains(table.definition.space)) {
      batch.cleared.push_back(Range::with_prefix(space_prefix(table.definition.space)));
    }
  }
  for (const auto& [key, value] : rows) {
    if (!live.contains({read_fixed(key, 1)})) continue;
    if (value) {
      put(batch, key, *value);
    } else {
      batch.writes.push_back({key, {}});
    }
  }
  commit(batch, position, catalog);
  position_ = position;
  catalog_ = catalog;
}

void Dictionary::make_durable() {
  if (Batch unchanged; !store_->is_durable_once_open()) commit(unchanged, position_, catalog_);
}

void Dictionary::commit(Batch& batch, Lsn position, const Catalog& catalog) {
  put(batch, kCheckpointKey,
      encode(CheckpointValue{position, catalog.ids_used, checksum(encode(catalog))}));
  store_->commit(batch);
}

std::string_view Dictionary::verify(std::string_view key, std::string_view value) const {
  const std::optional<std::string_view> body = verified(value, checksum(key));
  if (!body) damaged("a record has a wrong checksum");
  return *body;
}

void Dictionary::damaged(std::string_view why) const {
  fail(Error::Kind::damage, "{} is damaged: {}", directory_, why);
}

}  // namespace recount::dictionary

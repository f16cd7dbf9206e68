#include "dictionary/dictionary.h"

#include "base/error.h"
#include "dictionary/overlay.h"

namespace recount::dictionary {
namespace {

constexpr std::string_view kCheckpointKey = "c";
constexpr char kTableTag = 't';
constexpr char kRowTag = 'r';

struct CheckpointValue {
  Lsn position;
  uint64_t ids_used = 0;
  uint64_t digest = 0;  // shows a table or counter that is missing or stale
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

std::string slot_prefix(SpaceId space, size_t slot) {
  return space_prefix(space) + static_cast<char>(slot);
}

Dictionary::Dictionary(const Backend& backend, std::string directory, Access access,
                       uint64_t first_number)
    : backend_(backend),
      directory_(std::move(directory)),
      store_(backend.open(directory_, access == Access::write && backend.recovers_at_open
                                          ? Access::read
                                          : access)) {
  if (Batch empty; access == Access::create)
    commit(empty, {first_number}, {.ids_used = first_number}, {});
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
  if (digest_of(catalog_, {}) != checkpoint.digest) {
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
  commit(batch, position, catalog, rows);
  position_ = position;
  catalog_ = catalog;
}

void Dictionary::make_durable() {
  const std::optional<std::string> checkpoint = store_->get(kCheckpointKey);
  if (!backend_.recovers_at_open)
    return store_->commit({.writes = {{std::string(kCheckpointKey), checkpoint}}});
  store_.reset();
  store_ = backend_.open(directory_, Access::write);
  if (store_->get(kCheckpointKey) != checkpoint) damaged("it has changed while it was opened");
}

// Of the catalog, and of the last key in each slot once `rows` are written. Some policies take
// their counter from there, and a checksum cannot show a key that a damaged page has dropped.
uint64_t Dictionary::digest_of(const Catalog& catalog, const redo::Writes& rows) {
  uint64_t digest = checksum(encode(catalog));
  for (const auto& entry : catalog.tables) {
    const SpaceId space = entry.second.definition.space;
    Range rest{slot_prefix(space, kRowSlot), Range::with_prefix(space_prefix(space)).end};
    while (rest.begin < rest.end) {
      std::string last;
      const Visitor take = [&](std::string_view key, std::string_view /*value*/) {
        last = key;
        return false;
      };
      scan_through(rows, rest, Direction::descending, take,
                   [&](const Visitor& below) { scan(rest, Direction::descending, below); });
      if (last.empty()) break;
      digest = checksum(last, digest);
      rest.end = last.substr(0, kSlotPrefixBytes);
    }
  }
  return digest;
}

void Dictionary::commit(Batch& batch, Lsn position, const Catalog& catalog,
                        const redo::Writes& rows) {
  put(batch, kCheckpointKey,
      encode(CheckpointValue{position, catalog.ids_used, digest_of(catalog, rows)}));
  store_->commit(batch);
}

std::string_view Dictionary::verify(std::string_view key, std::string_view value) const {
  const std::optional<std::string_view> body = verified(value, checksum(key));
  if (!body) damaged("a record has a wrong checksum");
  return *body;
}

void Dictionary::damaged(std::string_view why) const {
  fail(Error::Kind::damage, "{} is damaged: {}", backend_.file_to_blame(directory_), why);
}

}  // namespace recount::dictionary

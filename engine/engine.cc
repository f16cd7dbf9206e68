#include "engine/engine.h"

#include "base/text.h"

#include "engine/sql_error.h"
#include "faults/points/bugs.h"

namespace recount::engine {
namespace {

using faults::Point;

void adopt(std::string& given, const std::string& stored, std::string_view flag,
           const std::string& path) {
  if (!given.empty() && given != stored) {
    fail(Error::Kind::input, "{} was made with --{} {} and keeps it, so it cannot open with {}",
         path, flag, stored, given);
  }
  given = stored;
}

// Creates the directory's contents if need be, and returns the options that it runs with.
Options settle(recovery::DataDirectory& directory, Options options) {
  if (const auto identity = recovery::DataDirectory::read_identity(directory.path())) {
    adopt(options.dictionary, identity->dictionary, "dictionary", directory.path());
    adopt(options.policy, identity->policy, "policy", directory.path());
    return options.resolved();
  }
  options = options.resolved();
  if (options.narrator) options.narrator("finds no complete directory, and creates one");
  directory.create({options.dictionary, options.policy}, options.first_number);
  return options;
}

// Wrong options are refused before any directory is made.
const std::string& once_checked(const std::string& path, const Options& options) {
  options.resolved();
  return path;
}

recovery::Recovered recover(const std::string& path, const Options& options, const Policy& policy) {
  const auto check = [&](const dictionary::Catalog& catalog) {
    for (const auto& [id, table] : catalog.tables) read_own_counter(policy, path, id, table);
  };
  return recovery::recover(path, dictionary::find_backend(options.dictionary), check,
                           options.narrator);
}

uint64_t id_maximum(const Schema& schema) {
  return static_cast<uint64_t>(schema.columns[*schema.auto_column()].maximum());
}

template <class Tell>
void tell_persistence(const TablePtr& table, Tell tell) {
  if (table->counter()) table->counter()->tell_persistence(tell);
}

}  // namespace

Engine::Engine(const std::string& path, const Options& options)
    : directory_(once_checked(path, options)),
      options_(settle(directory_, options)),
      policy_(find_policy(options_.policy)),
      storage_(path, recover(path, options_, policy_), options_, policy_.home) {
  const dictionary::Catalog catalog = storage_.catalog();
  ids_used_ = catalog.ids_used;
  Transaction reader(storage_, locks_);
  for (const auto& [id, stored] : catalog.tables) {
    auto counter = make_counter(id, Schema::read(stored.definition.schema), stored.counter);
    const auto table = std::make_shared<const Table>(id, stored.definition, counter);
    if (counter) counter->open(table->largest_id(reader));
    tables_[table->name()] = table;
    if (counter && options_.narrator) {
      options_.narrator(fmt::format("under {}, the next id of `{}` is {}", policy_.name,
                                    printable(table->name()), counter->next()));
    }
  }
}

void Engine::close() {
  faults::pass(Point::stop_clean_before);
  for (const TablePtr& table : tables()) {
    tell_persistence(
        table, [](CounterPersistence& persistence, uint64_t next) { persistence.stopping(next); });
  }
  checkpoint();
  faults::pass(Point::stop_clean_after);
}

TablePtr Engine::find_table(std::string_view name) {
  const std::lock_guard lock(tables_mutex_);
  const auto found = tables_.find(name);
  return found == tables_.end() ? nullptr : found->second;
}

std::vector<TablePtr> Engine::tables() {
  const std::lock_guard lock(tables_mutex_);
  std::vector<TablePtr> all;
  all.reserve(tables_.size());
  for (const auto& entry : tables_) all.push_back(entry.second);
  return all;
}

TablePtr Engine::draft(const std::string& name, const Schema& schema, uint64_t next) {
  const TableId id{++ids_used_};
  std::shared_ptr<Counter> counter;
  if (schema.auto_column()) {
    counter = std::make_shared<Counter>(policy_, *options_.lock_mode, id, id_maximum(schema));
    counter->start_at(next);
  }
  return std::make_shared<const Table>(
      id, redo::TableDefinition{name, SpaceId{++ids_used_}, schema.write()}, counter);
}

void Engine::define(const Definitions& definitions, Transaction& transaction) {
  storage_.throw_if_failed();
  // An older release could not read the definitions that follow.
  directory_.upgrade();
  redo::CommitRecord record;
  std::vector<TablePtr> made;
  made.reserve(definitions.puts.size());
  for (const Definitions::Put& put : definitions.puts) made.push_back(prepare(put, record));
  for (const TablePtr& table : definitions.drops) record.tables[table->id()] = std::nullopt;
  record.rows = transaction.take_writes();

  faults::pass(Point::ddl_log_before);
  const Storage::Ticket ticket = storage_.log(std::move(record));
  faults::pass(Point::ddl_log_after);
  storage_.flush(ticket, redo::Flush::sync);
  faults::pass(Point::ddl_flush_after);
  {
    const std::lock_guard lock(tables_mutex_);
    for (const TablePtr& table : definitions.drops) tables_.erase(table->name());
    for (const Definitions::Put& put : definitions.puts) {
      if (put.before) tables_.erase(put.before->name());
    }
    for (const TablePtr& table : made) tables_[table->name()] = table;
  }
  std::vector<TablePtr> without_counter = definitions.drops;
  for (const Definitions::Put& put : definitions.puts) {
    if (put.before && !put.schema.auto_column()) without_counter.push_back(put.before);
  }
  for (const TablePtr& table : without_counter) {
    tell_persistence(table, [](CounterPersistence& persistence, uint64_t /*next*/) {
      persistence.table_dropped();
    });
  }
}

// Makes the table that `put` describes, and adds it to `record`.
TablePtr Engine::prepare(const Definitions::Put& put, redo::CommitRecord& record) {
  const TableId id = put.before ? put.before->id() : TableId{++ids_used_};
  const TablePtr rows_from = put.filled || put.empties ? put.filled : put.before;
  const SpaceId space = rows_from ? rows_from->definition().space : SpaceId{++ids_used_};
  const redo::TableDefinition definition{put.name, space, put.schema.write()};
  record.tables[id] = definition;
  auto table = std::make_shared<const Table>(id, definition, prepare_counter(id, put, record));
  if (!put.before || !put.before->counter()) {
    tell_persistence(table, [](CounterPersistence& persistence, uint64_t /*next*/) {
      persistence.table_creating();
    });
  }
  return table;
}

std::shared_ptr<Counter> Engine::prepare_counter(TableId id, const Definitions::Put& put,
                                                 redo::CommitRecord& record) {
  if (!put.schema.auto_column()) return nullptr;
  if (!put.restart) {
    put.before->counter()->forget_grid();
    return put.before->counter();
  }
  const bool as_it_is = policy_.logs_start_past_type && *put.restart > id_maximum(put.schema);
  const redo::Counter reset{storage_.counter_of(id).version.next(),
                            *put.restart - (as_it_is ? 0 : 1)};
  if (policy_.logs_resets) record.resets.push_back({id, reset});
  if (put.before && put.before->schema().discarded && planted(faults::Bug::import_not_logged))
    record.resets.clear();
  std::shared_ptr<Counter> counter = make_counter(id, put.schema, reset);
  counter->start_at(put.next_in_memory.value_or(*put.restart));
  return counter;
}

std::shared_ptr<Counter> Engine::make_counter(TableId id, const Schema& schema,
                                              redo::Counter logged) {
  if (!schema.auto_column()) return nullptr;
  return std::make_shared<Counter>(
      policy_, *options_.lock_mode,
      CounterPersistence::Setting{CounterLog(storage_, id, logged), path(), *options_.interval,
                                  id_maximum(schema)});
}

void Engine::checkpoint() {
  const std::lock_guard lock(checkpoint_mutex_);
  run_checkpoint();
}

void Engine::checkpoint_if_due() {
  if (!storage_.checkpoint_is_due()) return;
  const std::unique_lock lock(checkpoint_mutex_, std::try_to_lock);
  if (lock.owns_lock() && storage_.checkpoint_is_due()) run_checkpoint();
}

void Engine::run_checkpoint() {
  storage_.checkpoint([this] {
    for (const TablePtr& table : tables()) {
      tell_persistence(table, [](CounterPersistence& persistence, uint64_t /*next*/) {
        persistence.checkpointing();
      });
    }
  });
}

void Engine::second_passed() { storage_.flush_all(redo::Flush::sync); }

}  // namespace recount::engine

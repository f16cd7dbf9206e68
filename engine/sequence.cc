#include "engine/sequence.h"

#include "engine/sql_error.h"

namespace recount::engine {

uint64_t take_next_value(Engine& engine, const std::string& table_name) {
  // The lock keeps DDL from resetting the counter meanwhile.
  Transaction transaction(engine.storage(), engine.locks());
  transaction.owner().patience = std::chrono::milliseconds(engine.options().lock_wait_ms);
  transaction.lock(Engine::table_lock(table_name), Locks::kWriteSome);

  const TablePtr table = engine.find_table(table_name);
  if (!table) refuse(Code::no_such_table, "Table '{}' doesn't exist", table_name);
  if (!table->counter() || table->schema().discarded) {
    refuse(Code::bad_auto_column, "Table '{}' has no AUTO_INCREMENT counter", table_name);
  }
  engine.storage().throw_if_failed();

  Allocation allocation(*table->counter(), {.rows = 1}, engine.locks(), transaction.owner());
  const uint64_t value = allocation.generate(false);
  allocation.inserting(value);
  allocation.inserted(value, false);
  return value;
}

}  // namespace recount::engine

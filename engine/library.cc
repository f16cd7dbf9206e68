// The installed interface, on top of Engine and sql::Connection.

#include <chrono>
#include <string>

#include "base/text.h"
#include "engine/engine.h"
#include "engine/sql/connection.h"
#include "engine/sql/syntax/lexer.h"
#include "engine/sql_error.h"
#include "recount/engine.h"

namespace recount {
namespace {

// A handle that is closed or moved from has no state.
template <class Pointer>
auto& live(const Pointer& state) {
  if (!state) throw DatabaseError(0, "this handle has been closed or moved from");
  return *state;
}

// Takes the next value from a table's counter just as an insert would, and stores no row. Safe to
// call from any thread. Only a policy with no reuse window makes that value worth having.
uint64_t take_next_value(engine::Engine& engine, const std::string& table_name) {
  // The lock keeps DDL from resetting the counter meanwhile.
  engine::Transaction transaction(engine.storage(), engine.locks());
  transaction.owner().patience = std::chrono::milliseconds(engine.options().lock_wait_ms);
  transaction.lock(engine::Engine::table_lock(table_name), engine::Locks::kWriteSome);

  const engine::TablePtr table = engine.find_table(table_name);
  if (!table) refuse(engine::Code::no_such_table, "Table '{}' doesn't exist", table_name);
  if (!table->counter() || table->schema().discarded) {
    refuse(engine::Code::bad_auto_column, "Table '{}' has no AUTO_INCREMENT counter", table_name);
  }
  engine.storage().throw_if_failed();

  engine::Allocation allocation(*table->counter(), {.rows = 1}, engine.locks(),
                                transaction.owner());
  const uint64_t value = allocation.generate(false);
  allocation.inserting(value);
  allocation.inserted(value, false);
  return value;
}

}  // namespace

struct Database::State {
  State(const std::string& path, const engine::Options& options) : engine(path, options) {}
  ~State() {
    try {
      if (!closed) engine.close();
    } catch (const std::exception&) {
      // The directory is as a kill would leave it, and the next open recovers it.
    }
  }

  engine::Engine engine;
  bool closed = false;
};

struct Connection::State {
  explicit State(std::shared_ptr<Database::State> opened) : database(std::move(opened)) {}

  std::shared_ptr<Database::State> database;
  sql::Connection connection{database->engine};
};

struct Sequence::State {
  std::shared_ptr<Database::State> database;
  std::string name;
};

Connection::Connection(std::unique_ptr<State> state) : state_(std::move(state)) {}
Connection::Connection(Connection&&) noexcept = default;
Connection& Connection::operator=(Connection&&) noexcept = default;
Connection::~Connection() = default;

Result Connection::execute(std::string_view statement) {
  sql::Reply reply = live(state_).connection.execute(statement);
  if (!reply.ok()) throw DatabaseError(reply.error, reply.message);
  return {std::move(reply.columns), std::move(reply.rows), reply.affected_rows, reply.insert_id};
}

Sequence::Sequence(std::shared_ptr<State> state) : state_(std::move(state)) {}

uint64_t Sequence::next() {
  engine::Engine& engine = live(state_).database->engine;
  try {
    engine.checkpoint_if_due();
    return take_next_value(engine, state_->name);
  } catch (const engine::SqlError& error) {
    throw DatabaseError(static_cast<uint32_t>(error.code()), error.what());
  } catch (const std::exception& caught) {
    const Error error = as_error(caught);
    engine.storage().refuse_writes(error);
    throw DatabaseError(static_cast<uint32_t>(engine::Code::storage_failed), error.what());
  }
}

Database::Database(const std::string& path, const Options& options) {
  try {
    engine::Options chosen;
    for (const auto& [name, value] : options) chosen.set(name, value);
    state_ = std::make_shared<State>(absolute_path(path), chosen);
  } catch (const std::exception& error) {
    throw DatabaseError(0, as_error(error).what());
  }
}

Database::Database(Database&&) noexcept = default;
Database& Database::operator=(Database&&) noexcept = default;
Database::~Database() = default;

Connection Database::connect() {
  live(state_);
  return Connection(std::make_unique<Connection::State>(state_));
}

Sequence Database::sequence(const std::string& name) {
  const engine::Engine& engine = live(state_).engine;
  if (engine.policy().name != "strict") {
    throw DatabaseError(static_cast<uint32_t>(engine::Code::not_supported),
                        fmt::format("a sequence needs the policy strict, and {} was made with {}",
                                    engine.path(), engine.policy().name));
  }
  connect().execute(
      fmt::format("CREATE TABLE IF NOT EXISTS {} (id BIGINT UNSIGNED AUTO_INCREMENT PRIMARY KEY)",
                  sql::quote_name(name)));
  return Sequence(std::make_shared<Sequence::State>(Sequence::State{state_, name}));
}

void Database::close() {
  if (!state_) return;
  if (state_.use_count() > 1) {
    throw DatabaseError(0, state_->engine.path() + " still has a connection or a sequence");
  }
  const std::shared_ptr<State> state = std::move(state_);
  state->closed = true;
  try {
    state->engine.close();
  } catch (const std::exception& error) {
    throw DatabaseError(0, as_error(error).what());
  }
}

}  // namespace recount

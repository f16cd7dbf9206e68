// A whole target in one file: SQLite tables without the AUTOINCREMENT keyword.
// docs/architecture.md walks through it.

#include <sqlite3.h>

#include "torture/sql/targets/target.h"

namespace recount::torture {
namespace {

class RowidSession final : public Session {
 public:
  explicit RowidSession(const std::string& data) {
    sqlite3_open(join_path(data, "test.db").c_str(), &handle_);
    must("PRAGMA synchronous = EXTRA");
  }
  ~RowidSession() override { sqlite3_close(handle_); }

  sql::Reply execute(const std::string& statement) final {
    const auto add_row = [](void* into, int count, char** values, char** names) {
      auto& growing = *static_cast<sql::Reply*>(into);
      growing.columns.assign(names, names + count);
      std::vector<sql::Cell>& cells = growing.rows.emplace_back();
      for (int i = 0; i < count; ++i)
        cells.push_back(values[i] == nullptr ? sql::Cell() : sql::Cell(values[i]));
      return 0;
    };
    sql::Reply reply;
    if (sqlite3_exec(handle_, statement.c_str(), add_row, &reply, nullptr) != SQLITE_OK)
      fail(Error::Kind::io, "{} fails: {}", statement, sqlite3_errmsg(handle_));
    reply.insert_id = sqlite3_last_insert_rowid(handle_);
    reply.in_transaction = sqlite3_get_autocommit(handle_) == 0;
    return reply;
  }

 private:
  sqlite3* handle_ = nullptr;
};

class RowidDialect final : public Dialect {
  Vocabulary vocabulary() const override {
    return {.grammar = Grammar::sqlite, .max_connections = 1};
  }
  std::vector<std::string> tables(Session& session,
                                  const std::string& /*database*/) const override {
    return session.first_column("SELECT name FROM sqlite_schema WHERE type = 'table'");
  }
  std::optional<TableShape> describe(Session& /*session*/,
                                     const sql::TableName& /*table*/) const override {
    return TableShape{{{.name = "id", .type = "bigint", .is_id = true},
                       {"lane", "int"},
                       {"u", "int"},
                       {"v", "int"}}};
  }
  std::optional<uint64_t> probe(Session& session, const std::string& table,
                                const TableShape& /*shape*/) const override {
    return session.must("INSERT INTO " + quote(table) + " DEFAULT VALUES").insert_id;
  }
};

class RowidInstance final : public Instance {
 public:
  // The first read is what recovers.
  explicit RowidInstance(std::string data) : data_(std::move(data)) {
    RowidSession(data_).must("SELECT * FROM sqlite_schema");
  }
  std::unique_ptr<Session> connect() override { return std::make_unique<RowidSession>(data_); }
  void stop() override {}  // it has no process, and keeps nothing open

 private:
  const std::string data_;
};

class RowidTarget final : public Target {
 public:
  using Target::Target;

  Traits traits() const override {
    return {.description = "SQLite without AUTOINCREMENT",
            .window = "No committed id is reused.",
            .dialect = &dialect_,
            .needs_install = true};
  }
  Promise promise_under(const SettingValues& /*values*/) const override {
    return {.protects = Promise::Protects::committed_rows, .hands_out_at_commit = true};
  }
  std::unique_ptr<Instance> start(const Launch& launch) const override {
    return std::make_unique<RowidInstance>(launch.data);
  }

 private:
  std::string basic_table(const std::string& name) const override {
    return "CREATE TABLE " + name + " (id INTEGER PRIMARY KEY, lane INT, u INT, v INT)";
  }

  const RowidDialect dialect_{};
};

}  // namespace

TargetKind rowid_kind() { return {.make = construct<RowidTarget>, .grammar = Grammar::sqlite}; }

}  // namespace recount::torture

#include <sqlite3.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "engine/sql/lexer.h"
#include "torture/targets/server.h"
#include "torture/targets/target.h"
#include "torture/workload/random_sql.h"

namespace recount::torture {
namespace {

class SqliteSession final : public StandardSession {
 public:
  SqliteSession(const std::string& path, int flags) {
    sqlite3* opened = nullptr;
    const int status = sqlite3_open_v2(
        path.c_str(), &opened, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX | flags, nullptr);
    handle_.reset(opened);
    if (status != SQLITE_OK)
      fail(Error::Kind::io, "cannot open {}: {}", path, sqlite3_errstr(status));
    // The file may come from an image.
    sqlite3_db_config(opened, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, nullptr);
  }

  sql::Reply execute(const std::string& statement) override {
    sql::Reply reply;
    const auto add_row = [](void* into, int count, char** values, char** names) {
      auto& growing = *static_cast<sql::Reply*>(into);
      if (growing.columns.empty()) growing.columns.assign(names, names + count);
      std::vector<sql::Cell>& cells = growing.rows.emplace_back(count);
      for (int i = 0; i < count; ++i) {
        if (values[i] != nullptr) cells[i] = values[i];
      }
      return 0;
    };
    // With one connection, a workload's statements have no reason to fail.
    if (sqlite3_exec(handle_.get(), statement.c_str(), add_row, &reply, nullptr) != SQLITE_OK) {
      fail(Error::Kind::io, "{} fails: {}", abridged(statement), sqlite3_errmsg(handle_.get()));
    }
    reply.in_transaction = sqlite3_get_autocommit(handle_.get()) == 0;
    return reply;
  }

  std::vector<std::string> tables() override {
    return first_column(
        "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'");
  }

  void probe(const std::string& table, ObservedTable& observed) override {
    must(fmt::format("INSERT INTO {} DEFAULT VALUES", quote(table)));
    observed.next = sqlite3_last_insert_rowid(handle_.get());
  }

  // Each transaction takes the locks and makes a journal.
  void together(const std::function<void()>& work) override {
    must("BEGIN");
    work();
    must("COMMIT");
  }

 private:
  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> handle_{nullptr, sqlite3_close};
};

// There is no server. Recovery is what the first read of a connection does.
class SqliteDatabase final : public Database {
 public:
  SqliteDatabase(const Settings& settings, const std::string& data, int flags = 0)
      : settings_(settings), path_(join_path(data, "test.db")), first_(open(flags)) {
    first_->tables();
  }

  std::unique_ptr<Session> connect() override { return first_ ? std::move(first_) : open(0); }
  void stop() override { first_.reset(); }

 private:
  std::unique_ptr<Session> open(int flags) const {
    auto session = std::make_unique<SqliteSession>(path_, flags);
    for (const auto& [name, value] : settings_.server_settings) {
      session->must(fmt::format("PRAGMA {} = {}", session->quote(name), sql::quote_string(value)));
    }
    return session;
  }

  const Settings& settings_;
  const std::string path_;
  std::unique_ptr<Session> first_;
};

class SqliteTarget final : public Target {
 public:
  // SQLite passes over a pragma or a value that it does not know, so they are checked here.
  explicit SqliteTarget(const Settings& settings) : settings_(settings) {
    if (settings.threads > 1)
      fail(Error::Kind::input, "SQLite has one writer at a time, so --threads does not apply");
    const std::vector<std::string> pragmas =
        SqliteSession(":memory:", 0).first_column("PRAGMA pragma_list");
    for (const auto& entry : settings.server_settings)
      refuse_unless("pragma", to_lower(entry.first), pragmas);
    refuse_unless("journal_mode", journal(),
                  {"delete", "truncate", "persist", "memory", "wal", "off"});
    refuse_unless("synchronous", setting(settings_, "synchronous", "full"),
                  {"off", "normal", "full", "extra", "0", "1", "2", "3"});
  }

  Traits traits() const override {
    return {.description = fmt::format("SQLite {}, journal_mode={}, synchronous={}",
                                       sqlite3_libversion(), journal(), synchronous()),
            .window = promise().commit == Strength::power
                          ? "A rolled-back id is reused even with no crash; a committed one never."
                          : "A rolled-back id is reused even with no crash, and a committed one "
                            "can be after power loss.",
            .vocabulary = Vocabulary::portable,
            .max_connections = 1,
            .ignored = {"*-shm"}};
  }

  Promise promise() const override {
    Promise promise{.protects = Promise::Protects::committed_rows, .hands_out_at_commit = true};
    if (synchronous() == "off" || (journal() == "wal" && synchronous() == "normal")) {
      promise.commit = promise.checkpoint = Strength::kill;
      promise.syncs_at_recovery = false;
    }
    // Recovery leaves a torn commit's frames in the log. If the next commit starts with the same
    // bytes, they are valid again. SQLite promises nothing about a commit that it never answered.
    promise.unanswered_may_return = journal() == "wal";
    promise.recovers_alike = !promise.unanswered_may_return;
    if (synchronous() == "off" || journal() == "off" || journal() == "memory") {
      promise.advice = "SQLite's manual warns of this for these settings";
    } else if (journal() == "delete" && synchronous() != "extra") {
      promise.advice =
          "a commit is the removal of the journal, and only synchronous=EXTRA syncs the directory "
          "after that";
    }
    return promise;
  }

  void install(const std::string& data, bool /*with_tables*/) const override {
    const std::unique_ptr<Session> session =
        SqliteDatabase(settings_, data, SQLITE_OPEN_CREATE).connect();
    for (const std::string& table : Workload::fixed_tables()) {
      session->must(fmt::format(
          "CREATE TABLE {} (id INTEGER PRIMARY KEY AUTOINCREMENT, lane INT, u INT, v INT)", table));
    }
  }

  std::unique_ptr<Database> open(const std::string& data) const override {
    return std::make_unique<SqliteDatabase>(settings_, data);
  }

 private:
  static void refuse_unless(std::string_view what, const std::string& given,
                            const std::vector<std::string>& valid) {
    if (std::count(valid.begin(), valid.end(), given) == 0) fail_unknown(what, given, valid);
  }

  std::string journal() const { return setting(settings_, "journal_mode", "delete"); }
  std::string synchronous() const {
    const std::array<std::string, 4> by_number{"off", "normal", "full", "extra"};
    const std::string given = setting(settings_, "synchronous", "full");
    const std::optional<uint64_t> number = parse_unsigned(given);
    return number ? by_number.at(*number) : given;
  }

  const Settings& settings_;
};

}  // namespace

std::unique_ptr<Target> make_sqlite_target(const Settings& settings) {
  return std::make_unique<SqliteTarget>(settings);
}

}  // namespace recount::torture

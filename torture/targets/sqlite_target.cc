// SQLite, in the process that starts it.

#include <sqlite3.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "engine/sql/lexer.h"
#include "torture/targets/target.h"

namespace recount::torture {
namespace {

class SqliteSession final : public Session {
 public:
  SqliteSession(const std::string& path, int flags) {
    sqlite3* opened = nullptr;
    const int status = sqlite3_open_v2(
        path.c_str(), &opened, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX | flags, nullptr);
    handle_.reset(opened);
    if (status != SQLITE_OK) fail_on("cannot open " + path, status);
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
    const int status = sqlite3_exec(handle_.get(), statement.c_str(), add_row, &reply, nullptr);
    if (status != SQLITE_OK) fail_on(abridged(statement) + " fails", status);
    reply.affected_rows = sqlite3_changes(handle_.get());
    reply.insert_id = sqlite3_last_insert_rowid(handle_.get());
    reply.in_transaction = sqlite3_get_autocommit(handle_.get()) == 0;
    return reply;
  }

 private:
  [[noreturn]] void fail_on(const std::string& context, int status) const {
    const int cause = status == SQLITE_FULL ? ENOSPC : status == SQLITE_NOMEM ? ENOMEM : 0;
    const bool is_damage = status == SQLITE_CORRUPT || status == SQLITE_NOTADB;
    throw Error(is_damage ? Error::Kind::damage : Error::Kind::io, sqlite3_errmsg(handle_.get()),
                cause)
        .within(context);
  }

  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> handle_{nullptr, sqlite3_close};
};

class SqliteDialect final : public Dialect {
 public:
  Vocabulary vocabulary() const override { return {.max_connections = 1}; }

  std::vector<std::string> tables(Session& session,
                                  const std::string& /*database*/) const override {
    return session.first_column(
        "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'");
  }

  std::optional<TableShape> describe(Session& session, const sql::TableName& table) const override {
    const std::string name = "'" + join(split(table.name, '\''), "''") + "'";
    TableShape shape;
    // A lone INTEGER PRIMARY KEY is the row's id.
    for (const auto& column :
         session
             .must(fmt::format("SELECT name, lower(type), \"notnull\", dflt_value, "
                               "pk = 1 AND lower(type) = 'integer' AND max(pk) OVER () = 1 "
                               "FROM pragma_table_info({}) ORDER BY cid",
                               name))
             .rows) {
      const bool is_id = column.at(4) == "1";
      shape.columns.push_back(
          {*column[0], is_id ? "bigint" : *column[1], column[2] == "0", column[3], is_id});
    }
    for (const auto& part :
         session
             .must(fmt::format("SELECT list.name, list.\"unique\", info.name, list.partial "
                               "FROM pragma_index_list({}) list, pragma_index_info(list.name) info "
                               "ORDER BY list.name, info.seqno",
                               name))
             .rows) {
      if (shape.keys.empty() || shape.keys.back().name != part.at(0))
        shape.keys.push_back({*part[0], part[1] == "1"});
      shape.keys.back().columns.push_back(part[2].value_or(""));
      shape.keys.back().is_partial |= !part[2] || part[3] == "1";
    }
    return shape.columns.empty() ? std::nullopt : std::optional(std::move(shape));
  }

  std::optional<uint64_t> probe(Session& session, const std::string& table,
                                const TableShape& /*shape*/) const override {
    return session.must(fmt::format("INSERT INTO {} DEFAULT VALUES", quote(table))).insert_id;
  }

  std::optional<std::string> check(Session& session, const std::string& table) const override {
    const std::string found =
        session.first_column(fmt::format("PRAGMA integrity_check({})", quote(table))).at(0);
    return found == "ok" ? std::nullopt : std::optional(found);
  }

  // Each transaction takes the locks and makes a journal.
  void run_as_batch(Session& session, const std::function<void()>& work) const override {
    session.must("BEGIN");
    work();
    session.must("COMMIT");
  }
};

const SqliteDialect kDialect{};

// There is no server. Recovery is what the first read of a connection does.
class SqliteInstance final : public Instance {
 public:
  SqliteInstance(const Settings& settings, const std::string& data, int flags = 0)
      : settings_(settings), path_(join_path(data, "test.db")), first_(open(flags)) {
    kDialect.tables(*first_, "");
  }

  std::unique_ptr<Session> connect() override { return first_ ? std::move(first_) : open(0); }
  void stop() override { first_.reset(); }

 private:
  std::unique_ptr<Session> open(int flags) const {
    auto session = std::make_unique<SqliteSession>(path_, flags);
    for (const auto& [name, value] : settings_.server_settings) {
      session->must(fmt::format("PRAGMA {} = {}", kDialect.quote(name), sql::quote_string(value)));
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
    refuse_unless("synchronous", settings_.server_setting("synchronous", "full"),
                  {"off", "normal", "full", "extra", "0", "1", "2", "3"});
  }

  Traits traits() const override {
    return {.description = fmt::format("SQLite {}, journal_mode={}, synchronous={}",
                                       sqlite3_libversion(), journal(), synchronous()),
            .window = promise().commit == Strength::power
                          ? "A rolled-back id is reused even with no crash; a committed one never."
                          : "A rolled-back id is reused even with no crash, and a committed one "
                            "can be after power loss.",
            .dialect = &kDialect,
            .needs_install = true,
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

  std::unique_ptr<Instance> start(const Launch& launch) const override {
    return std::make_unique<SqliteInstance>(settings_, launch.data);
  }

 private:
  void install(const std::string& data, const std::vector<std::string>& tables) const override {
    const std::unique_ptr<Session> session =
        SqliteInstance(settings_, data, SQLITE_OPEN_CREATE).connect();
    for (const std::string& table : tables) {
      session->must(fmt::format(
          "CREATE TABLE {} (id INTEGER PRIMARY KEY AUTOINCREMENT, lane INT, u INT, v INT)", table));
    }
  }

  static void refuse_unless(std::string_view what, const std::string& given,
                            const std::vector<std::string>& valid) {
    if (std::count(valid.begin(), valid.end(), given) == 0) fail_unknown(what, given, valid);
  }

  std::string journal() const { return settings_.server_setting("journal_mode", "delete"); }
  std::string synchronous() const {
    const std::array<std::string, 4> by_number{"off", "normal", "full", "extra"};
    const std::string given = settings_.server_setting("synchronous", "full");
    const std::optional<uint64_t> number = parse_unsigned(given);
    return number ? by_number.at(*number) : given;
  }

  const Settings& settings_;
};

}  // namespace

TargetKind sqlite_kind() {
  return {.make = construct<SqliteTarget>,
          .harmless_settings = {"auto_vacuum", "cache_size", "journal_mode", "journal_size_limit",
                                "locking_mode", "page_size", "synchronous", "wal_autocheckpoint"}};
}

}  // namespace recount::torture

// MariaDB and MySQL as targets: what each version promises under its settings, and how its
// directory is set up.

#include <algorithm>
#include "base/error.h"
#include "base/text.h"
#include "torture/sql/targets/event_handler.h"
#include "torture/sql/targets/mysql_accounts.h"
#include "torture/sql/targets/mysql_dialect.h"
#include "torture/sql/targets/mysql_server.h"

namespace recount::torture {
namespace {

constexpr std::string_view kUsualDatabase = "test";

class ServerDialect final : public MySqlDialect {
 public:
  ServerDialect(const MySqlServer& server, bool has_replica)
      : server_(server), has_replica_(has_replica) {}

  Vocabulary vocabulary() const override {
    Vocabulary all{
        .mysql_rows = true, .other_engines = {"MyISAM"}, .alter_algorithms = {"INPLACE"}};
    if (server_.is_at_least({10, 3}, {8})) all.alter_algorithms.emplace_back("INSTANT");
    if (!server_.is_mariadb) return all;
    all.creates_sequences = true;
    all.other_engines.emplace_back("Aria");
    all.alter_algorithms.emplace_back("NOCOPY");
    return all;
  }

  std::vector<std::string> show(const sql::TableName& table) const override {
    return {"SELECT * FROM " + full_name(table), "SHOW CREATE TABLE " + full_name(table)};
  }

  void ready_for_workload(Session& session) const override {
    session.wish("SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED");
    wish_for(session, {"sql_safe_updates = 0", "autocommit = 1"});
    // That level cannot be logged by statement.
    if (session.ask("SELECT @@binlog_format") != "STATEMENT") return;
    session.must(has_replica_ ? "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ"
                              : "SET binlog_format = MIXED");
  }

  void run_as_batch(Session& session, const std::function<void()>& work) const override {
    ready_for_workload(session);
    wait_for_rollbacks(session);
    MySqlDialect::run_as_batch(session, work);
  }

 private:
  const MySqlServer& server_;
  const bool has_replica_;
};

std::string mysql_window(const Promise& promise) {
  if (promise.protects == Promise::Protects::nothing)
    return "Any id above the largest surviving row can be reused, even after a clean restart.";
  if (promise.commit == Strength::none) {
    return fmt::format(
        "Any recent id can be reused after a kill or power loss, even a committed one, because of "
        "{}.",
        promise.weakened_by);
  }
  if (promise.commit == Strength::kill) {
    return fmt::format(
        "A committed id can be reused after power loss, because of {}. After a kill, an id can be "
        "reused only if no commit followed it.",
        promise.weakened_by);
  }
  if (promise.protects == Promise::Protects::committed_rows)
    return "An id can be reused unless a committed row held it.";
  return "An id that is uncommitted or rolled back can be reused, if no commit followed it.";
}

// The default engine, if it has transactions and is not InnoDB, as MyRocks has. In lower case.
std::string other_engine_in(const SettingValues& values) {
  const std::string engine = value_in(values, "default_storage_engine", "innodb");
  const bool is_usual = Word{.text = engine}.is_one_of(
      {"innodb", "myisam", "aria", "memory", "heap", "csv", "archive", "blackhole", "mrg_myisam"});
  return is_usual ? "" : engine;
}

// MyRocks stores a counter with the commit that has moved it, and documents no bound on gaps.
void adjust_to_other_engine(Promise& promise, const SettingValues& values) {
  constexpr const char* kFlush = "rocksdb_flush_log_at_trx_commit";
  promise.protects = Promise::Protects::committed_rows;
  promise.slack = kUnbounded;
  promise.consecutive = promise.rollback_is_barrier = promise.recovers_alike = false;
  promise.flush = Strength::none;
  const std::string flush = value_in(values, kFlush, "1");
  if (flush == "1") return;
  promise.commit = weaker(promise.commit, flush == "0" ? Strength::none : Strength::kill);
  promise.weakened_by = fmt::format("{}={}", kFlush, flush);
}

bool is_on(const std::string& value) { return value != "0" && value != "off" && value != "false"; }

class MySqlTarget final : public Target {
 public:
  MySqlTarget(const Settings& settings, bool is_mariadb)
      : Target(settings),
        server_(MySqlServer::find(settings, is_mariadb)),
        database_(settings.database.empty() ? kUsualDatabase : settings.database),
        inspector_(mysql_inspector(
            database_,
            {.is_mariadb = is_mariadb,
             .has_atomic_ddl = server_.is_at_least({10, 6}, {8}),
             .delays_key_writes = value_in(settings.in_effect(), "delay_key_write", "") == "all",
             .syncs_aria_log = value_in(settings.in_effect(), "aria_group_commit", "") != "soft",
             .other_engine = other_engine_in(settings.in_effect())})) {}

  // It is no part of the promise: a server that does not recover is a violation all the same.
  std::string warning_of_torn_pages() const {
    const std::string method = value_in(settings().in_effect(), "innodb_flush_method", "");
    if (server_.is_mariadb || !server_.is_at_least({}, {8, 0, 20}) ||
        !method.starts_with("o_direct"))
      return "";
    return fmt::format(
        " With innodb_flush_method={} the doublewrite file is not synced, so a page that power "
        "loss tears can stop recovery; --set innodb_flush_method=fsync syncs it.",
        method);
  }

  // Or else the basic tables name InnoDB.
  bool uses_default_engine() const {
    return settings().is_served || !other_engine_in(settings().in_effect()).empty();
  }

  // As the server spells it, once it has been asked.
  std::string engine_to_name() const {
    const SettingValues values = settings().in_effect();
    const auto named = values.find("default_storage_engine");
    if (named != values.end() && uses_default_engine()) return printable(named->second);
    return settings().has_basic_tables() && !settings().is_served ? "InnoDB" : "";
  }

  Traits traits() const override {
    // Programs read the JSON member `target`, which has no engine in it for InnoDB.
    const std::string engine = engine_to_name();
    const bool is_innodb = engine == "InnoDB";
    return {
        .description = fmt::format("{} {}", server_.product(), server_.version.number),
        .engine = is_innodb ? "" : engine,
        .note = is_innodb ? "The storage engine is InnoDB." : "",
        .window = mysql_window(promise()) + warning_of_torn_pages(),
        .window_of_others =
            "A MyISAM table has no promise after power loss, or a kill inside a statement on it.",
        .dialect = &dialect_,
        .inspector = inspector_.get(),
        .recovery_cost = RecoveryCost::server_start,
        .needs_install = true,
        .medium = Scratch::Medium::disk,
        .ignored = {"ibtmp1", "tc.log", "#innodb_temp"},
        .mapping_obstacle =
            !server_.is_mariadb
                ? ""
                : "MariaDB has mapped its log as persistent memory, which it never syncs, so there "
                  "is no verdict on power loss. It does that on /dev/shm: set $TMPDIR to another "
                  "place"};
  }

  Promise promise_under(const SettingValues& values) const override {
    const bool is_mariadb = server_.is_mariadb;
    const bool persists = server_.is_at_least({10, 2, 4}, {8});
    const bool is_mysql8 = !is_mariadb && persists;
    Promise promise{
        .protects = persists ? Promise::Protects::with_barriers : Promise::Protects::nothing,
        .forgets_counter_past_end = is_mariadb,
        .create_reserves_as_last_insert = is_mariadb,
        .slack = is_mariadb ? 1U : 0U,
        .rollback_is_barrier = is_mysql8,
        .undone_commit_is_barrier = !is_mariadb,
        .resets_commit = false,
        .recovers_alike = persists,
        .consecutive = value_in(values, "innodb_autoinc_lock_mode", is_mysql8 ? "2" : "1") != "2",
        .copies_counters = false};
    if (value_in(values, "binlog_format", "") == "statement") {
      promise.advice_on_replicas =
          promise.consecutive
              ? "the manual calls some statements unsafe for binlog_format=STATEMENT"
              : "the manual calls innodb_autoinc_lock_mode=2 unsafe with binlog_format=STATEMENT";
    }
    const auto weaken = [&](Strength strength, const char* name) {
      promise.commit = weaker(promise.commit, strength);
      promise.weakened_by += fmt::format("{}{}={}", promise.weakened_by.empty() ? "" : " and ",
                                         name, value_in(values, name, ""));
    };
    const std::string flush = value_in(values, "innodb_flush_log_at_trx_commit", "1");
    if (flush == "0" || flush == "2")
      weaken(flush == "0" ? Strength::none : Strength::kill, "innodb_flush_log_at_trx_commit");
    // MariaDB's FLUSH ENGINE LOGS does only what a commit would.
    if (is_mariadb) promise.flush = promise.commit;
    // Recovery takes back a transaction that the binary log lacks. One that InnoDB keeps is as
    // durable as the commit, and sync_binlog is then ignored.
    if (is_on(value_in(values, "log_bin", "0")) && value_in(values, "sync_binlog", "1") != "1" &&
        value_in(values, "binlog_storage_engine", "") != "innodb") {
      // At 3, MariaDB syncs the commit in InnoDB as well as the prepare.
      if (!is_mariadb || flush != "3") {
        weaken(Strength::kill, "sync_binlog");
        promise.weakened_by += " with log_bin";
      }
      promise.flush = weaker(promise.flush, Strength::kill);
      promise.syncs_at_recovery = false;
      promise.advice =
          "the manual warns that power loss can leave the binary log behind the tables unless "
          "sync_binlog=1";
    }
    // MariaDB 11 takes the old methods for plain ones.
    const std::string method = server_.is_mariadb && server_.is_at_least({11}, {})
                                   ? ""
                                   : value_in(values, "innodb_flush_method", "");
    const std::string doublewrite = value_in(values, "innodb_doublewrite", "1");
    if (method == "nosync" || method == "littlesync") {
      weaken(Strength::kill, "innodb_flush_method");
      promise.flush = promise.checkpoint = promise.commit;
      promise.syncs_at_recovery = false;
      promise.advice = "the manual does not support innodb_flush_method=" + method;
    } else if (is_mariadb && method == "o_direct_no_fsync") {
      promise.advice = "the manual calls innodb_flush_method=O_DIRECT_NO_FSYNC unsafe";
    } else if (doublewrite == "fast") {
      promise.advice =
          "with innodb_doublewrite=fast the data files are not synced, which the manual calls safe "
          "only on some file systems";
    } else if (!is_on(doublewrite) || doublewrite == "detect_only") {
      promise.advice =
          fmt::format("with innodb_doublewrite={} a torn page cannot be mended", doublewrite);
    }
    if (!other_engine_in(values).empty()) adjust_to_other_engine(promise, values);
    return promise;
  }

  // InnoDB's pages and its log have checksums. Definitions and other engines' files have none.
  bool claims_to_notice(const Damage& damage) const override {
    constexpr std::array kChecked{"*.ibd", "ibdata*", "undo*", "ib_logfile*", "#ib_redo*"};
    return std::any_of(kChecked.begin(), kChecked.end(), [&](const char* glob) {
      return matches_glob(glob, last_part(damage.path));
    });
  }

  // A version that lacks one refuses the query.
  SettingValues ask_settings(Session& session) const override {
    SettingValues values;
    for (const char* name :
         {"innodb_flush_log_at_trx_commit", "innodb_flush_method", "innodb_doublewrite",
          "innodb_autoinc_lock_mode", "log_bin", "sync_binlog", "binlog_storage_engine",
          "binlog_format", "delay_key_write", "aria_group_commit", "auto_increment_increment",
          "version", "default_storage_engine", "rocksdb_flush_log_at_trx_commit"}) {
      if (!server_.is_mariadb && std::string_view(name).starts_with("aria")) continue;
      if (const auto value = session.ask(fmt::format("SELECT @@{}", name))) values[name] = *value;
    }
    return values;
  }

  DefaultsFile read_defaults(const std::string& path) const override {
    return server_.read_defaults(path);
  }
  void complete_defaults(SettingValues& values) const override {
    server_.complete_defaults(values);
  }

  std::string last_log_for(const std::string& data) const override { return read_server_log(data); }

  std::optional<std::string> other_version_of(const Tree& /*files*/) const override {
    const std::string version = split(value_in(settings().effective, "version", ""), '-').front();
    const std::vector<uint64_t>& own = server_.version.parts;
    if (version.empty() || version.starts_with(fmt::format("{}.{}.", own.at(0), own.at(1))))
      return std::nullopt;
    return fmt::format("{} {}", server_.product(), printable(version));
  }

  std::unique_ptr<Instance> start(const Launch& launch) const override {
    remove_server_variables();
    // In an image, such a file could point the server at a table outside its directory.
    for (const std::string& database : list_directory(launch.data)) {
      const std::string tables = join_path(launch.data, database);
      for (const std::string& name :
           is_directory(tables) ? list_directory(tables) : std::vector<std::string>()) {
        if (name.ends_with(".isl")) remove_tree(join_path(tables, name));
      }
    }
    const std::string run = make_run_directory(launch.data);
    std::vector<std::string> command = server_.command(settings(), launch.data, run);
    // A state that is only observed may come from an image, whose plugins must not be loaded.
    const bool checks =
        checks_accounts() && !launch.is_only_observed && !settings().user_sql->replaces_accounts;
    if (!checks) command.emplace_back("--skip-grant-tables");
    command.insert(command.end(), launch.arguments.begin(), launch.arguments.end());
    return start_mysql(command, run, database_, checks ? kOwnUser : "root",
                       launch.is_only_observed);
  }

  std::unique_ptr<Session> connect_to(const Surroundings& server) const override {
    return connect_as_root(server, database_);
  }

  std::unique_ptr<EventHandler> event_handler() const override {
    return mysql_events(*this, server_);
  }

 private:
  // MySQL 5.7 keeps them in MyISAM, so power loss could lawfully leave it unable to start.
  bool checks_accounts() const {
    return settings().user_sql && (server_.is_mariadb ? server_.system_tables_file().has_value()
                                                      : server_.is_at_least({}, {8}));
  }

  // Before MySQL 8 a server can do without its system tables, as recount's own workloads do.
  void initialise(const std::string& data) const override {
    remove_server_variables();
    if (server_.is_mariadb ? !checks_accounts()
                           : !server_.is_at_least({}, {8}) && !settings().user_sql)
      return;
    const std::string run = make_run_directory(data);
    const std::string script = join_path(run, "first.sql");
    std::vector<std::string> command = server_.command(settings(), data, run);
    if (server_.is_mariadb) {
      write_file(script, "CREATE DATABASE mysql;\nUSE mysql;\n" +
                             read_file(server_.system_tables_file().value()) + "\n" +
                             script_for_own_account());
      // It takes the script only on standard input.
      command.insert(command.begin(), {"/bin/sh", "-c", R"(exec "$@" <"$0")", script});
      command.insert(command.end(), {"--bootstrap", "--skip-log-bin", "--enforce-storage-engine="});
    } else {
      write_file(script, checks_accounts() ? script_for_own_account() : "");
      command.insert(command.end(),
                     {"--initialize-insecure", "--autocommit=1", "--init-file=" + script});
    }
    ServerProcess(command, join_path(run, "log")).await_end();
  }

  std::vector<std::string> first_statements() const override {
    return {fmt::format("CREATE DATABASE {}", kUsualDatabase),
            fmt::format("USE {}", kUsualDatabase)};
  }

  void ready_for_user_sql(Session& session) const override {
    if (checks_accounts()) provide_accounts(session, *settings().user_sql);
  }

  std::string basic_table(const std::string& name) const override {
    return fmt::format(
        "CREATE TABLE {} (id INT AUTO_INCREMENT PRIMARY KEY, lane INT, u INT, v INT, "
        "UNIQUE (lane, u)){}",
        name, uses_default_engine() ? "" : " ENGINE = InnoDB");
  }

  const MySqlServer server_;
  const std::string database_;
  const ServerDialect dialect_{server_, settings().events.contains(EventKind::failover)};
  const std::unique_ptr<const Inspector> inspector_;
};

template <bool kIsMariaDb>
TargetKind kind_of_server() {
  return {.make = [](const Settings& settings) -> std::unique_ptr<Target> {
            return std::make_unique<MySqlTarget>(settings, kIsMariaDb);
          },
          .starts_slowly = true,
          .replay_needs = kIsMariaDb ? "" : "--server PATH",
          .harmless_settings = {"innodb_*",
                                "rocksdb_flush_log_at_trx_commit",
                                "plugin_load=ha_rocksdb",
                                "plugin_load_add=ha_rocksdb",
                                "aria_*",
                                "myisam_*",
                                "log_bin",
                                "log_bin_trust_function_creators",
                                "binlog_*",
                                "sync_*",
                                "*gtid_*",
                                "server_id",
                                "auto_increment_*",
                                "autocommit",
                                "character_set_server",
                                "collation_server",
                                "default_storage_engine",
                                "delay_key_write",
                                "flush",
                                "key_buffer_size",
                                "lower_case_table_names",
                                "max_allowed_packet",
                                "sql_mode",
                                "table_*_cache",
                                "transaction_isolation"},
          .fixed_settings = {"datadir", "innodb_data_home_dir", "innodb_log_group_home_dir",
                             "socket", "pid_file", "tmpdir", "secure_file_priv", "networking",
                             "port", "bind_address", "mysqlx"}};
}

}  // namespace

TargetKind mariadb_kind() { return kind_of_server<true>(); }
TargetKind mysql_kind() { return kind_of_server<false>(); }

}  // namespace recount::torture

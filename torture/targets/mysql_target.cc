// MariaDB and MySQL, through libmariadb.

#include <mysql.h>
#include <unistd.h>

#include <csignal>

#include "base/error.h"
#include "base/text.h"
#include "torture/targets/mysql_dialect.h"
#include "torture/targets/server.h"
#include "torture/targets/target.h"

namespace recount::torture {
namespace {

using Handle = std::unique_ptr<MYSQL, decltype(&mysql_close)>;
constexpr unsigned kFirstClientError = 2000;
constexpr unsigned kLastClientError = 2999;

// Null if the server does not answer.
Handle connect_to(const std::string& socket) {
  Handle handle(mysql_init(nullptr), mysql_close);
  const unsigned protocol = MYSQL_PROTOCOL_SOCKET;
  const unsigned off = 0;
  mysql_options(handle.get(), MYSQL_OPT_PROTOCOL, &protocol);
  mysql_options(handle.get(), MYSQL_OPT_LOCAL_INFILE, &off);
  mysql_options(handle.get(), MYSQL_SET_CHARSET_NAME, "utf8mb4");
  if (mysql_real_connect(handle.get(), "localhost", "root", "", nullptr, 0, socket.c_str(),
                         CLIENT_MULTI_RESULTS) == nullptr)
    handle.reset();
  return handle;
}

class MySqlSession final : public Session {
 public:
  explicit MySqlSession(Handle handle) : handle_(std::move(handle)) {}

  sql::Reply execute(const std::string& statement) override {
    MYSQL* mysql = handle_.get();
    sql::Reply reply;
    if (mysql_real_query(mysql, statement.data(), statement.size()) == 0) read_rows(reply);
    // A routine may send several results. The first is the answer.
    while (mysql_errno(mysql) == 0 && mysql_more_results(mysql) != 0 &&
           mysql_next_result(mysql) == 0)
      mysql_free_result(mysql_store_result(mysql));
    reply.error = mysql_errno(mysql);
    if (reply.error >= kFirstClientError && reply.error <= kLastClientError) {
      fail(Error::Kind::io, "the server has gone: {}", mysql_error(mysql));
    }
    if (reply.ok()) {
      reply.affected_rows = reply.columns.empty() ? mysql_affected_rows(mysql) : 0;
      reply.insert_id = mysql_insert_id(mysql);
    } else {
      reply.state = mysql_sqlstate(mysql);
      reply.message = mysql_error(mysql);
      mysql_ping(mysql);  // an error does not say whether the transaction is still open
    }
    reply.in_transaction = (mysql->server_status & SERVER_STATUS_IN_TRANS) != 0;
    return reply;
  }

 private:
  void read_rows(sql::Reply& reply) {
    const std::unique_ptr<MYSQL_RES, decltype(&mysql_free_result)> result(
        mysql_store_result(handle_.get()), mysql_free_result);
    if (!result) return;
    while (const MYSQL_FIELD* field = mysql_fetch_field(result.get()))
      reply.columns.emplace_back(field->name);
    while (char* const* values = mysql_fetch_row(result.get())) {
      const unsigned long* lengths = mysql_fetch_lengths(result.get());
      std::vector<sql::Cell>& row = reply.rows.emplace_back(reply.columns.size());
      for (size_t i = 0; i < row.size(); ++i) {
        if (values[i] != nullptr) row[i].emplace(values[i], lengths[i]);
      }
    }
  }

  Handle handle_;
};

class ServerDialect final : public MySqlDialect {
 public:
  // Transactions that were open at the crash are still being rolled back, and hold their locks.
  void run_as_batch(Session& session, const std::function<void()>& work) const override {
    session.must("SET innodb_lock_wait_timeout = 60, lock_wait_timeout = 60");
    MySqlDialect::run_as_batch(session, work);
  }
};

class MySqlInstance final : public Instance {
 public:
  MySqlInstance(const std::vector<std::string>& command, const std::string& run)
      : socket_(join_path(run, "socket")), server_(command, join_path(run, "log")) {
    server_.await_start([&] { return connect_to(socket_) != nullptr; });
  }

  std::unique_ptr<Session> connect() override {
    std::unique_ptr<Session> session = connect_to_no_database();
    // The library's idea of utf8mb4's collation is not that of MySQL 8.0.
    session->must("SET NAMES utf8mb4");
    // A script may have dropped it.
    session->execute("USE test");
    return session;
  }
  std::unique_ptr<Session> connect_to_no_database() {
    Handle handle = connect_to(socket_);
    if (!handle) fail(Error::Kind::io, "the server takes no connection");
    return std::make_unique<MySqlSession>(std::move(handle));
  }
  void stop() override { server_.stop(SIGTERM); }
  void kill() override { server_.kill(); }

 private:
  const std::string socket_;
  ServerProcess server_;
};

class MySqlTarget final : public Target {
 public:
  MySqlTarget(const Settings& settings, bool is_mariadb)
      : settings_(settings),
        is_mariadb_(is_mariadb),
        binary_(is_mariadb_
                    ? find_server(settings, {"mariadbd", "/usr/sbin/mariadbd", "mysqld"},
                                  "install mariadb-server-core")
                    : find_server(settings, {"mysqld", "/usr/sbin/mysqld"}, "install MySQL")),
        version_(Version::of({binary_, "--no-defaults", "--version"})) {
    if (version_.number.empty() ||
        is_mariadb_ != (version_.line.find("MariaDB") != std::string::npos)) {
      throw WrongServer(binary_, product(), version_.line);
    }
  }

  Traits traits() const override {
    return {
        .description = fmt::format("{} {}", product(), version_.number),
        .window = window(),
        .dialect = &dialect_,
        .recovery_cost = RecoveryCost::server_start,
        .needs_install = true,
        .medium = Scratch::Medium::disk,
        .ignored = {"ibtmp1", "tc.log", "#innodb_temp"},
        .mapping_obstacle =
            !is_mariadb_
                ? ""
                : "MariaDB has mapped its log as persistent memory, which it never syncs, so there "
                  "is no "
                  "verdict on power loss. It does that on /dev/shm: set $TMPDIR to another place"};
  }

  Promise promise() const override {
    const std::string flush = settings_.server_setting("innodb_flush_log_at_trx_commit", "1");
    const bool is_mysql8 = !is_mariadb_ && persists();
    const Strength commit = flush == "0"   ? Strength::none
                            : flush == "2" ? Strength::kill
                                           : Strength::power;
    // MariaDB's FLUSH ENGINE LOGS does only what a commit would.
    return {.protects = persists() ? Promise::Protects::with_barriers : Promise::Protects::nothing,
            .forgets_counter_past_end = is_mariadb_,
            .create_reserves_as_last_insert = is_mariadb_,
            .slack = is_mariadb_ ? 1U : 0U,
            .commit = commit,
            .flush = is_mariadb_ ? commit : Strength::power,
            .rollback_is_barrier = is_mysql8,
            .recovers_alike = persists(),
            .consecutive =
                settings_.server_setting("innodb_autoinc_lock_mode", is_mysql8 ? "2" : "1") != "2"};
  }

  std::unique_ptr<Instance> start(const Launch& launch) const override {
    return start_server(launch.data);
  }

 private:
  void install(const std::string& data, const std::vector<std::string>& tables) const override {
    if (!is_mariadb_ && persists()) {
      const std::string run = make_run_directory(data);
      std::vector<std::string> initialise = command(data, run);
      initialise.emplace_back("--initialize-insecure");
      ServerProcess(initialise, join_path(run, "log")).await_end();
    }
    const std::unique_ptr<MySqlInstance> database = start_server(data);
    std::unique_ptr<Session> session = database->connect_to_no_database();
    session->must("CREATE DATABASE test");
    for (const std::string& table : tables) {
      session->must(
          fmt::format("CREATE TABLE test.{} (id INT AUTO_INCREMENT PRIMARY KEY, lane INT, u INT, v "
                      "INT, UNIQUE (lane, u))",
                      table));
    }
    session.reset();
    database->stop();
  }

  const char* window() const {
    if (!persists())
      return "Any id above the largest surviving row can be reused, even after a clean restart.";
    const Strength commit = promise().commit;
    if (commit == Strength::none)
      return "Any recent id can be reused after a kill or power loss, even a committed one.";
    if (commit == Strength::kill) {
      return "A committed id can be reused after power loss, and one that no commit followed after "
             "a kill too.";
    }
    return "An id that is uncommitted or rolled back can be reused, if no commit followed it.";
  }

  const char* product() const { return is_mariadb_ ? "MariaDB" : "MySQL"; }
  bool persists() const {
    return version_.parts >=
           (is_mariadb_ ? std::vector<uint64_t>{10, 2, 4} : std::vector<uint64_t>{8});
  }

  std::unique_ptr<MySqlInstance> start_server(const std::string& data) const {
    // In an image, such a file could point the server at a table outside its directory.
    const std::string tables = join_path(data, "test");
    for (const std::string& name :
         is_directory(tables) ? list_directory(tables) : std::vector<std::string>()) {
      if (name.ends_with(".isl")) remove_tree(join_path(tables, name));
    }
    const std::string run = make_run_directory(data);
    return std::make_unique<MySqlInstance>(command(data, run), run);
  }

  // Of two options the later wins: small sizes, then the user's, then what keeps the server
  // private.
  std::vector<std::string> command(const std::string& data, const std::string& run) const {
    std::vector<std::string> words{binary_,
                                   "--no-defaults",
                                   "--transaction-isolation=READ-COMMITTED",
                                   "--innodb-lock-wait-timeout=0",
                                   "--lock-wait-timeout=1",
                                   "--innodb-buffer-pool-size=8M",
                                   "--innodb-log-file-size=4M",
                                   "--innodb-log-buffer-size=2M",
                                   "--innodb-autoextend-increment=1",
                                   "--innodb-use-native-aio=0",
                                   "--innodb-stats-persistent=0",
                                   "--innodb-buffer-pool-load-at-startup=0",
                                   "--innodb-buffer-pool-dump-at-shutdown=0",
                                   "--performance-schema=0",
                                   "--key-buffer-size=64K",
                                   "--loose-aria-pagecache-buffer-size=1M",
                                   "--character-set-server=utf8mb4",
                                   "--loose-skip-ssl",
                                   "--loose-skip-log-bin"};
    if (is_mariadb_) {
      words.insert(words.end(), {"--innodb-data-file-path=ibdata1:6M:autoextend",
                                 "--innodb-temp-data-file-path=ibtmp1:3M:autoextend"});
    }
    if (!is_mariadb_) {
      // A server that is unpacked, not installed, has its messages beside it or beside its folder.
      for (const std::string& home : {parent_path(parent_path(binary_)), parent_path(binary_)}) {
        for (const char* messages : {"share", "share/mysql"}) {
          if (!exists(join_path(join_path(home, messages), "english/errmsg.sys"))) continue;
          words.insert(words.end(),
                       {"--basedir=" + home, "--lc-messages-dir=" + join_path(home, messages)});
        }
      }
      // By default 8.0's information_schema gives the same AUTO_INCREMENT for a day.
      words.insert(words.end(),
                   {"--loose-information-schema-stats-expiry=0", "--loose-auto-generate-certs=0",
                    "--loose-sha256-password-auto-generate-rsa-keys=0"});
    }
    for (const auto& [name, value] : settings_.server_settings)
      words.push_back(fmt::format("--{}={}", name, value));
    words.insert(words.end(),
                 {"--datadir=" + data, "--innodb-data-home-dir=" + data,
                  "--innodb-log-group-home-dir=" + data, "--socket=" + join_path(run, "socket"),
                  "--pid-file=" + join_path(run, "pid"), "--tmpdir=" + run,
                  "--secure-file-priv=" + run, "--skip-networking", "--skip-grant-tables"});
    if (!is_mariadb_) words.emplace_back("--loose-mysqlx=0");
    if (::geteuid() == 0) words.emplace_back("--user=root");
    return words;
  }

  const Settings& settings_;
  const bool is_mariadb_;
  const std::string binary_;
  const Version version_;
  const ServerDialect dialect_{};
};

template <bool kIsMariaDb>
TargetKind kind_of_server() {
  return {
      .make = [](const Settings& settings) -> std::unique_ptr<Target> {
        return std::make_unique<MySqlTarget>(settings, kIsMariaDb);
      },
      .runs_scripts = true,
      .replay_needs = kIsMariaDb ? "" : "--server PATH",
      .harmless_settings = {"innodb_autoinc_lock_mode", "innodb_buffer_pool_size",
                            "innodb_doublewrite", "innodb_file_per_table",
                            "innodb_flush_log_at_timeout", "innodb_flush_log_at_trx_commit",
                            "innodb_flush_method", "innodb_log_buffer_size", "innodb_log_file_size",
                            "innodb_page_size", "innodb_undo_tablespaces", "sync_binlog"}};
}

}  // namespace

TargetKind mariadb_kind() { return kind_of_server<true>(); }
TargetKind mysql_kind() { return kind_of_server<false>(); }

}  // namespace recount::torture

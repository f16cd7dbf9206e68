// A private MariaDB or MySQL: finding its binary, the command that starts it, the running server,
// and a connection to it through libmariadb.

#include "torture/sql/targets/mysql_server.h"

#include <mysql.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <memory>

#include "base/error.h"
#include "base/text.h"
#include "torture/harness/workplace.h"

namespace recount::torture {
namespace {

using Handle = std::unique_ptr<MYSQL, decltype(&mysql_close)>;
constexpr unsigned kFirstClientError = 2000;
constexpr unsigned kLastClientError = 2999;

sql::Reply::Trouble trouble_of(uint32_t error) {
  using enum sql::Reply::Trouble;
  constexpr uint32_t kLockWaitTimeout = 1205;
  // A file could not be made, read, written, renamed or removed; the disk or the table is full; or
  // a commit, a rollback or the binary log has failed.
  constexpr std::array<uint32_t, 16> kOfStorage{3,    4,    6,    7,    1004, 1005, 1016, 1021,
                                                1024, 1025, 1026, 1030, 1114, 1180, 1181, 1598};
  if (error == kLockWaitTimeout) return blocked;
  return std::count(kOfStorage.begin(), kOfStorage.end(), error) > 0 ? storage : none;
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
    if (reply.error >= kFirstClientError && reply.error <= kLastClientError)
      throw ServerGone(mysql_error(mysql));
    if (reply.ok()) {
      reply.affected_rows = reply.columns.empty() ? mysql_affected_rows(mysql) : 0;
      reply.insert_id = mysql_insert_id(mysql);
    } else {
      reply.state = mysql_sqlstate(mysql);
      reply.message = mysql_error(mysql);
      reply.trouble = trouble_of(reply.error);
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

// In no database. Null if the server does not answer. With a port, it is on loopback.
std::unique_ptr<Session> connect_to_mysql(const std::string& socket, const char* user,
                                          uint16_t port = 0, std::string* refusal = nullptr) {
  constexpr unsigned kAccessDenied = 1045;
  constexpr unsigned kNeedsPassword = 1698;
  Handle handle(mysql_init(nullptr), mysql_close);
  const unsigned protocol = port == 0 ? MYSQL_PROTOCOL_SOCKET : MYSQL_PROTOCOL_TCP;
  const unsigned off = 0;
  mysql_options(handle.get(), MYSQL_OPT_PROTOCOL, &protocol);
  mysql_options(handle.get(), MYSQL_OPT_LOCAL_INFILE, &off);
  mysql_options(handle.get(), MYSQL_SET_CHARSET_NAME, "utf8mb4");
  if (mysql_real_connect(handle.get(), port == 0 ? "localhost" : "127.0.0.1", user, "", nullptr,
                         port, socket.c_str(), CLIENT_MULTI_RESULTS) != nullptr)
    return std::make_unique<MySqlSession>(std::move(handle));
  const unsigned error = mysql_errno(handle.get());
  if (refusal != nullptr && (error == kAccessDenied || error == kNeedsPassword))
    *refusal = mysql_error(handle.get());
  return nullptr;
}

bool has(const SettingValues& settings, std::string_view name) {
  return std::any_of(settings.begin(), settings.end(),
                     [&](const auto& entry) { return base_name(entry.first) == name; });
}

// Files that lie elsewhere would lose no power, and may be those of the user's real server, which
// this one would write to and delete.
void refuse_place_outside(const std::string& name, const std::string& value) {
  const bool is_place = Word{.text = base_name(name)}.is_one_of(
      {"log_bin", "log_bin_index", "relay_log", "relay_log_index", "innodb_undo_directory",
       "innodb_doublewrite_dir", "innodb_temp_tablespaces_dir", "innodb_directories",
       "innodb_data_file_path", "innodb_temp_data_file_path", "aria_log_dir_path",
       "rocksdb_datadir", "rocksdb_wal_dir"});
  if (is_place &&
      (value.starts_with('/') || value.starts_with('~') || value.find("..") != std::string::npos)) {
    fail(Error::Kind::input,
         "--set {}={}: a private server keeps its data in its own directory, so give a name with "
         "no path",
         name, printable(value));
  }
}

class MySqlInstance final : public Instance {
 public:
  MySqlInstance(const std::vector<std::string>& command, std::string run, std::string database,
                const char* user, bool is_hurried)
      : run_(std::move(run)),
        database_(std::move(database)),
        user_(user),
        server_(command, join_path(run_, "log"), {.is_hurried = is_hurried}) {
    server_.await_start(
        [&] { return connect_to_mysql(join_path(run_, "socket"), user_) != nullptr; });
  }

  std::unique_ptr<Session> connect() override {
    std::unique_ptr<Session> session = connect_to_mysql(join_path(run_, "socket"), user_);
    if (!session) throw ServerGone("it takes no connection");
    // The library's idea of utf8mb4's collation is not that of MySQL 8.0.
    session->must("SET NAMES utf8mb4");
    // A script may have dropped it.
    session->execute("USE " + quote_name(database_, Grammar::mysql));
    return session;
  }
  void stop() override { server_.stop(SIGTERM); }
  void kill() override { server_.kill(); }
  std::string complaint() const override { return server_.complaint(); }

  // Those from a file start with loose_, and recount's own with loose-. That prefix makes the
  // server start even with a value that it has refused.
  std::vector<std::string> review_settings() const override {
    std::vector<std::string> notes;
    std::vector<std::string> unknown;
    for (const std::string& line :
         split(printable_lines(read_file(join_path(run_, "log"))), '\n')) {
      if (const size_t at = line.find("while setting value"); at != std::string::npos)
        fail(Error::Kind::input, "the server has an error {}", line.substr(at));
      if (const size_t at = line.find("ignoring option");
          at != std::string::npos && line.find("invalid value") != std::string::npos)
        notes.push_back(fmt::format("The server is {}.", line.substr(at)));
      const size_t at = line.find("loose_");
      if (at != std::string::npos && line.find("unknown") < at)
        unknown.push_back(base_name(line.substr(at, line.find_first_of("='", at) - at)));
    }
    if (!unknown.empty())
      notes.push_back(fmt::format("The server does not know {}.", join(unknown, ", ")));
    return notes;
  }

 private:
  const std::string run_;
  const std::string database_;
  const char* const user_;
  ServerProcess server_;
};

}  // namespace

MySqlServer MySqlServer::find(const Settings& settings, bool is_mariadb) {
  const char* advice =
      is_mariadb ? "install one with `sudo apt-get install mariadb-server-core`"
                 : "install one with `micromamba create -p ./mysql -c conda-forge mysql-server`, "
                   "and add --server ./mysql/bin/mysqld";
  MySqlServer server{.is_mariadb = is_mariadb};
  if (settings.is_served) {
    // Its policy says which it is like.
    server.version.parts = {is_mariadb ? 11U : settings.engine.policy == "mysql-5.7" ? 5U : 8U, 0};
    return server;
  }
  server.binary =
      find_server(settings,
                  is_mariadb ? std::vector<std::string>{"mariadbd", "/usr/sbin/mariadbd", "mysqld"}
                             : std::vector<std::string>{"mysqld", "/usr/sbin/mysqld"},
                  advice);
  const WithoutServerVariables hidden;
  server.version = Version::of({server.binary, "--no-defaults", "--version"});
  if (server.version.number.empty() ||
      is_mariadb != (server.version.line.find("MariaDB") != std::string::npos))
    throw WrongServer(server.binary, server.product(), server.version.line, advice);
  return server;
}

// A server that is unpacked, not installed, has its files beside it or beside its folder.
std::pair<std::string, std::string> MySqlServer::find_shared(std::string_view file) const {
  for (const std::string& home : {parent_path(binary), parent_path(parent_path(binary))}) {
    for (const char* folder : {"share/mysql", "share/mariadb", "share"}) {
      if (exists(join_path(join_path(home, folder), file))) return {join_path(home, folder), home};
    }
  }
  return {};
}

std::optional<std::string> MySqlServer::system_tables_file() const {
  for (const char* file : {"mysql_system_tables.sql", "mariadb_system_tables.sql"}) {
    if (const std::string folder = find_shared(file).first; !folder.empty())
      return join_path(folder, file);
  }
  return std::nullopt;
}

DefaultsFile MySqlServer::read_defaults(const std::string& path) const {
  const std::string series = fmt::format("-{}.{}", version.parts.at(0), version.parts.at(1));
  std::vector<std::string> groups{"mysqld", "mysqld" + series, "server"};
  if (is_mariadb)
    groups.insert(groups.end(), {"mariadb", "mariadb" + series, "mariadbd", "mariadbd" + series,
                                 "client-server", "galera"});
  return read_my_cnf(path, groups);
}

void MySqlServer::complete_defaults(SettingValues& settings) const {
  // A file that says nothing asks for the server's defaults, and not for recount's.
  if (!has(settings, "transaction_isolation"))
    settings["loose_transaction_isolation"] = "REPEATABLE-READ";
  // A collation starts with its character set, but for MariaDB's uca1400_ ones.
  if (const std::string collation = value_in(settings, "loose_collation_server", "");
      !collation.empty() && !collation.starts_with("uca"))
    settings.try_emplace("loose_character_set_server", split(collation, '_').front());
  if (!is_mariadb && is_at_least({}, {8}) && !has(settings, "log_bin"))
    settings["loose_log_bin"] = "binlog";
}

// Of two options the later wins: small sizes, then the user's, then what keeps the server private.
std::vector<std::string> MySqlServer::command(const Settings& settings, const std::string& data,
                                              const std::string& run) const {
  std::vector<std::string> words{binary,
                                 "--no-defaults",
                                 "--transaction-isolation=READ-COMMITTED",
                                 "--innodb-lock-wait-timeout=0",
                                 "--lock-wait-timeout=1",
                                 "--innodb-buffer-pool-size=8M",
                                 !is_mariadb && is_at_least({}, {9})
                                     ? "--innodb-redo-log-capacity=8M"
                                     : "--innodb-log-file-size=4M",
                                 "--innodb-log-buffer-size=2M",
                                 "--innodb-autoextend-increment=1",
                                 "--innodb-stats-persistent=0",
                                 "--innodb-buffer-pool-load-at-startup=0",
                                 "--innodb-buffer-pool-dump-at-shutdown=0",
                                 "--performance-schema=0",
                                 "--key-buffer-size=64K",
                                 "--loose-aria-pagecache-buffer-size=1M",
                                 "--character-set-server=utf8mb4",
                                 "--max-allowed-packet=64M",
                                 "--server-id=1",
                                 "--event-scheduler=OFF",
                                 "--loose-skip-ssl"};
  const SettingValues& given = settings.server_settings;
  if (!has(given, "log_bin")) words.emplace_back("--loose-skip-log-bin");
  // READ COMMITTED cannot be logged by statement.
  if (has(given, "log_bin") && value_in(settings.in_effect(), "binlog_format", "") == "statement")
    words.emplace_back("--transaction-isolation=REPEATABLE-READ");
  // The smallest sizes are counted in pages.
  const bool has_own_pages = has(given, "innodb_page_size");
  if (has_own_pages)
    words.insert(words.end(),
                 {"--innodb-buffer-pool-size=32M", "--loose-innodb-log-file-size=16M"});
  // By default it wants more free pages than so small a pool has. It then evicts as it starts, and
  // the checkpoint after that syncs the log in the middle of the first statements.
  if (is_mariadb) words.emplace_back("--innodb-lru-scan-depth=100");
  if (is_mariadb && !has_own_pages) {
    words.insert(words.end(), {"--innodb-data-file-path=ibdata1:6M:autoextend",
                               "--innodb-temp-data-file-path=ibtmp1:3M:autoextend"});
  } else if (!is_mariadb) {
    if (const auto [messages, home] = find_shared("english/errmsg.sys"); !home.empty())
      words.insert(words.end(), {"--basedir=" + home, "--lc-messages-dir=" + messages});
    // By default 8.0's information_schema gives the same AUTO_INCREMENT for a day.
    words.insert(words.end(),
                 {"--loose-information-schema-stats-expiry=0", "--loose-auto-generate-certs=0",
                  "--loose-sha256-password-auto-generate-rsa-keys=0",
                  "--loose-caching-sha2-password-auto-generate-rsa-keys=0"});
  }
  // A file's option that had no value has "true", which not every such option takes.
  for (const auto& [name, value] : given) {
    refuse_place_outside(name, value);
    words.push_back(name.starts_with("loose_") && value == "true"
                        ? "--" + name
                        : fmt::format("--{}={}", name, value));
  }
  words.insert(
      words.end(),
      {"--datadir=" + data, "--innodb-data-home-dir=" + data, "--innodb-log-group-home-dir=" + data,
       "--socket=" + join_path(run, "socket"), "--pid-file=" + join_path(run, "pid"),
       "--tmpdir=" + run, "--secure-file-priv=" + run, "--skip-networking"});
  if (!is_mariadb) words.emplace_back("--loose-mysqlx=0");
  if (::geteuid() == 0) words.emplace_back("--user=root");
  return words;
}

std::unique_ptr<Session> connect_as_root(const Surroundings& server, const std::string& database) {
  std::string refusal;
  std::unique_ptr<Session> session =
      connect_to_mysql(server.socket, "root", exists(server.socket) ? 0 : server.port, &refusal);
  if (!refusal.empty())
    fail(Error::Kind::unjudged, "recount logs in as root with no password: {}", refusal);
  if (!session) return nullptr;
  // A workload leaves locks held, and must not wait for them.
  for (const char* statement : {"SET NAMES utf8mb4", "SET innodb_lock_wait_timeout = 0",
                                "SET rocksdb_lock_wait_timeout = 1", "SET lock_wait_timeout = 1"})
    session->execute(statement);
  session->execute("USE " + quote_name(database, Grammar::mysql));
  return session;
}

std::unique_ptr<Instance> start_mysql(const std::vector<std::string>& command, std::string run,
                                      std::string database, const char* user, bool is_hurried) {
  return std::make_unique<MySqlInstance>(command, std::move(run), std::move(database), user,
                                         is_hurried);
}

}  // namespace recount::torture

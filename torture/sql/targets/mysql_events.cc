// FAILOVER, RESTORE and UPGRADE on MariaDB and MySQL.

#include <algorithm>
#include <random>

#include "torture/harness/workplace.h"
#include "torture/sql/targets/event_handler.h"
#include "torture/sql/targets/mysql_accounts.h"
#include "torture/sql/targets/mysql_server.h"

namespace recount::torture {
namespace {

std::vector<std::string> databases_of_users(Session& session) {
  return session.first_column(
      "SHOW DATABASES WHERE `Database` NOT IN "
      "('mysql', 'information_schema', 'performance_schema', 'sys')");
}

// The first message among the columns of a replica's status.
std::string error_in(const sql::Reply& status) {
  for (size_t i = 0; i < status.columns.size() && !status.rows.empty(); ++i) {
    const std::string& name = status.columns[i];
    const std::string text = status.rows[0][i].value_or("");
    const bool is_message =
        name == "Last_IO_Error" || name == "Last_SQL_Error" || name == "LAST_ERROR_MESSAGE";
    if (is_message && !text.empty()) return text;
  }
  return "";
}

class MySqlEvents final : public EventHandler {
 public:
  MySqlEvents(const Target& target, const MySqlServer& server)
      : EventHandler(target), server_(server) {}

  void prepare(EventKind event, SettingValues& values) const override {
    if (event == EventKind::restore) dump_tool();
    if (event == EventKind::upgrade) {
      const MySqlServer next = MySqlServer::find(settings().after_upgrade(), server_.is_mariadb);
      refuse_downgrade(server_.version, next.version);
    }
    if (event != EventKind::failover) return;
    // The replica starts from the installation, so no log since then may go.
    std::erase_if(values, [](const auto& entry) {
      return matches_glob("*expire_logs_*", base_name(entry.first));
    });
    const auto has = [&](std::string_view name) {
      return std::find_if(values.begin(), values.end(),
                          [&](const auto& entry) { return base_name(entry.first) == name; });
    };
    if (const auto given = has("log_bin"); given != values.end()) {
      if (given->first.find("skip") == std::string::npos &&
          given->first.find("disable") == std::string::npos)
        return;
      fail(Error::Kind::input, "FAILOVER needs the binary log, and {} turns that off",
           given->first);
    }
    // A log that recount has to turn on is the safest that there is.
    for (const auto& [name, value] :
         {std::pair("log_bin", "binlog"), {"binlog_format", "ROW"}, {"sync_binlog", "1"}}) {
      if (has(name) == values.end()) values[name] = value;
    }
  }

  void dump(Instance& source, const std::string& data, const std::string& file) const override {
    const std::unique_ptr<Session> session = source.connect();
    const std::vector<std::string> databases = databases_of_users(*session);
    if (databases.empty()) return write_file(file, "");
    std::vector<std::string> command = client(dump_tool(), *session, data);
    command.insert(command.end(), {"--result-file=" + file, "--default-character-set=utf8mb4",
                                   "--hex-blob", "--max-allowed-packet=1G", "--routines",
                                   "--no-tablespaces", "--loose-set-gtid-purged=OFF",
                                   "--loose-column-statistics=0", "--databases", "--"});
    command.insert(command.end(), databases.begin(), databases.end());
    run_tool(command, file + ".log");
  }

  // The replica is the installation, so all that it lacks is in the logs from its own next one on.
  std::unique_ptr<Instance> start_replica(const Launch& launch,
                                          const std::string& source_data) const override {
    Workplace workplace(source_data + ".port");
    const uint16_t port = workplace.around(source_data).port;
    // Other users of the machine can reach the port, and cannot guess this.
    std::random_device noise;
    const std::string user = fmt::format("r{:08x}{:08x}{:08x}", noise(), noise(), noise());
    const std::unique_ptr<Instance> source = start_source(source_data, port, user);
    const std::unique_ptr<Session> sending = source->connect();
    const uint64_t id = sending->number("SELECT @@server_id").value_or(1);
    sending->must("DROP DATABASE IF EXISTS recount_end_of_log");
    const std::vector<sql::Cell> end = sending->must("SHOW BINARY LOGS").rows.back();

    remove_tree(join_path(launch.data, "auto.cnf"));  // its UUID
    std::unique_ptr<Instance> replica =
        target().start({.data = launch.data,
                        .arguments = {fmt::format("--server-id={}", id == 1 ? 2 : 1),
                                      "--relay-log=relay", "--loose-log-slave-updates=1",
                                      "--innodb-lock-wait-timeout=50", "--lock-wait-timeout=50"}});
    const std::unique_ptr<Session> session = replica->connect();
    session->must(in_own_words(fmt::format(
        "CHANGE MASTER TO MASTER_HOST = '127.0.0.1', MASTER_PORT = {}, MASTER_USER = '{}', "
        "MASTER_SSL = 0, MASTER_LOG_FILE = {}, MASTER_LOG_POS = 4",
        port, user, quote_text(session->first_column("SHOW BINARY LOGS").back(), Grammar::mysql))));
    session->must(in_own_words("START SLAVE"));
    await_position(*session, end.at(0).value_or(""), end.at(1).value_or(""));
    source->kill();
    session->must(in_own_words("STOP SLAVE"));
    session->must(in_own_words("RESET SLAVE ALL"));
    // Its own replica will pass over events that bear its id.
    session->must(
        fmt::format("SET GLOBAL server_id = {}, GLOBAL innodb_lock_wait_timeout = {}, "
                    "GLOBAL lock_wait_timeout = 1",
                    id, server_.is_mariadb ? 0 : 1));
    return replica;
  }

  std::unique_ptr<Instance> start_empty(const Launch& launch) const override {
    std::unique_ptr<Instance> instance =
        target().start({.data = launch.data, .arguments = {"--max-allowed-packet=1G"}});
    const std::unique_ptr<Session> session = instance->connect();
    session->must("SET foreign_key_checks = 0");
    for (const std::string& database : databases_of_users(*session))
      session->must("DROP DATABASE " + quote_name(database, Grammar::mysql));
    return instance;
  }

  // Since 8.0.16, MySQL upgrades its system tables as it starts.
  std::unique_ptr<Instance> start_upgraded(const Launch& launch,
                                           const Target& /*old*/) const override {
    // An older server may have run without recount's account.
    const std::string script = launch.data + ".first.sql";
    write_file(script, "SET sql_log_bin = 0;\n" + script_for_own_account());
    std::unique_ptr<Instance> instance =
        target().start({.data = launch.data, .arguments = {"--init-file=" + script}});
    if (!server_.is_mariadb && server_.is_at_least({}, {8, 0, 16})) return instance;
    std::vector<std::string> command =
        client(find_tool(server_.binary, {"mariadb-upgrade", "mysql_upgrade"}, kClientAdvice),
               *instance->connect(), launch.data);
    command.emplace_back("--force");
    run_tool(command, launch.data + ".run/upgrade.log");
    return instance;
  }

 private:
  static constexpr std::string_view kClientAdvice =
      "install Debian's mariadb-client, or conda-forge's mysql-client beside the server";

  std::string dump_tool() const {
    return find_tool(server_.binary,
                     server_.is_mariadb ? std::vector<std::string>{"mariadb-dump", "mysqldump"}
                                        : std::vector<std::string>{"mysqldump"},
                     kClientAdvice);
  }

  // That tool, as the same user as the session.
  static std::vector<std::string> client(std::string tool, Session& session,
                                         const std::string& data) {
    return {std::move(tool),
            "--no-defaults",
            "--protocol=socket",
            "--loose-skip-ssl",
            "--socket=" + data + ".run/socket",
            "--user=" + split(session.first_column("SELECT USER()").at(0), '@').front()};
  }

  // Replication needs TCP. With no names resolved, an account of localhost is for the socket alone.
  std::unique_ptr<Instance> start_source(const std::string& data, uint16_t port,
                                         const std::string& user) const {
    const std::string script = data + ".port/first.sql";
    write_file(script, fmt::format("SET sql_log_bin = 0;\n"
                                   "DELETE FROM mysql.{0};\n{1}"
                                   "CREATE USER '{2}'@'127.0.0.1';\n"
                                   "GRANT REPLICATION SLAVE ON *.* TO '{2}'@'127.0.0.1';\n",
                                   server_.is_mariadb && server_.is_at_least({10, 4}, {})
                                       ? "global_priv WHERE Host <> 'localhost'"
                                       : "user WHERE Host <> 'localhost'",
                                   script_for_own_account(), user));
    ::chmod(parent_path(script).c_str(), 0700);
    return target().start({.data = data,
                           .arguments = {"--skip-grant-tables=0", "--skip-networking=0",
                                         "--skip-name-resolve", "--bind-address=127.0.0.1",
                                         fmt::format("--port={}", port), "--init-file=" + script}});
  }

  void await_position(Session& replica, const std::string& file, const std::string& offset) const {
    const std::string wait = in_own_words(
        fmt::format("SELECT MASTER_POS_WAIT({}, {}, 1)", quote_text(file, Grammar::mysql), offset));
    while (!replica.number(wait)) {
      std::string error = error_in(replica.must(in_own_words("SHOW SLAVE STATUS")));
      if (error.empty()) continue;
      // That message may only point at a worker's.
      if (const std::string own =
              error_in(replica.execute("SELECT LAST_ERROR_MESSAGE FROM "
                                       "performance_schema.replication_applier_status_by_worker "
                                       "WHERE LAST_ERROR_NUMBER > 0"));
          !own.empty())
        error = own;
      fail(Error::Kind::io, "the replica stops: {}", error);
    }
  }

  // MySQL 8.4 knows only the new ones.
  std::string in_own_words(std::string statement) const {
    if (server_.is_mariadb || !server_.is_at_least({}, {8, 1})) return statement;
    for (const auto& [old, now] : {std::pair<std::string_view, std::string_view>(
                                       "CHANGE MASTER", "CHANGE REPLICATION SOURCE"),
                                   {"MASTER_", "SOURCE_"},
                                   {" SLAVE", " REPLICA"}}) {
      for (size_t at = 0; (at = statement.find(old)) != std::string::npos;)
        statement.replace(at, old.size(), now);
    }
    return statement;
  }

  const MySqlServer& server_;
};

}  // namespace

std::unique_ptr<EventHandler> mysql_events(const Target& target, const MySqlServer& server) {
  return std::make_unique<MySqlEvents>(target, server);
}

}  // namespace recount::torture

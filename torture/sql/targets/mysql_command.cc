#include "torture/sql/targets/mysql_command.h"

#include <unistd.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "torture/sql/targets/server_variables.h"

namespace recount::torture {
namespace {

bool has(const SettingValues& settings, std::string_view name) {
  return std::any_of(settings.begin(), settings.end(),
                     [&](const auto& entry) { return base_name(entry.first) == name; });
}

}  // namespace

MySqlServer MySqlServer::find(const Settings& settings, bool is_mariadb) {
  const char* advice =
      is_mariadb ? "install one with `sudo apt-get install mariadb-server-core`"
                 : "install one with `micromamba create -p ./mysql -c conda-forge mysql-server`, "
                   "and add --server ./mysql/bin/mysqld";
  MySqlServer server{.is_mariadb = is_mariadb};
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
  // The smallest sizes are counted in pages.
  const bool has_own_pages = has(given, "innodb_page_size");
  if (has_own_pages)
    words.insert(words.end(),
                 {"--innodb-buffer-pool-size=32M", "--loose-innodb-log-file-size=16M"});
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

}  // namespace recount::torture

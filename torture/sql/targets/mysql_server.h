#pragma once

#include "torture/sql/targets/server.h"
#include "torture/sql/targets/target.h"

namespace recount::torture {

// The binary of MariaDB or MySQL on this machine, and how a private server is made of it.
struct MySqlServer {
  bool is_mariadb = false;
  std::string binary;
  Version version;

  // Throws, saying how to install one, if there is none.
  static MySqlServer find(const Settings& settings, bool is_mariadb);

  const char* product() const { return is_mariadb ? "MariaDB" : "MySQL"; }
  bool is_at_least(const std::vector<uint64_t>& of_mariadb,
                   const std::vector<uint64_t>& of_mysql) const {
    return version.parts >= (is_mariadb ? of_mariadb : of_mysql);
  }

  std::vector<std::string> command(const Settings& settings, const std::string& data,
                                   const std::string& run) const;
  DefaultsFile read_defaults(const std::string& path) const;
  void complete_defaults(SettingValues& settings) const;
  // MariaDB's own script that creates them. A bare binary lacks it.
  std::optional<std::string> system_tables_file() const;

 private:
  // Where that file of the installation is, and the installation's top. Empty if it is not found.
  std::pair<std::string, std::string> find_shared(std::string_view file) const;
};

std::unique_ptr<EventHandler> mysql_events(const Target& target, const MySqlServer& server);

// Target::connect_to().
std::unique_ptr<Session> connect_as_root(const Surroundings& server, const std::string& database);

// Returns once it answers on the socket in `run`. Its connections are those of `user`.
std::unique_ptr<Instance> start_mysql(const std::vector<std::string>& command, std::string run,
                                      std::string database, const char* user, bool is_hurried);

}  // namespace recount::torture

// The user's PG*, MYSQL_*, MARIADB_* and LIBMYSQL_* variables are meant for the user's own servers.
// Client libraries, servers and their tools all read them, so a private server must see none.

#pragma once

#include <map>
#include <string>

namespace recount::torture {

// For a process that is forked to run a private server and its clients. Returns what it removed.
std::map<std::string, std::string> remove_server_variables();

// For any other process, which may yet run a command of the user's: they are back afterwards.
class WithoutServerVariables {
 public:
  WithoutServerVariables() = default;
  WithoutServerVariables(const WithoutServerVariables&) = delete;
  WithoutServerVariables& operator=(const WithoutServerVariables&) = delete;
  ~WithoutServerVariables();

 private:
  const std::map<std::string, std::string> removed_ = remove_server_variables();
};

}  // namespace recount::torture

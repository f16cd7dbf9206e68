#include "torture/sql/targets/server_variables.h"

#include <unistd.h>

#include <cstdlib>

namespace recount::torture {

std::map<std::string, std::string> remove_server_variables() {
  std::map<std::string, std::string> found;
  for (char** each = environ; *each != nullptr; ++each) {
    const std::string_view entry = *each;
    const size_t equals = entry.find('=');
    for (const char* prefix : {"PG", "MYSQL_", "MYSQLX_", "MARIADB_", "LIBMYSQL_"}) {
      if (entry.starts_with(prefix) && equals != std::string_view::npos)
        found.emplace(entry.substr(0, equals), entry.substr(equals + 1));
    }
  }
  for (const auto& variable : found) ::unsetenv(variable.first.c_str());
  return found;
}

WithoutServerVariables::~WithoutServerVariables() {
  for (const auto& [name, value] : removed_) ::setenv(name.c_str(), value.c_str(), 1);
}

}  // namespace recount::torture

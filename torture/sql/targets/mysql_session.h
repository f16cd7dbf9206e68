#pragma once

#include <memory>

#include "torture/sql/targets/dialect.h"

namespace recount::torture {

// Through libmariadb, as root and in no database. Null if the server does not answer.
std::unique_ptr<Session> connect_to_mysql(const std::string& socket, const char* user);

}  // namespace recount::torture

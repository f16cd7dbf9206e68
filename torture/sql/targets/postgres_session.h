#pragma once

#include <memory>

#include "torture/sql/targets/dialect.h"

namespace recount::torture {

// Through libpq, to the server whose socket is in that directory.
bool postgres_answers(const std::string& directory);
std::unique_ptr<Session> connect_to_postgres(const std::string& directory);

}  // namespace recount::torture

#pragma once

#include <memory>

#include "torture/sql/targets/dialect.h"

namespace recount::torture {

// In this process. The file must exist, though it may be empty.
std::unique_ptr<Session> open_sqlite(const std::string& path);
std::string sqlite_version();
bool is_complete_for_sqlite(const std::string& text);

}  // namespace recount::torture

#pragma once

#include <string>

#include "engine/engine.h"

namespace recount::engine {

// Takes the next value from a table's counter just as an insert would, and stores no row. Safe to
// call from any thread. Only a policy with no reuse window makes that value worth having.
uint64_t take_next_value(Engine& engine, const std::string& table_name);

}  // namespace recount::engine

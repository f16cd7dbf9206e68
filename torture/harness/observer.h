#pragma once

#include "torture/oracle/history.h"
#include "torture/targets/target.h"

namespace recount::torture {

// The rows of a table as this session sees them, sorted. `lane` limits them to one lane's.
// Nothing if the table is missing, discarded or locked. Throws if storage has failed.
std::optional<std::vector<Row>> read_rows(Session& session, const std::string& table,
                                          bool has_lanes, std::optional<uint32_t> lane);

// Recovers a directory and looks at it as a client. That changes it, so it must be a copy.
Observation observe(const Target& target, const std::string& data, bool has_lanes);

}  // namespace recount::torture

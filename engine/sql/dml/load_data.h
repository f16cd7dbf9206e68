#pragma once

#include <functional>

#include "engine/sql/syntax/ast.h"

namespace recount::sql {

using RecordVisitor = std::function<void(const engine::Row& fields, size_t line)>;

// Visits the records of a LOAD DATA file. Each field is a string or NULL.
void read_records(const FileFormat& format, const RecordVisitor& visit);

}  // namespace recount::sql

#pragma once

#include "base/random.h"
#include "torture/sql/oracle/table_shape.h"
#include "torture/sql/workload/vocabulary.h"

namespace recount::torture {

// SQL for a plain value that a column of that type takes, on any of the servers. It differs with
// `serial` as far as the type has room. For a type that is not known, it is the serial as a string.
std::string fitting_value(const TableShape::Column& column, Grammar grammar, uint64_t serial,
                          Random& random);

}  // namespace recount::torture

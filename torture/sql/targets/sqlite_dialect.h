#pragma once

#include "torture/sql/targets/inspector.h"

namespace recount::torture {

const Dialect& sqlite_dialect();
const Inspector& sqlite_inspector();

}  // namespace recount::torture

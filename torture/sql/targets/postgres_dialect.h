#pragma once

#include "torture/sql/targets/inspector.h"

namespace recount::torture {

const Dialect& postgres_dialect();
const Inspector& postgres_inspector();

}  // namespace recount::torture

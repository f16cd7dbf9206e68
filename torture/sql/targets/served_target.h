// --serve: any server that speaks the protocol of MySQL or PostgreSQL. The user's command starts
// it. The target of that name, which is itself never started, supplies the connection and the
// dialect.
//
// recount knows nothing of such a server, so it asks little. Before any crash it tries all that it
// would like to use, and from then on does without what was refused.

#pragma once

#include "torture/sql/targets/target.h"

namespace recount::torture {

std::unique_ptr<Target> served_like(std::unique_ptr<Target> model);

}  // namespace recount::torture

// The remedy for a lapse of a NameLedger is a statement. As a sync is, it is tested and not
// guessed.

#pragma once

#include "torture/sql/findings/sql_image.h"
#include "torture/sql/run/harness.h"

namespace recount::torture {

// Runs the image's statements again with that one among them. Empty if the lapse is still there.
std::string prove_mend(Harness& harness, const SqlImage& image, const NameLedger::Lapse& lapse);

// The history knows a table in another database as "database.table".
sql::TableName name_of_label(const std::string& label);

}  // namespace recount::torture

// What every directory of a run starts from. It is made once, before the jobs are forked.

#pragma once

#include "faults/record/trace.h"
#include "torture/sql/targets/target.h"

namespace recount::torture {

struct Installation : SetUp {
  Tree files;
};

// Reads the defaults files and sets the target up, with the tables of the basic workload if they
// are wanted. The settings then hold the installation, and what the server has said of itself.
void install(Settings& settings, const std::vector<std::string>& basic_tables);

}  // namespace recount::torture

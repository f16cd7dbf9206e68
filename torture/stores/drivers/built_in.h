#pragma once

#include <recount/driver.h>

#include <memory>
#include <set>

namespace recount::torture::stores {

using Switches = std::set<std::string>;  // those that are on

std::unique_ptr<Driver> make_lmdb_driver(const Switches& switches);
std::unique_ptr<Driver> make_rocksdb_driver(const Switches& switches);

}  // namespace recount::torture::stores

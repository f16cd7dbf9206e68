// What the connections of one engine share, and a restart forgets.

#pragma once

#include <map>
#include <mutex>
#include <set>
#include <string>

#include "engine/value.h"

namespace recount::engine {

constexpr std::string_view kFirstDatabase = "test";

struct Globals {
  std::mutex mutex;                        // guards the rest
  std::map<std::string, Value> variables;  // from SET GLOBAL
  // With their collations. One that holds tables is known from those, and need not be here.
  std::map<std::string, std::string> databases{{std::string(kFirstDatabase), ""}};
  std::set<std::string> dropped_databases;
};

}  // namespace recount::engine

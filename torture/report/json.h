#pragma once

#include <optional>
#include <string>
#include <vector>

#include "torture/findings/json.h"
#include "torture/report/summary.h"

// What --json prints: a Summary or a Listing, through to_json_text().
namespace recount::torture {

// A row of `recount list`.
struct Listed {
  std::string name;
  std::string description;
  std::optional<std::vector<std::string>> options;

  RECOUNT_FIELDS(name, description, options)
};
using Listing = std::vector<Listed>;

}  // namespace recount::torture

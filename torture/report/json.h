#pragma once

#include <map>
#include <string>
#include <vector>

#include "torture/findings/image.h"
#include "torture/report/summary.h"

// All JSON, so that only one file compiles the library. A struct's members keep their C++ names.
// Reading passes over members that it does not know, and leaves missing ones at their defaults.
namespace recount::torture {

// For History, Scenario, Summary, Inspection, Listing, the trace, and a map of strings.
template <class T>
std::string to_json_text(const T& value);

// For those and Image. Throws an input error that starts with `name`.
template <class T>
void from_json_text(std::string_view text, const std::string& name, T& value);

std::string manifest_to_json(const Image& image);

// What `recount list` prints.
struct Listed {
  std::string name;
  std::string description;
  std::optional<std::vector<std::string>> options;

  RECOUNT_FIELDS(name, description, options)
};
using Listing = std::vector<Listed>;

}  // namespace recount::torture

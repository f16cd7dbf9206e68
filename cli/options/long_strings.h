// TOML's multi-line strings, which CLI11 does not know. They are lifted out of the text before it
// parses that, and put back into the values afterwards.

#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace recount::cli {

class LongStrings {
 public:
  // The text with a short word for each, and with every line where it was. Throws for a string
  // that has no end or a wrong escape.
  std::string lift_from(std::string_view text);

  std::string restore(const std::string& value) const;

 private:
  std::vector<std::string> strings_;
};

}  // namespace recount::cli

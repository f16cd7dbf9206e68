// Reads the part of TOML that options need: sections, and keys with a value or an array of values.
//
// Released recipes may also have a bare word for a string, as in `time = 10m`, and a key alone for
// `true`. A TOML library refuses those, and CLI11's reader changes from version to version.

#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace recount::cli {

struct TomlValue {
  std::string text;
  bool is_quoted = false;

  bool is_boolean() const { return !is_quoted && (text == "true" || text == "false"); }
  // An integer in any of TOML's forms, such as +1 or 0xff, in decimal digits. Else the text.
  std::string as_number() const;
};

struct TomlEntry {
  std::string section;  // empty above the first one
  std::string name;     // empty for the line that opens the section
  std::vector<TomlValue> values;
  bool is_array = false;
};

// `text` ends its lines with \n. Throws an input error that starts with the line.
std::vector<TomlEntry> read_toml(std::string_view text);

}  // namespace recount::cli

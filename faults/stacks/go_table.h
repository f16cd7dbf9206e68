// The table in which a Go program lists its functions and lines for its own tracebacks. Stripping
// leaves it in. This reads the layout of Go 1.18 and later, for 64-bit little-endian machines.

#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace recount::faults {

class GoTable {
 public:
  struct Place {
    std::string function;
    std::string file;
    int64_t line = 0;
  };

  // The table that is somewhere in `section`, if one is. `text_address` is that of the code, for a
  // table that leaves it to the loader.
  static std::optional<GoTable> find_in(std::string_view section, uint64_t text_address);

  // Nothing if no function is there. Any bytes are safe to read.
  std::optional<Place> at(uint64_t address) const;

 private:
  enum class Field : uint8_t {
    functions = 1,
    text = 3,
    names = 4,
    units = 5,
    files = 6,
    values = 7,
    entries = 8,
  };

  GoTable(std::string_view bytes, uint64_t text_address) : bytes_(bytes), text_(text_address) {}

  uint64_t header(Field field) const;
  uint64_t word(uint64_t offset) const;
  std::string text(uint64_t offset) const;
  std::optional<int64_t> value_at(uint64_t table, uint64_t offset_in_function) const;

  std::string bytes_;
  uint64_t text_;
};

}  // namespace recount::faults

// What a driver can be asked. docs/stores.md has the protocol.
//
// Keys and values are lower-case hexadecimal everywhere, and are never decoded. A script or an
// image may write a long value short, so that a megabyte costs a plan only a few bytes:
//
//   HEX*N   those bytes again and again, N bytes in all
//   HEX~N   those bytes and then noise that follows from them, N bytes in all

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/text.h"

namespace recount::torture::stores {

constexpr uint64_t kMaxValueBytes = uint64_t{64} << 20;
constexpr uint64_t kMaxBatchWrites = 1'000'000;

struct Request {
  enum class Kind : uint8_t {
    hello,
    open,
    close,
    put,
    erase,
    batch,
    get,
    scan,
    sync,
    compact,
    next
  };
  static constexpr auto kNames = std::to_array<Named<Kind>>({{Kind::hello, "hello"},
                                                             {Kind::open, "open"},
                                                             {Kind::close, "close"},
                                                             {Kind::put, "put"},
                                                             {Kind::erase, "delete"},
                                                             {Kind::batch, "batch"},
                                                             {Kind::get, "get"},
                                                             {Kind::scan, "scan"},
                                                             {Kind::sync, "sync"},
                                                             {Kind::compact, "compact"},
                                                             {Kind::next, "next"}});

  struct Item {
    std::string key;
    std::optional<std::string> value;  // as a script has it; none to delete or get the key
  };

  Kind kind = Kind::sync;
  std::vector<Item> items;

  static Request to_write(Item item);
  // A batch has its further lines with it. Throws an input error.
  static Request parse(std::string_view text);

  std::string_view name() const { return name_in(kNames, kind); }
  bool changes_keys() const {
    return kind == Kind::put || kind == Kind::erase || kind == Kind::batch;
  }
  bool writes() const { return changes_keys() || kind == Kind::next; }

  std::string text() const;     // as parse() takes it
  std::string in_full() const;  // as a driver does
};

std::vector<std::string_view> words_in(std::string_view line);

// In lower case, and empty for "-". Nothing if it is not hexadecimal.
std::optional<std::string> hex_in(std::string_view word);
std::string to_hex(std::string_view bytes);

// Of a value as a script has it.
uint64_t size_of_value(std::string_view value);
std::string hex_of_value(std::string_view value);
std::string with_size(std::string_view value, uint64_t size_bytes);

}  // namespace recount::torture::stores

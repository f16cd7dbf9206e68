// What a driver says. Its words are untrusted, and any that the protocol lacks throw
// BrokenProtocol.

#pragma once

#include <map>

#include "base/bytes.h"
#include "torture/stores/oracle/requests.h"

namespace recount::torture::stores {

struct BrokenProtocol : Error {
  explicit BrokenProtocol(const std::string& how) : Error(Kind::unjudged, how) {}
};

// Enough of a value to tell it from any other.
struct Value {
  uint64_t size_bytes = 0;
  uint64_t hash = 0;
  std::string start;

  static Value of(std::string_view hex);
  std::string describe() const;

  friend bool operator==(const Value&, const Value&) = default;
  RECOUNT_FIELDS(size_bytes, hash, start)
};

using Rows = std::map<std::string, Value, std::less<>>;

struct Answer {
  enum class Kind : uint8_t {
    ok,
    error,
    exit,   // the driver has ended in place of answering
    fault,  // or has died of a signal that no program means to get
    hang
  };

  Kind kind = Kind::ok;
  std::string text;  // the words of hello, or what has gone wrong
  bool follows_failed_call = false;
  bool is_by_signal = false;  // an `exit` by SIGABRT or SIGBUS, as is fair after a failed call

  std::optional<Value> value;
  std::optional<uint64_t> id;
  Rows rows;
  std::optional<std::string> repeated_key;

  bool is_ok() const { return kind == Kind::ok; }
  bool ends_driver() const { return kind >= Kind::exit; }

  // Takes in a line that has started with "= ", less that. Returns whether the answer is complete.
  bool read(Request::Kind request, std::string_view line);

  RECOUNT_FIELDS(kind, text, follows_failed_call, value, id, rows, repeated_key)
};

// What the words of hello say.
struct Promise {
  enum class KeptBy : uint8_t { write, sync, never };  // from the strongest

  std::string words;
  KeptBy kill = KeptBy::write;
  KeptBy power = KeptBy::write;
  bool is_ordered = false;
  bool has_checksums = false;
  bool keeps_keys = true;  // unlike an allocator of ids, which refuses them
  uint64_t max_key_bytes = 200;
  uint64_t max_value_bytes = 1'000'000;

  static Promise of(const std::string& words);

  bool takes(Request::Kind request) const;
  std::string describe() const;  // in sentences
};

}  // namespace recount::torture::stores

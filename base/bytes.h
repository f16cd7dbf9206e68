#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <vector>

// Lists the members of a struct that are stored or sent, in order. Where the struct is stored,
// the order and the names are part of a file format.
#define RECOUNT_FIELDS(...) RECOUNT_FIELDS_STORED_AS(#__VA_ARGS__, __VA_ARGS__)

// The same, where the stored names are not those of the members.
#define RECOUNT_FIELDS_STORED_AS(names, ...)            \
  auto fields() { return std::tie(__VA_ARGS__); }       \
  auto fields() const { return std::tie(__VA_ARGS__); } \
  [[maybe_unused]] static constexpr std::string_view kFieldNames = names;

namespace recount {

class Spool;

template <class T>
concept HasFields = requires(T value) {
  value.fields();
};

template <class T>
concept Scalar = std::is_integral_v<T> || std::is_enum_v<T>;

// It is stored as the string that it stands in for.
template <class T>
concept StringLike = requires(T value) {
  value = value.str();
};

// In JSON, an empty optional is left out. This one is written as null.
template <class T>
struct OrNull : std::optional<T> {};

struct ByteRange {
  uint64_t begin = 0;
  uint64_t end = UINT64_MAX;

  bool is_whole() const { return begin == 0 && end == UINT64_MAX; }
  friend bool operator==(const ByteRange&, const ByteRange&) = default;
  RECOUNT_FIELDS(begin, end)
};

// In order, with those that touch made one.
std::vector<ByteRange> merged(std::vector<ByteRange> ranges);

uint64_t checksum(std::string_view bytes, uint64_t seed = 0);

// Fixed-width numbers are big-endian, so that keys sort as their numbers do.
void append_fixed(std::string& out, uint64_t value, size_t size_bytes = 8);
uint64_t read_fixed(std::string_view bytes, size_t offset, size_t size_bytes = 8);

// `bytes` followed by their checksum, and the reverse: nothing if the checksum is wrong.
std::string with_checksum(std::string_view bytes, uint64_t seed = 0);
std::optional<std::string_view> verified(std::string_view bytes, uint64_t seed = 0);

// Numbers are LEB128 varints. Strings, vectors and maps start with their size, an optional with
// 0 or 1, and a struct is its fields in order.
class Encoder {
 public:
  explicit Encoder(std::string& out) : out_(out) {}
  // For what may not fit in memory: `drain` takes from `out` after each string.
  Encoder(std::string& out, std::function<void()> drain) : out_(out), drain_(std::move(drain)) {}

  template <Scalar T>
  void put(T value) {
    put_varint(static_cast<uint64_t>(value));
  }
  void put(double value) { put(std::bit_cast<uint64_t>(value)); }
  void put(const std::string& value) {
    put(value.size());
    out_ += value;
    if (drain_) drain_();
  }
  template <StringLike T>
  void put(const T& value) {
    put(value.str());
  }
  template <HasFields T>
  void put(const T& value) {
    std::apply([this](const auto&... field) { (this->put(field), ...); }, value.fields());
  }
  template <class T>
  void put(const std::optional<T>& value) {
    put(value.has_value());
    if (value) put(*value);
  }
  template <class T>
  void put(const std::vector<T>& values) {
    put(values.size());
    for (const T& value : values) put(value);
  }
  template <class Key, class T, class Less>
  void put(const std::map<Key, T, Less>& values) {
    put(values.size());
    for (const auto& [key, value] : values) {
      put(key);
      put(value);
    }
  }

 private:
  void put_varint(uint64_t value);

  std::string& out_;
  std::function<void()> drain_;
};

// Reads what Encoder wrote. Any input is safe: a malformed one throws Error::Kind::damage, and
// memory grows only with the bytes really read.
class Decoder {
 public:
  explicit Decoder(std::string_view bytes) : rest_(bytes) {}
  // For what may not fit in memory: `more` gives piece after piece, and then an empty one.
  Decoder(std::function<std::string_view()> more, Spool& spool)
      : more_(std::move(more)), spool_(&spool) {}

  bool done() { return rest_.empty() && (!more_ || (rest_ = more_()).empty()); }
  void expect_done();

  template <class T>
  T take() {
    T value{};
    get(value);
    return value;
  }

 private:
  template <Scalar T>
  void get(T& value) {
    value = static_cast<T>(take_varint());
  }
  void get(double& value) { value = std::bit_cast<double>(take_varint()); }
  void get(std::string& value);
  template <StringLike T>
  void get(T& value) {
    value = take<std::string>();
    if (spool_ != nullptr) value.move_to(*spool_);
  }
  template <HasFields T>
  void get(T& value) {
    std::apply([this](auto&... field) { (this->get(field), ...); }, value.fields());
  }
  template <class T>
  void get(std::optional<T>& value) {
    if (take<bool>()) value = take<T>();
  }
  template <class T>
  void get(std::vector<T>& values) {
    for (uint64_t left = take_count(); left > 0; --left) values.push_back(take<T>());
  }
  template <class Key, class T, class Less>
  void get(std::map<Key, T, Less>& values) {
    for (uint64_t left = take_count(); left > 0; --left) {
      auto key = take<Key>();
      values.insert_or_assign(values.end(), std::move(key), take<T>());
    }
  }
  uint64_t take_varint();
  uint64_t take_count();

  std::string_view rest_;
  std::function<std::string_view()> more_;
  Spool* spool_ = nullptr;
  uint64_t items_ = 0;
};

template <class T>
std::string encode(const T& value) {
  std::string bytes;
  Encoder(bytes).put(value);
  return bytes;
}

template <class T>
T decode(std::string_view bytes) {
  Decoder decoder(bytes);
  auto value = decoder.take<T>();
  decoder.expect_done();
  return value;
}

}  // namespace recount

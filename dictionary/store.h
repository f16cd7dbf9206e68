#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace recount::dictionary {

constexpr size_t kMaxKeyBytes = 511;  // LMDB's limit, kept on every backend

// The keys from `begin` up to, and not including, `end`. Neither is empty.
struct Range {
  std::string begin;
  std::string end;

  static Range with_prefix(const std::string& prefix);
};

enum class Direction { ascending, descending };

// Returns whether to go on. The views last only for the call, which must not use the store.
using Visitor = std::function<bool(std::string_view key, std::string_view value)>;

struct Batch {
  struct Write {
    std::string key;
    std::optional<std::string> value;  // none: remove the key
  };
  std::vector<Write> writes;
  std::vector<Range> cleared;  // after the writes
};

// An ordered map of bytes on disk. Any thread may read, alongside one that commits.
class Store {
 public:
  virtual ~Store() = default;

  virtual std::optional<std::string> get(std::string_view key) = 0;
  virtual void scan(const Range& range, Direction direction, const Visitor& visit) = 0;

  // At any crash the batch is there wholly or not at all. When this returns it is durable, and
  // so is all that could be read before it.
  virtual void commit(const Batch& batch) = 0;
};

// Creation need not be crash-safe: the data directory throws a half-made store away.
// A store that is opened to read is left exactly as it was.
enum class Access { create, write, read };

struct Backend {
  std::string_view name;
  std::unique_ptr<Store> (*open)(const std::string& directory, Access access);
  // Opening it to write changes its files, and makes durable all that can be read.
  bool recovers_at_open = false;
  // The file, if any, whose damage can make the library fault in place of failing.
  std::string_view unchecked_file;

  std::string file_to_blame(const std::string& directory) const;  // that, or else the directory
};

std::span<const Backend> all_backends();
const Backend& find_backend(std::string_view name);

std::unique_ptr<Store> open_lmdb(const std::string& directory, Access access);
std::unique_ptr<Store> open_rocksdb(const std::string& directory, Access access);

}  // namespace recount::dictionary

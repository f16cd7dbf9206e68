#include "dictionary/store.h"

#include <array>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"

namespace recount::dictionary {

Range Range::with_prefix(const std::string& prefix) {
  std::string end = prefix.substr(0, prefix.find_last_not_of('\xff') + 1);
  require(!end.empty(), "a prefix has a key above it");
  ++end.back();
  return {prefix, end};
}

std::string Backend::file_to_blame(const std::string& directory) const {
  return unchecked_file.empty() ? directory : join_path(directory, unchecked_file);
}

std::span<const Backend> all_backends() {
  static constexpr auto kBackends = std::to_array<Backend>({
      {.name = "lmdb", .open = open_lmdb, .unchecked_file = "data.mdb"},
      // It turns its write-ahead log into a table, and writes a new MANIFEST.
      {.name = "rocksdb", .open = open_rocksdb, .recovers_at_open = true},
  });
  return kBackends;
}

const Backend& find_backend(std::string_view name) {
  return find_named("dictionary", name, all_backends());
}

}  // namespace recount::dictionary

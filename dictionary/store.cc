#include "dictionary/store.h"

#include <array>

#include "base/error.h"
#include "base/text.h"

namespace recount::dictionary {

Range Range::with_prefix(const std::string& prefix) {
  std::string end = prefix.substr(0, prefix.find_last_not_of('\xff') + 1);
  require(!end.empty(), "a prefix has a key above it");
  ++end.back();
  return {prefix, end};
}

std::span<const Backend> all_backends() {
  static constexpr auto kBackends = std::to_array<Backend>({
      {"lmdb", open_lmdb},
      {"rocksdb", open_rocksdb},
  });
  return kBackends;
}

const Backend& find_backend(std::string_view name) {
  return find_named("dictionary", name, all_backends());
}

}  // namespace recount::dictionary

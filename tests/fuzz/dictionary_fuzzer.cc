// Keys and values in turn, from a store that is a map. Each value is given its right checksum.

#include "dictionary/dictionary.h"
#include "dictionary/overlay.h"
#include "engine/schema.h"
#include "engine/value.h"
#include "tests/fuzz/fuzzer.h"

namespace recount::fuzz {
namespace {

using dictionary::Visitor;

redo::Writes records;

class MapStore final : public dictionary::Store {
 public:
  std::optional<std::string> get(std::string_view key) override {
    return records[std::string(key)];
  }

  void scan(const dictionary::Range& range, dictionary::Direction direction,
            const Visitor& visit) override {
    scan_through(records, range, direction, visit, [](const Visitor& /*below*/) {});
  }

  void commit(const dictionary::Batch& /*batch*/) override {
    abort_on_bug("reading commits nothing");
  }
};

std::unique_ptr<dictionary::Store> open_map(const std::string& /*directory*/,
                                            dictionary::Access /*access*/) {
  return std::make_unique<MapStore>();
}

}  // namespace

void try_input(std::string_view input) {
  const std::vector<std::string> parts = parts_of(input);
  records.clear();
  for (size_t i = 0; i + 1 < parts.size(); i += 2) {
    const std::string value = parts[i + 1].substr(0, parts[i + 1].size() - sizeof(uint64_t));
    records[parts[i]] = with_checksum(value, checksum(parts[i]));
    // The digest keeps a changed value from getting this far by way of the dictionary.
    attempt([&] { engine::encode_row(engine::decode_row(value)); });
    attempt([&] { engine::Schema::read(Decoder(value).take<redo::TableDefinition>().schema); });
  }
  const dictionary::Backend backend{"map", open_map};
  dictionary::Dictionary(backend, "", dictionary::Access::read).position();
}

}  // namespace recount::fuzz

// Usage: logstore_driver [MISTAKE]

#include <recount/driver.h>

#include <algorithm>

#include "logstore.h"

struct LogStoreDriver final : recount::Driver {
  std::string hello() override { return "batch sync compact next ordered power=sync"; }
  void open(uint64_t seed, const std::string& directory) override {
    store.emplace(directory, uint64_t{16} << (10 + seed % 4 * 3), mistake);
  }
  void close() override {
    store->flush();
    store.reset();
  }
  void write(const std::vector<Write>& writes) override {
    std::vector<LogStore::Change> changes;
    changes.reserve(writes.size());
    for (const auto& [key, value] : writes) changes.push_back({key, value});
    store->write(changes);
  }
  std::optional<std::string> get(const std::string& key) override {
    const auto row = store->rows().find(key);
    return row == store->rows().end() ? std::nullopt : std::optional(row->second);
  }
  void scan(const Visit& visit) override {
    for (const auto& [key, value] : store->rows()) visit(key, value);
  }
  void sync() override { store->sync(); }
  void compact() override { store->compact(); }
  uint64_t next() override { return store->next_id(); }

  std::string mistake;
  std::optional<LogStore> store;
};

int main(int argc, char** argv) {
  LogStoreDriver driver;
  const auto& all = LogStore::kMistakes;
  if (argc > 1 && std::count(all.begin(), all.end(), driver.mistake = argv[1]) == 0) {
    for (const char* each : all) std::puts(each);
    return 2;
  }
  return driver.serve();
}

// g++ -std=c++17 leveldb.cc -lleveldb

#include <leveldb/db.h>
#include <leveldb/write_batch.h>
#include <recount/driver.h>

#include <memory>

struct LevelDb final : recount::Driver {
  std::string hello() override { return "batch sync compact ordered power=sync"; }
  void open(uint64_t seed, const std::string& directory) override {
    leveldb::Options options;
    options.create_if_missing = true;
    options.write_buffer_size = size_t{64} << (10 + seed % 3 * 3);
    options.reuse_logs = seed % 4 == 0;
    leveldb::DB* opened = nullptr;
    check(leveldb::DB::Open(options, directory, &opened));
    db.reset(opened);
  }
  void close() override { db.reset(); }
  void write(const std::vector<Write>& writes) override {
    leveldb::WriteBatch batch;
    for (const auto& [key, value] : writes) value ? batch.Put(key, *value) : batch.Delete(key);
    check(db->Write({}, &batch));
  }
  std::optional<std::string> get(const std::string& key) override {
    std::string value;
    const leveldb::Status status = db->Get({}, key, &value);
    if (!status.IsNotFound()) check(status);
    return status.ok() ? std::optional(value) : std::nullopt;
  }
  void scan(const Visit& visit) override {
    const std::unique_ptr<leveldb::Iterator> at(db->NewIterator({}));
    for (at->SeekToFirst(); at->Valid(); at->Next())
      visit(at->key().ToString(), at->value().ToString());
    check(at->status());
  }
  // LevelDB's manual: a synchronous write makes the asynchronous ones before it durable.
  void sync() override {
    leveldb::WriteBatch nothing;
    leveldb::WriteOptions options;
    options.sync = true;
    check(db->Write(options, &nothing));
  }
  void compact() override { db->CompactRange(nullptr, nullptr); }

  static void check(const leveldb::Status& status) {
    if (!status.ok()) throw std::runtime_error(status.ToString());
  }
  std::unique_ptr<leveldb::DB> db;
};

int main() { return LevelDb().serve(); }

// --target rocksdb. It is RocksDB as it comes, but with buffers so small that a short workload
// reaches its flushes and compactions.

#include <rocksdb/db.h>
#include <rocksdb/write_batch.h>

#include "base/random.h"
#include "torture/stores/drivers/built_in.h"

namespace recount::torture::stores {
namespace {

class NoLog final : public rocksdb::Logger {
 public:
  void Logv(const char* /*format*/, va_list /*arguments*/) override {}
  void Logv(rocksdb::InfoLogLevel /*level*/, const char* /*format*/,
            va_list /*arguments*/) override {}
};

void expect_ok(const rocksdb::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

// Older versions fill in a plain pointer.
template <class Db>
void open_into(std::unique_ptr<Db>& db, const rocksdb::Options& options, const std::string& path) {
  if constexpr (requires { Db::Open(options, path, &db); }) {
    expect_ok(Db::Open(options, path, &db));
  } else {
    Db* opened = nullptr;
    expect_ok(Db::Open(options, path, &opened));
    db.reset(opened);
  }
}

rocksdb::Options drawn_options(uint64_t seed) {
  rocksdb::Options options;
  options.create_if_missing = true;
  // These only make an open cheaper, and an image smaller.
  options.info_log = std::make_shared<NoLog>();
  options.allow_fallocate = false;
  options.db_host_id = "";
  options.stats_dump_period_sec = options.stats_persist_period_sec = 0;
  options.max_file_opening_threads = 1;
  options.table_cache_numshardbits = 0;

  Random random(seed);
  options.write_buffer_size = size_t{64} << (10 + 2 * random.below(3));
  options.max_write_buffer_number = static_cast<int>(random.between(2, 4));
  options.level0_file_num_compaction_trigger = static_cast<int>(random.between(2, 4));
  if (random.one_in(2)) options.compression = rocksdb::kNoCompression;
  if (random.one_in(4)) options.compaction_style = rocksdb::kCompactionStyleUniversal;
  if (random.one_in(4)) options.max_manifest_file_size = 1024;
  options.enable_blob_files = random.one_in(4);
  return options;
}

class RocksDbDriver final : public Driver {
 public:
  explicit RocksDbDriver(const Switches& switches)
      : buffers_log_(switches.contains("manual_wal_flush")),
        keeps_old_logs_(switches.contains("avoid_flush_during_recovery")) {
    writing_.disableWAL = switches.contains("disable_wal");
    writing_.sync = switches.contains("sync");
  }

  std::string hello() override {
    const bool buffers = !writing_.sync && (buffers_log_ || writing_.disableWAL);
    return fmt::format("batch sync compact ordered checksums kill={} power={}",
                       buffers ? "sync" : "write", writing_.sync ? "write" : "sync");
  }

  void open(uint64_t seed, const std::string& directory) override {
    rocksdb::Options options = drawn_options(seed);
    options.manual_wal_flush = buffers_log_;
    options.avoid_flush_during_recovery = keeps_old_logs_;
    open_into(db_, options, directory);
  }

  void close() override { expect_ok(std::exchange(db_, nullptr)->Close()); }

  void write(const std::vector<Write>& writes) override {
    rocksdb::WriteBatch batch;
    for (const auto& [key, value] : writes)
      expect_ok(value ? batch.Put(key, *value) : batch.Delete(key));
    expect_ok(db_->Write(writing_, &batch));
  }

  std::optional<std::string> get(const std::string& key) override {
    std::string value;
    const rocksdb::Status status = db_->Get({}, key, &value);
    if (status.IsNotFound()) return std::nullopt;
    expect_ok(status);
    return value;
  }

  void scan(const Visit& visit) override {
    const std::unique_ptr<rocksdb::Iterator> at(db_->NewIterator({}));
    for (at->SeekToFirst(); at->Valid(); at->Next())
      visit(at->key().ToStringView(), at->value().ToStringView());
    expect_ok(at->status());
  }

  void sync() override { expect_ok(writing_.disableWAL ? db_->Flush({}) : db_->FlushWAL(true)); }
  void compact() override { expect_ok(db_->CompactRange({}, nullptr, nullptr)); }

 private:
  const bool buffers_log_;
  const bool keeps_old_logs_;
  rocksdb::WriteOptions writing_;
  std::unique_ptr<rocksdb::DB> db_;
};

}  // namespace

std::unique_ptr<Driver> make_rocksdb_driver(const Switches& switches) {
  return std::make_unique<RocksDbDriver>(switches);
}

}  // namespace recount::torture::stores

// The dictionary on RocksDB, version 7.8 or later. Three guards keep a power loss from leaving a
// database that never opens again:
//
// 1. A new MANIFEST's name is durable before CURRENT points at it. By default RocksDB renames
//    CURRENT first, and under posix that rename can survive alone.
// 2. Nothing is appended to the MANIFEST that CURRENT points at. RocksDB takes garbage in an
//    unsynced append for corruption.
// 3. No record of the write-ahead log seems to be from a recycled log. On garbage that does,
//    RocksDB 9.10 and later loop for ever (its issue 13333).
//
// tests/dictionary/bare_rocksdb.cc shows the first two, and scripts/check-newest tortures all.

#include <rocksdb/cache.h>
#include <rocksdb/db.h>
#include <rocksdb/file_system.h>
#include <rocksdb/table.h>
#include <rocksdb/write_batch.h>

#include "base/error.h"
#include "base/file.h"
#include "dictionary/store.h"
#include "faults/points/bugs.h"

namespace recount::dictionary {
namespace {

class SilentLogger final : public rocksdb::Logger {
 public:
  void Logv(const char* /*format*/, va_list /*arguments*/) override {}
  void Logv(rocksdb::InfoLogLevel /*level*/, const char* /*format*/,
            va_list /*arguments*/) override {}
};

// Options come and go between versions, so these templates ask which ones there are.
template <class Options>
constexpr bool kNeedsOptionsFile = !requires(Options options) {
  options.fail_if_options_file_error;
};

template <class Options>
void set_options_of_some_versions(Options& options) {
  if constexpr (!kNeedsOptionsFile<Options>) options.fail_if_options_file_error = false;
  // Otherwise a MANIFEST may grow to six times its first size, whatever its limit.
  if constexpr (requires { options.max_manifest_space_amp_pct; })
    options.max_manifest_space_amp_pct = 0;
}

// Older versions fill in a plain pointer.
template <class Db>
rocksdb::Status open_database(const rocksdb::Options& options, const std::string& directory,
                              Access access, std::unique_ptr<Db>& db) {
  const auto open = [&](auto* opened) {
    return access == Access::read ? Db::OpenForReadOnly(options, directory, opened)
                                  : Db::Open(options, directory, opened);
  };
  if constexpr (requires { Db::Open(options, directory, &db); }) {
    return open(&db);
  } else {
    Db* opened = nullptr;
    rocksdb::Status status = open(&opened);
    db.reset(opened);
    return status;
  }
}

// A write-ahead log, as recovery reads it: in blocks, each a series of records. A record starts
// with a checksum of 4 bytes, a length of 2, and a type. No log here is recycled, so a type of
// those is garbage. It is shown as a plain record, which then fails its checksum as other garbage
// does.
class LogFile final : public rocksdb::FSSequentialFileOwnerWrapper {
 public:
  using FSSequentialFileOwnerWrapper::FSSequentialFileOwnerWrapper;

  rocksdb::IOStatus Read(size_t size, const rocksdb::IOOptions& options, rocksdb::Slice* block,
                         char* bytes, rocksdb::IODebugContext* context) override {
    constexpr size_t kBlockBytes = 32 << 10;
    constexpr size_t kHeaderBytes = 7;
    constexpr std::string_view kRecycledTypes = "\x05\x06\x07\x08\x0b\x83";
    constexpr char kWholeRecord = 1;
    rocksdb::IOStatus status = target()->Read(size, options, block, bytes, context);
    if (!status.ok() || size != kBlockBytes) return status;
    const auto byte = [&](size_t at) -> size_t { return static_cast<uint8_t>(bytes[at]); };
    for (size_t at = 0; at + kHeaderBytes <= block->size();
         at += kHeaderBytes + byte(at + 4) + 256 * byte(at + 5)) {
      if (kRecycledTypes.find(bytes[at + 6]) != std::string_view::npos)
        bytes[at + 6] = kWholeRecord;
    }
    return status;
  }
};

class Files final : public rocksdb::FileSystemWrapper {
 public:
  Files() : FileSystemWrapper(rocksdb::FileSystem::Default()) {}
  const char* Name() const override { return "recount"; }

  // Writing and checking an OPTIONS file takes half of an open. Nothing reads it, and before 10.2
  // RocksDB goes on without one.
  rocksdb::IOStatus NewWritableFile(const std::string& path, const rocksdb::FileOptions& options,
                                    std::unique_ptr<rocksdb::FSWritableFile>* file,
                                    rocksdb::IODebugContext* context) override {
    if (!kNeedsOptionsFile<rocksdb::Options> &&
        path.find("/OPTIONS-", path.rfind('/')) != std::string::npos)
      return rocksdb::IOStatus::NotSupported();
    return target()->NewWritableFile(path, options, file, context);
  }

  rocksdb::IOStatus NewSequentialFile(const std::string& path, const rocksdb::FileOptions& options,
                                      std::unique_ptr<rocksdb::FSSequentialFile>* file,
                                      rocksdb::IODebugContext* context) override {
    rocksdb::IOStatus status = target()->NewSequentialFile(path, options, file, context);
    if (status.ok() && path.ends_with(".log")) *file = std::make_unique<LogFile>(std::move(*file));
    return status;
  }

  // RocksDB points CURRENT at a new MANIFEST, and only then syncs the directory. A file system may
  // keep the rename and lose the MANIFEST's name, and the database then never opens again.
  rocksdb::IOStatus RenameFile(const std::string& from, const std::string& to,
                               const rocksdb::IOOptions& options,
                               rocksdb::IODebugContext* context) override {
    try {
      if (to.ends_with("/CURRENT")) sync_directory(parent_path(to));
    } catch (const Error& error) {
      return rocksdb::IOStatus::IOError(error.what());
    }
    return target()->RenameFile(from, to, options, context);
  }
};

rocksdb::Options lean_options(Access access) {
  // Never freed: RocksDB's background threads outlive every database.
  static rocksdb::Env* const environment =
      rocksdb::NewCompositeEnv(std::make_shared<Files>()).release();
  rocksdb::Options options;
  options.env = environment;
  // A torn append to the MANIFEST is an error for good. With this size there is no append: each
  // change writes a new MANIFEST, which is whole before CURRENT names it.
  options.max_manifest_file_size = 1;
  options.create_if_missing = access == Access::create;
  options.info_log = std::make_shared<SilentLogger>();
  set_options_of_some_versions(options);
  options.allow_fallocate = false;
  options.db_host_id = "";  // or else every image would carry the machine's name
  options.table_cache_numshardbits = 0;
  rocksdb::BlockBasedTableOptions tables;
  tables.format_version = 5;  // the newest that 7.8 reads, so a directory can go back to it
  tables.block_cache = rocksdb::NewLRUCache(size_t{8} << 20, 0);
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(tables));
  options.stats_dump_period_sec = 0;
  options.stats_persist_period_sec = 0;
  options.max_file_opening_threads = 1;
  options.avoid_flush_during_shutdown = true;
  options.write_buffer_size = size_t{4} << 20;
  options.compression = rocksdb::kNoCompression;
  // avoid_flush_during_recovery stays off. What the write-ahead log shows after a failed sync
  // may not be on disk, and the flush writes it again.
  return options;
}

class RocksDbStore final : public Store {
 public:
  RocksDbStore(std::string directory, Access access)
      : directory_(std::move(directory)), access_(access) {
    const std::string current = join_path(directory_, "CURRENT");
    if (access != Access::create && !exists(current)) {
      fail(Error::Kind::damage, "{} is missing", current);
    }
    check(open_database(lean_options(access), directory_, access, db_), "open");
  }

  std::optional<std::string> get(std::string_view key) override {
    std::string value;
    const rocksdb::Status status = db_->Get({}, key, &value);
    if (status.IsNotFound()) return std::nullopt;
    check(status, "read");
    return value;
  }

  void scan(const Range& range, Direction direction, const Visitor& visit) override {
    const rocksdb::Slice begin = range.begin;
    const rocksdb::Slice end = range.end;
    rocksdb::ReadOptions options;
    options.iterate_lower_bound = &begin;
    options.iterate_upper_bound = &end;
    const std::unique_ptr<rocksdb::Iterator> at(db_->NewIterator(options));
    const bool ascending = direction == Direction::ascending;
    ascending ? at->SeekToFirst() : at->SeekToLast();
    while (at->Valid() && visit(at->key().ToStringView(), at->value().ToStringView())) {
      ascending ? at->Next() : at->Prev();
    }
    check(at->status(), "read");
  }

  void commit(const Batch& batch) override {
    rocksdb::WriteBatch writes;
    for (const Batch::Write& write : batch.writes) {
      check(write.value ? writes.Put(write.key, *write.value) : writes.Delete(write.key), "write");
    }
    for (const Range& range : batch.cleared) {
      check(writes.DeleteRange(range.begin, range.end), "write");
    }
    rocksdb::WriteOptions options;
    options.sync = access_ == Access::create || !planted(faults::Bug::dictionary_not_synced);
    check(db_->Write(options, &writes), "commit to");
  }

 private:
  void check(const rocksdb::Status& status, std::string_view operation) const {
    if (status.ok()) return;
    throw Error(status.IsIOError() ? Error::Kind::io : Error::Kind::damage,
                fmt::format("cannot {} {}: {}", operation, directory_, status.ToString()),
                status.IsNoSpace() ? ENOSPC : 0);
  }

  const std::string directory_;
  const Access access_;
  std::unique_ptr<rocksdb::DB> db_;
};

}  // namespace

std::unique_ptr<Store> open_rocksdb(const std::string& directory, Access access) {
  return std::make_unique<RocksDbStore>(directory, access);
}

}  // namespace recount::dictionary

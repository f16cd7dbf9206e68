#include <fcntl.h>
#include <lmdb.h>
#include <sys/stat.h>

#include <mutex>
#include <shared_mutex>

#include "base/bytes.h"
#include "base/error.h"
#include "base/file.h"
#include "dictionary/store.h"
#include "faults/points/bugs.h"

namespace recount::dictionary {
namespace {

constexpr size_t kInitialMapBytes = size_t{1} << 20;

MDB_val to_val(std::string_view bytes) { return {bytes.size(), const_cast<char*>(bytes.data())}; }
std::string_view to_view(const MDB_val& val) {
  return {static_cast<const char*>(val.mv_data), val.mv_size};
}

using Environment = std::unique_ptr<MDB_env, decltype(&mdb_env_close)>;
using Transaction = std::unique_ptr<MDB_txn, decltype(&mdb_txn_abort)>;
using Cursor = std::unique_ptr<MDB_cursor, decltype(&mdb_cursor_close)>;

struct MapFull {};

// LMDB's pages have no checksums, so a damaged one can hide records or show old ones. Each commit
// therefore seals the store with a digest, which the next open checks. Both read all of it, so a
// store above this size has no seal.
constexpr uint64_t kMaxSealedBytes = uint64_t{8} << 20;
constexpr std::string_view kSealKey("\0", 1);  // the first, and so on the checkpoint's page

struct Seal {
  uint64_t transaction = 0;  // an earlier release commits without renewing it
  uint64_t digest = 0;

  RECOUNT_FIELDS(transaction, digest)
};

// The digest is the sum of these.
uint64_t hash_of(const MDB_val& key, const MDB_val& value) {
  return to_view(key) == kSealKey ? 0 : checksum(to_view(value), checksum(to_view(key)));
}

// The data directory has its own lock, so LMDB runs without its lock file, which it would write
// through mmap. It then knows of no reader, so the mutex keeps readers out while a batch is
// committed, which is when pages are reused for good, and while the map grows.
class LmdbStore final : public Store {
 public:
  LmdbStore(const std::string& directory, Access access) : path_(join_path(directory, "data.mdb")) {
    // LMDB would take a missing or empty file for a new database.
    if (access != Access::create && size_on_disk() == 0) damaged("it is empty");
    MDB_env* env = nullptr;
    check(mdb_env_create(&env), "open");
    env_.reset(env);
    check(mdb_env_set_mapsize(env, kInitialMapBytes), "open");
    unsigned flags = MDB_NOLOCK | MDB_NOTLS | (access == Access::read ? MDB_RDONLY : 0);
    if (access == Access::write && planted(faults::Bug::dictionary_not_synced)) flags |= MDB_NOSYNC;
    check(mdb_env_open(env, directory.c_str(), flags, 0666), "open");
    mdb_filehandle_t fd = -1;
    check(mdb_env_get_fd(env, &fd), "open");
    ::fcntl(fd, F_SETFD, FD_CLOEXEC);  // LMDB leaves this one to be inherited
    check(mdb_dbi_open(begin(MDB_RDONLY).get(), nullptr, 0, &dbi_), "open");
    check_seal();
  }

  std::optional<std::string> get(std::string_view key) override {
    const std::shared_lock reading(readers_);
    const Transaction transaction = begin(MDB_RDONLY);
    MDB_val wanted = to_val(key);
    MDB_val value{};
    if (!found(mdb_get(transaction.get(), dbi_, &wanted, &value))) return std::nullopt;
    return std::string(to_view(value));
  }

  void scan(const Range& range, Direction direction, const Visitor& visit) override {
    const std::shared_lock reading(readers_);
    const Transaction transaction = begin(MDB_RDONLY);
    const Cursor cursor = open_cursor(transaction);
    const bool ascending = direction == Direction::ascending;
    MDB_val key = to_val(ascending ? range.begin : range.end);
    MDB_val value{};
    const auto move = [&](MDB_cursor_op op) {
      return found(mdb_cursor_get(cursor.get(), &key, &value, op));
    };
    bool more = move(MDB_SET_RANGE);
    if (!ascending) more = move(more ? MDB_PREV : MDB_LAST);
    while (more && to_view(key) >= range.begin && to_view(key) < range.end &&
           (to_view(key) == kSealKey || visit(to_view(key), to_view(value)))) {
      more = move(ascending ? MDB_NEXT : MDB_PREV);
    }
  }

  void commit(const Batch& batch) override {
    for (;;) {
      try {
        return write(batch);
      } catch (const MapFull&) {
        const std::unique_lock no_reader(readers_);
        check(map_failure_ = mdb_env_set_mapsize(env_.get(), 2 * describe().me_mapsize), "grow");
      }
    }
  }

 private:
  void write(const Batch& batch) {
    Transaction transaction = begin(0);
    std::optional<uint64_t> expected = digest_;
    for (const Batch::Write& write : batch.writes) {
      MDB_val key = to_val(write.key);
      MDB_val value{};
      if (expected && found(mdb_get(transaction.get(), dbi_, &key, &value)))
        *expected -= hash_of(key, value);
      if (write.value) {
        value = to_val(*write.value);
        if (expected) *expected += hash_of(key, value);
        check(mdb_put(transaction.get(), dbi_, &key, &value, 0), "write");
      } else {
        found(mdb_del(transaction.get(), dbi_, &key, nullptr));
      }
    }
    for (const Range& range : batch.cleared) clear(transaction, range, expected);
    const std::optional<uint64_t> digest = seal(transaction, expected);

    const std::unique_lock no_reader(readers_);
    check(mdb_txn_commit(transaction.release()), "commit to");
    digest_ = digest;
  }

  // Nothing if the store is too large.
  std::optional<uint64_t> digest_of(const Transaction& transaction, bool checks_paths) {
    MDB_stat size{};
    check(mdb_stat(transaction.get(), dbi_, &size), "examine");
    if (size.ms_leaf_pages + size.ms_overflow_pages > kMaxSealedBytes / size.ms_psize)
      return std::nullopt;
    const Cursor cursor = open_cursor(transaction);
    uint64_t digest = 0;
    uint64_t left = size.ms_entries;
    MDB_val key{};
    MDB_val value{};
    while (found(mdb_cursor_get(cursor.get(), &key, &value, MDB_NEXT))) {
      if (left-- == 0) break;
      digest += hash_of(key, value);
      MDB_val same{};
      if (checks_paths &&
          (!found(mdb_get(transaction.get(), dbi_, &key, &same)) || same.mv_data != value.mv_data))
        damaged("a record cannot be found by its key");
    }
    if (left != 0) damaged("it does not have as many records as it says");
    return digest;
  }

  // Damage to the header of a page can read well, and spoil other records once the page is written.
  // So the records are read back after the last write, which is that of the seal.
  std::optional<uint64_t> seal(const Transaction& transaction, std::optional<uint64_t> expected) {
    if (!expected) expected = digest_of(transaction, false);
    if (!expected) return std::nullopt;
    const std::string bytes = encode(Seal{mdb_txn_id(transaction.get()), *expected});
    MDB_val key = to_val(kSealKey);
    MDB_val value = to_val(bytes);
    check(mdb_put(transaction.get(), dbi_, &key, &value, 0), "write");
    const std::optional<uint64_t> digest = digest_of(transaction, false);
    if (digest && digest != expected) damaged("a write has changed other records");
    return digest;
  }

  void check_seal() {
    const std::optional<std::string> stored = get(kSealKey);
    const Transaction transaction = begin(MDB_RDONLY);
    digest_ = digest_of(transaction, true);
    if (!stored || !digest_) return;
    const uint64_t last = mdb_txn_id(transaction.get());
    if (stored->starts_with(encode(last)) && *stored != encode(Seal{last, *digest_}))
      damaged("its records are not those of its last commit");
  }

  void clear(const Transaction& transaction, const Range& range, std::optional<uint64_t>& digest) {
    const Cursor cursor = open_cursor(transaction);
    for (;;) {
      MDB_val key = to_val(range.begin);
      MDB_val value{};
      if (!found(mdb_cursor_get(cursor.get(), &key, &value, MDB_SET_RANGE))) return;
      if (to_view(key) >= range.end) return;
      if (digest) *digest -= hash_of(key, value);
      check(mdb_cursor_del(cursor.get(), 0), "write");
    }
  }

  Transaction begin(unsigned flags) {
    check(map_failure_, "map");
    MDB_txn* transaction = nullptr;
    check(mdb_txn_begin(env_.get(), nullptr, flags, &transaction), "read");
    return {transaction, mdb_txn_abort};
  }

  Cursor open_cursor(const Transaction& transaction) {
    MDB_cursor* cursor = nullptr;
    check(mdb_cursor_open(transaction.get(), dbi_, &cursor), "read");
    return {cursor, mdb_cursor_close};
  }

  MDB_envinfo describe() {
    MDB_envinfo info{};
    check(mdb_env_info(env_.get(), &info), "examine");
    return info;
  }

  uint64_t size_on_disk() const {
    struct stat status {};
    if (::stat(path_.c_str(), &status) != 0) fail_io("open", path_);
    return static_cast<uint64_t>(status.st_size);
  }

  bool found(int status) const {
    if (status == MDB_NOTFOUND) return false;
    check(status, "read");
    return true;
  }

  void check(int status, std::string_view operation) const {
    if (status == MDB_SUCCESS) return;
    if (status == MDB_MAP_FULL) throw MapFull{};
    if (status > 0) fail_io(operation, path_, status);
    // This is what every call says once the write of a meta page has failed.
    if (status == MDB_PANIC) fail_io(operation, path_, EIO);
    damaged(mdb_strerror(status));
  }

  [[noreturn]] void damaged(std::string_view why) const {
    fail(Error::Kind::damage, "{} is damaged: {}", path_, why);
  }

  const std::string path_;
  Environment env_{nullptr, mdb_env_close};
  MDB_dbi dbi_ = 0;
  std::optional<uint64_t> digest_;  // of the last commit; only the one who commits uses it
  std::shared_mutex readers_;
  int map_failure_ = MDB_SUCCESS;  // LMDB unmaps before it maps again, and may then have no map
};

}  // namespace

std::unique_ptr<Store> open_lmdb(const std::string& directory, Access access) {
  return std::make_unique<LmdbStore>(directory, access);
}

}  // namespace recount::dictionary

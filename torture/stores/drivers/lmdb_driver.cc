// --target lmdb. LMDB's own way to create its file is not safe from a power loss, so unless
// create_in_place is set, the driver makes the file under another name first.

#include <lmdb.h>

#include "base/bytes.h"
#include "base/file.h"
#include "base/random.h"
#include "torture/stores/drivers/built_in.h"

namespace recount::torture::stores {
namespace {

class LmdbDriver final : public Driver {
 public:
  explicit LmdbDriver(Switches switches) : switches_(std::move(switches)) {}

  std::string hello() override {
    const bool defers = switches_.contains("nosync") || switches_.contains("nometasync");
    return fmt::format("batch sync next ordered max-key=511 power={}", defers ? "sync" : "write");
  }

  void open(uint64_t seed, const std::string& directory) override {
    const std::string path = join_path(directory, "data.mdb");
    if (!switches_.contains("create_in_place") && !exists(path)) {
      const std::string staged = join_path(directory, "new.mdb");
      remove_tree(staged);
      open_file(seed, staged);
      sync();
      close();
      rename_path(staged, path);
    }
    open_file(seed, path);
    sync_directory(directory);
  }

  void close() override { env_.reset(); }

  void write(const std::vector<Write>& writes) override {
    transact(0, [&](MDB_txn* transaction) {
      for (const Write& each : writes) {
        MDB_val key = to_val(each.key);
        MDB_val value = to_val(each.value ? std::string_view(*each.value) : "");
        check(each.value ? mdb_put(transaction, rows_, &key, &value, 0)
                         : mdb_del(transaction, rows_, &key, nullptr));
      }
    });
  }

  std::optional<std::string> get(const std::string& key) override {
    std::optional<std::string> value;
    transact(MDB_RDONLY, [&](MDB_txn* transaction) { value = look_up(transaction, rows_, key); });
    return value;
  }

  void scan(const Visit& visit) override {
    transact(MDB_RDONLY, [&](MDB_txn* transaction) {
      MDB_cursor* opened = nullptr;
      check(mdb_cursor_open(transaction, rows_, &opened));
      const std::unique_ptr<MDB_cursor, decltype(&mdb_cursor_close)> cursor(opened,
                                                                            mdb_cursor_close);
      for (MDB_val key{}, value{}; check(mdb_cursor_get(opened, &key, &value, MDB_NEXT));)
        visit(to_view(key), to_view(value));
    });
  }

  void sync() override { check(mdb_env_sync(env_.get(), 1)); }

  uint64_t next() override {
    uint64_t id = 0;
    transact(0, [&](MDB_txn* transaction) {
      const std::optional<std::string> last = look_up(transaction, ids_, "last");
      std::string bytes;
      append_fixed(bytes, id = last ? read_fixed(*last, 0) + 1 : 1);
      MDB_val key = to_val("last");
      MDB_val value = to_val(bytes);
      check(mdb_put(transaction, ids_, &key, &value, 0));
    });
    return id;
  }

 private:
  struct MapFull {};

  static MDB_val to_val(std::string_view bytes) {
    return {bytes.size(), const_cast<char*>(bytes.data())};
  }
  static std::string_view to_view(const MDB_val& val) {
    return {static_cast<const char*>(val.mv_data), val.mv_size};
  }

  // False for a key that is not there.
  static bool check(int status) {
    if (status == MDB_MAP_FULL) throw MapFull();
    if (status != MDB_SUCCESS && status != MDB_NOTFOUND)
      throw std::runtime_error(mdb_strerror(status));
    return status == MDB_SUCCESS;
  }

  static std::optional<std::string> look_up(MDB_txn* transaction, MDB_dbi table,
                                            std::string_view wanted) {
    MDB_val key = to_val(wanted);
    MDB_val value{};
    if (!check(mdb_get(transaction, table, &key, &value))) return std::nullopt;
    return std::string(to_view(value));
  }

  void open_file(uint64_t seed, const std::string& path) {
    Random random(seed);
    MDB_env* env = nullptr;
    check(mdb_env_create(&env));
    env_.reset(env);
    check(mdb_env_set_maxdbs(env, 2));
    check(mdb_env_set_mapsize(env, size_t{64} << (10 + random.below(6))));
    unsigned flags = MDB_NOSUBDIR | MDB_NOLOCK;
    if (switches_.contains("nosync")) flags |= MDB_NOSYNC;
    if (switches_.contains("nometasync")) flags |= MDB_NOMETASYNC;
    if (switches_.contains("writemap")) flags |= MDB_WRITEMAP;
    check(mdb_env_open(env, path.c_str(), flags, 0666));
    const unsigned order = random.one_in(4) ? MDB_REVERSEKEY : 0;
    transact(0, [&](MDB_txn* transaction) {
      check(mdb_dbi_open(transaction, "rows", MDB_CREATE | order, &rows_));
      check(mdb_dbi_open(transaction, "ids", MDB_CREATE, &ids_));
    });
  }

  void transact(unsigned flags, const std::function<void(MDB_txn*)>& work) {
    for (;;) {
      try {
        MDB_txn* begun = nullptr;
        check(mdb_txn_begin(env_.get(), nullptr, flags, &begun));
        std::unique_ptr<MDB_txn, decltype(&mdb_txn_abort)> transaction(begun, mdb_txn_abort);
        work(begun);
        check(mdb_txn_commit(transaction.release()));
        return;
      } catch (const MapFull&) {
        grow();
      }
    }
  }

  // LMDB unmaps before it maps again, so after a failure nothing can use it.
  void grow() {
    MDB_envinfo info{};
    check(mdb_env_info(env_.get(), &info));
    if (mdb_env_set_mapsize(env_.get(), 2 * info.me_mapsize) != MDB_SUCCESS) std::abort();
  }

  const Switches switches_;
  std::unique_ptr<MDB_env, decltype(&mdb_env_close)> env_{nullptr, mdb_env_close};
  MDB_dbi rows_ = 0;
  MDB_dbi ids_ = 0;
};

}  // namespace

std::unique_ptr<Driver> make_lmdb_driver(const Switches& switches) {
  return std::make_unique<LmdbDriver>(switches);
}

}  // namespace recount::torture::stores

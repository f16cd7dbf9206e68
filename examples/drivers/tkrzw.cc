// g++ -std=c++17 tkrzw.cc -ltkrzw

#include <recount/driver.h>
#include <tkrzw_dbm_hash.h>
#include <tkrzw_file_pos.h>

struct Tkrzw final : recount::Driver {
  // A file that is only appended to is restored to what its last synchronisation left, or later.
  std::string hello() override { return "sync compact kill=sync power=sync"; }
  void open(uint64_t seed, const std::string& directory) override {
    tkrzw::HashDBM::TuningParameters tuning;
    tuning.update_mode = tkrzw::HashDBM::UPDATE_APPENDING;
    tuning.record_crc_mode = tkrzw::HashDBM::RECORD_CRC_32;
    tuning.num_buckets = int64_t{16} << seed % 8;
    db = std::make_unique<tkrzw::HashDBM>(std::make_unique<tkrzw::PositionalParallelFile>());
    check(db->OpenAdvanced(directory + "/db.tkh", true, tkrzw::File::OPEN_SYNC_HARD, tuning));
  }
  void close() override { check(db->Close()); }
  void write(const std::vector<Write>& writes) override {
    const auto& [key, value] = writes.front();
    check(value ? db->Set(key, *value) : db->Remove(key), true);
  }
  std::optional<std::string> get(const std::string& key) override {
    std::string value;
    return check(db->Get(key, &value), true) ? std::optional(value) : std::nullopt;
  }
  void scan(const Visit& visit) override {
    const auto at = db->MakeIterator();
    check(at->First());
    for (std::string key, value; check(at->Get(&key, &value), true); check(at->Next()))
      visit(key, value);
  }
  void sync() override { check(db->Synchronize(true)); }
  void compact() override { check(db->RebuildAdvanced({}, false, true)); }

  static bool check(const tkrzw::Status& status, bool may_be_missing = false) {
    if (may_be_missing && status == tkrzw::Status::NOT_FOUND_ERROR) return false;
    status.OrDie();
    return true;
  }
  std::unique_ptr<tkrzw::HashDBM> db;
};

int main() { return Tkrzw().serve(); }

#include <algorithm>

#include "base/error.h"
#include "base/file.h"
#include "engine/policy.h"

namespace recount::engine {
namespace {

using faults::Point;

constexpr size_t kCopyBytes = 3 * sizeof(uint64_t);  // version, value and checksum

std::string header_path(const std::string& data_path, TableId table) {
  return join_path(data_path, fmt::format("headers/{:06}.hdr", table.value));
}

redo::Counter read_header(const std::string& data_path, TableId table) {
  const std::string path = header_path(data_path, table);
  const std::string bytes = read_file(path);
  const bool has_usual_size = bytes.size() == kCopyBytes || bytes.size() == 2 * kCopyBytes;
  for (size_t offset = 0; has_usual_size && offset < bytes.size(); offset += kCopyBytes) {
    if (const auto copy = verified(std::string_view(bytes).substr(offset, kCopyBytes), table.value))
      return {{read_fixed(*copy, 0)}, read_fixed(*copy, sizeof(uint64_t))};
  }
  fail(Error::Kind::damage, "{} is damaged at offset 0: wrong checksum", path);
}

// Keeps the counter in a header file that each statement rewrites and only a checkpoint syncs.
//
// The file is durable before its table is, and never changes size or leaves its one sector. It
// holds the counter twice, so that a write which is cut short leaves one copy whole. So a crash
// leaves some version of it, and anything else is damage. Resets go through redo; the version tells
// whether the header is from before one.
class MyIsamPersistence final : public CounterPersistence {
 public:
  explicit MyIsamPersistence(const Setting& setting)
      : table_(setting.log.table()),
        counter_(setting.log.logged()),
        data_path_(setting.data_path),
        path_(header_path(data_path_, table_)) {}

  uint64_t open(uint64_t largest_id) override {
    counter_ = std::max(counter_, read_header(data_path_, table_));
    counter_.value = std::max(counter_.value, largest_id);
    write_header().sync();
    return advance(counter_.value, 1, 1);
  }

  void table_creating() override {
    make_directories(parent_path(path_));
    sync_directory(data_path_);
    replace_file(path_, encode_copy() + encode_copy());
  }

  void table_dropped() override {
    dropped_ = true;
    remove_tree(path_);
  }

  void statement_ended(uint64_t next) override {
    if (next - 1 <= counter_.value) return;
    counter_.value = next - 1;
    faults::pass(Point::counter_header_before);
    write_header();
    unsynced_ = true;
    faults::pass(Point::counter_header_after);
  }

  void checkpointing() override {
    if (!unsynced_ || dropped_) return;
    faults::pass(Point::checkpoint_headers_before);
    File(path_, O_WRONLY).sync();
    unsynced_ = false;
    faults::pass(Point::checkpoint_headers_after);
  }

 private:
  std::string encode_copy() const {
    std::string bytes;
    append_fixed(bytes, counter_.version.value);
    append_fixed(bytes, counter_.value);
    return with_checksum(bytes, table_.value);
  }

  File write_header() const {
    File file(path_, O_RDWR);
    const std::string copy = encode_copy();
    // One from format 1 has a single copy, and has to stay readable for that release.
    file.write_at(0, file.read_to_end().size() > kCopyBytes ? copy + copy : copy);
    return file;
  }

  const TableId table_;
  redo::Counter counter_;
  const std::string data_path_;
  const std::string path_;
  bool unsynced_ = false;
  bool dropped_ = false;
};

}  // namespace

Policy myisam_policy() {
  return {
      .name = "myisam",
      .description = "a header file, rewritten by each statement and synced at checkpoints",
      .server = kMySql57,
      .reserves = false,
      .transactional = false,
      .at_maximum = Policy::AtMaximum::overflows,
      .logs_counters = false,
      .own_points = faults::Needs::header_files,
      .make_persistence = make_persistence<MyIsamPersistence>,
      .read_counter_file = read_header,
  };
}

}  // namespace recount::engine

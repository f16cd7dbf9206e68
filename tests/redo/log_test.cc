#include <sys/resource.h>

#include <csignal>

#include "redo/writer.h"
#include "tests/support/errors.h"
#include "tests/support/program.h"

namespace recount::testing {
namespace {

using redo::Flush;
using redo::kSectorBytes;
using Values = std::vector<uint64_t>;

// Each flush here is one block of one sector, so block n of a segment is at sector n + 1.
class RedoLog : public ::testing::Test {
 protected:
  RedoLog() { redo::Writer::create(directory()); }

  const std::string& directory() const { return scratch_.root(); }
  std::string segment(uint64_t number) const { return redo::Segment{number}.path(directory()); }

  redo::Writer& open(uint64_t segment_bytes = 1 << 20) {
    read();
    return writer_.emplace(directory(), end, segment_bytes);
  }
  redo::Writer::Ticket append(uint64_t value) {
    return writer_->append(redo::CounterRecord{{1}, {{1}, value}});
  }
  void flush_each(const Values& values, Flush flush = Flush::sync) {
    for (const uint64_t value : values) writer_->flush(append(value), flush);
  }

  Values read(Lsn checkpoint = {}) {
    Values values;
    end = redo::read_log(directory(), checkpoint,
                         [&](const redo::Block& block, const redo::Place& /*place*/) {
                           for (const redo::Record& record : redo::decode_records(block.payload)) {
                             values.push_back(std::get<redo::CounterRecord>(record).counter.value);
                           }
                         });
    return values;
  }
  std::string read_error(Lsn checkpoint = {}) {
    return error_of([&] { read(checkpoint); });
  }

  redo::LogEnd end;

 private:
  Scratch scratch_;
  std::optional<redo::Writer> writer_;
};

TEST_F(RedoLog, AppendOnlyFillsTheBufferAndOneFlushTakesAllOfIt) {
  redo::Writer& writer = open();
  const auto first = append(1);
  const auto second = append(2);
  EXPECT_EQ(read(), Values());
  writer.flush(first, Flush::sync);
  EXPECT_TRUE(writer.is_durable(second));
  EXPECT_EQ(read(), (Values{1, 2}));
  EXPECT_EQ(end.next, Lsn{1});
}

TEST_F(RedoLog, ACutDividesRecordsThatOneFlushWrites) {
  redo::Writer& writer = open();
  append(1);
  const auto cut = writer.cut();
  append(2);
  writer.flush(cut, Flush::sync);
  EXPECT_EQ(read(writer.position_of_cut()), Values{2});
}

TEST_F(RedoLog, ATornLastBlockIsATail) {
  open();
  flush_each({1, 2});
  flip_byte(segment(1), 2 * kSectorBytes + 38);
  EXPECT_EQ(read(), Values{1});
  EXPECT_EQ(end.torn_bytes, kSectorBytes);
}

TEST_F(RedoLog, AHoleAmongUnsyncedBlocksIsATailThoughValidOnesFollow) {
  open();
  flush_each({1});
  flush_each({2, 3, 4}, Flush::write);
  flip_byte(segment(1), 2 * kSectorBytes);
  EXPECT_EQ(read(), Values{1});
}

TEST_F(RedoLog, AHoleBelowTheDurableMarkIsDamageWithFileAndOffset) {
  open();
  flush_each({1, 2, 3});
  flip_byte(segment(1), 2 * kSectorBytes);
  EXPECT_THAT(read_error(), HasSubstr("000001.log is damaged at offset 1024"));
}

TEST_F(RedoLog, ALogThatEndsBeforeTheCheckpointIsDamage) {
  open();
  flush_each({1});
  EXPECT_THAT(read_error({2}), HasSubstr("the dictionary's checkpoint lies beyond it"));
}

TEST_F(RedoLog, ABlockCopiedToAnotherPlaceIsNoBlock) {
  open();
  flush_each({1, 2});
  const std::string bytes = read_file(segment(1));
  write_file(segment(1), bytes.substr(0, kSectorBytes) + bytes.substr(2 * kSectorBytes));
  EXPECT_EQ(read(), Values());
}

TEST_F(RedoLog, RecordsGoOnAcrossSegmentsAndOldOnesAreDeleted) {
  redo::Writer& writer = open(2 * kSectorBytes);
  flush_each({1, 2, 3});
  EXPECT_EQ(read(), (Values{1, 2, 3}));
  const Lsn third = end.segments.at(2).first;
  writer.delete_below(third);
  EXPECT_EQ(list_directory(directory()),
            (std::vector<std::string>{".recount-scratch", "000003.log"}));
  EXPECT_EQ(read(third), Values{3});
  EXPECT_THAT(read_error(), HasSubstr("the dictionary is older than its redo log"));
}

TEST_F(RedoLog, AMissingSegmentIsRefusedEvenIfItWasTheLast) {
  open(2 * kSectorBytes);
  flush_each({1, 2, 3});
  remove_tree(segment(3));
  EXPECT_THAT(read_error(), HasSubstr("000003.log is missing"));
}

TEST_F(RedoLog, ADamagedSealIsNotTakenForTheEnd) {
  open(2 * kSectorBytes);
  flush_each({1, 2});
  flip_byte(segment(1), 2 * kSectorBytes);
  EXPECT_THAT(read_error(), HasSubstr("a later segment has been written to"));
}

TEST_F(RedoLog, ADamagedHeaderIsRefused) {
  flip_byte(segment(1), 100);
  EXPECT_THAT(read_error(), HasSubstr("000001.log is damaged at offset 0"));
}

TEST_F(RedoLog, AfterAFailedWriteEveryLaterCallFails) {
  redo::Writer& writer = open();
  rlimit before{};
  ::getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{kSectorBytes, before.rlim_max};
  std::signal(SIGXFSZ, SIG_IGN);
  ::setrlimit(RLIMIT_FSIZE, &small);
  const std::string first = error_of([&] { flush_each({1}); });
  ::setrlimit(RLIMIT_FSIZE, &before);
  EXPECT_THAT(first, HasSubstr("File too large"));
  EXPECT_EQ(error_of([&] { append(2); }), first);
  EXPECT_EQ(error_of([&] { writer.flush({}, Flush::sync); }), first);
}

}  // namespace
}  // namespace recount::testing

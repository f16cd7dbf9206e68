#include "faults/tree/blob.h"

#include <gmock/gmock.h>

#include "base/os/scratch.h"
#include "base/random.h"
#include "faults/tree/blob_file.h"
#include "faults/tree/tree.h"

namespace recount::testing {
namespace {

using ::testing::ElementsAre;

// The definition, which images rely on.
uint64_t hash_of(std::string_view bytes) {
  std::string hashes;
  for (uint64_t at = 0; at < bytes.size(); at += kChunkBytes) {
    const std::string_view chunk = bytes.substr(at, kChunkBytes);
    if (!is_all_zeros(chunk)) append_fixed(hashes, checksum(chunk, at / kChunkBytes));
  }
  return bytes.empty() ? 0 : checksum(hashes, bytes.size());
}

// It has used up its memory.
void fill(Spool& spool) { spool.keep(std::string(Spool::kInMemoryBytes + 1, 'x')); }

TEST(Blob, BehavesAsAStringThroughWritesResizesAndTheDisk) {
  const Scratch scratch;
  Random random(1);
  Spool spool;
  fill(spool);
  Blob blob;
  std::string plain;
  for (int step = 0; step < 400; ++step) {
    const Blob before = blob;
    const std::string plain_before = plain;
    // Past 32 chunks, its tree is higher.
    const uint64_t chunks = random.one_in(8) ? 31 + random.below(3) : random.below(4);
    const uint64_t offset = chunks * kChunkBytes + random.below(3);
    if (random.one_in(3)) {
      blob.resize(offset);
      plain.resize(offset);
    } else {
      const uint64_t size = random.one_in(2) ? 1 : kChunkBytes + 1;
      const std::string data(size, static_cast<char>(random.below(3)));
      blob.write(offset, random.one_in(2) ? spool.keep(data) : Slice(data));
      plain.resize(std::max<size_t>(plain.size(), offset + size));
      plain.replace(offset, size, data);
    }
    ASSERT_TRUE(blob.bytes() == plain && before.bytes() == plain_before) << step;
    ASSERT_EQ(blob.hash(), hash_of(plain)) << step;
    ASSERT_EQ(before.hash(), hash_of(plain_before)) << step;
    ASSERT_EQ(blob == before, plain == plain_before);
    write_tree({{"f", {.content = blob}}}, scratch.path("d"));
    ASSERT_TRUE(read_file(scratch.path("d/f")) == plain) << step;
    ASSERT_TRUE(read_tree(scratch.path("d")).at("f").content == blob) << step;
  }
}

TEST(Blob, SmallWritesOverlapAndAnyRangeGoesBackToASnapshot) {
  constexpr uint64_t kSize = 600;
  Random random(2);
  Spool spool;
  Blob blob;
  blob.resize(kSize);
  std::string plain(kSize, '\0');
  std::vector<std::pair<Blob::Snapshot, std::string>> snapshots;
  for (int step = 0; step < 3000; ++step) {
    snapshots.emplace_back(blob.snapshot(0), plain);
    const uint64_t begin = random.below(kSize);
    const uint64_t count =
        random.between(1, std::min<uint64_t>(kSize - begin, random.one_in(9) ? 200 : 9));
    if (random.one_in(3)) {
      const auto& [snapshot, then] = snapshots[random.below(snapshots.size())];
      blob.restore(snapshot, begin, begin + count);
      plain.replace(begin, count, then, begin, count);
    } else {
      std::string data(count, '\0');
      for (char& byte : data) byte = static_cast<char>(random.next());
      blob.write(begin, spool.keep(data));
      plain.replace(begin, count, data);
    }
    ASSERT_TRUE(blob.bytes() == plain) << step;
  }
}

TEST(Blob, OfAHugeSparseFileOnlyTheChangedChunksDiffer) {
  constexpr uint64_t kFar = uint64_t{1} << 40;
  Blob blob("start");
  blob.write(kFar, "far");
  Blob changed = blob;
  changed.write(kFar / 2 + 5, "new");
  changed.write(0, "start");
  std::vector<uint64_t> offsets;
  changed.for_each_difference(blob, [&](uint64_t offset) { offsets.push_back(offset); });
  EXPECT_THAT(offsets, ElementsAre(kFar / 2));
  EXPECT_EQ(blob.next_data(kChunkBytes), kFar);
  EXPECT_EQ(blob.data_bytes(), 2 * kChunkBytes);
  changed.resize(3);
  EXPECT_EQ(changed.hash(), hash_of("sta"));
}

TEST(Spool, WhatIsOnDiskOutlivesItsSpoolAndAForkedProcessReadsIt) {
  Slice slice;
  {
    Spool spool;
    fill(spool);
    slice = spool.keep("on the disk");
  }
  ASSERT_TRUE(slice.is_spooled());
  Child child([&](Channel& channel) { send_blob(channel, Blob(slice.part(7).str())); });
  EXPECT_EQ(receive_blob(child.channel()).value().bytes(), "disk");
}

}  // namespace
}  // namespace recount::testing

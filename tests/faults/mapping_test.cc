#include <sys/mman.h>
#include <sys/wait.h>

#include <csignal>
#include <thread>

#include "faults/record/mappings.h"
#include "tests/faults/recorder_fixture.h"
#include "tests/support/errors.h"

namespace recount::testing {
namespace {

using faults::kPageBytes;
using ::testing::ElementsAre;
using ::testing::IsEmpty;

constexpr int kWritable = PROT_READ | PROT_WRITE;

char* map(const char* name, size_t size_bytes, int protection = kWritable, off_t offset = 0) {
  const File file(name, O_RDWR);
  void* address = ::mmap(nullptr, size_bytes, protection, MAP_SHARED, file.fd(), offset);
  require(address != MAP_FAILED, "the file can be mapped");
  return static_cast<char*>(address);
}

// Keeps the compiler from moving or dropping it.
void store(char* address, char byte) { *static_cast<volatile char*>(address) = byte; }

class Mapping : public Recorder {
 protected:
  Mapping() { write("d/m", std::string(3 * kPageBytes, '.')); }
};

TEST_F(Mapping, StoresAreFoundBeforeEachCallAndAtTheEnd) {
  EXPECT_EQ(trace([] {
              char* bytes = map("f", 3);
              store(bytes, '1');
              write_file("g", "");
              store(bytes, 'o');
              File("f", O_RDONLY).sync();
              store(bytes + 2, '2');
            }),
            "mapped write to f (1 byte at 0); creation of g; mapped write to f (1 byte at 0); "
            "sync of f; mapped write to f (1 byte at 2)");
  EXPECT_EQ(durable(), "old");
  EXPECT_THAT(recording.unobserved, ElementsAre("stores to f between system calls"));
}

TEST_F(Mapping, NoCrashComesBetweenStoresWhoseOrderIsUnknown) {
  trace([] {
    char* bytes = map("m", 3 * kPageBytes);
    store(bytes + 2 * kPageBytes, 'a');
    store(bytes, 'b');
  });
  ASSERT_EQ(recording.operations.size(), 2U);
  EXPECT_TRUE(recording.operations[0].goes_on);
  EXPECT_FALSE(recording.operations[1].goes_on);
}

TEST_F(Mapping, MsyncCoversItsRangeOfTheFileWhoeverWroteIt) {
  trace([] {
    char* bytes = map("m", 2 * kPageBytes, PROT_READ, kPageBytes);
    File("m", O_WRONLY).write_at(0, std::string(3 * kPageBytes, 'x'));
    ::msync(bytes, 1, MS_SYNC);
    ::msync(bytes + kPageBytes, 1, MS_ASYNC);
    ::munmap(bytes, 2 * kPageBytes);
  });
  EXPECT_EQ(durable("m"), std::string(kPageBytes, '.') + std::string(kPageBytes, 'x') +
                              std::string(kPageBytes, '.'));
  EXPECT_THAT(recording.unobserved, IsEmpty());
}

TEST_F(Mapping, MsyncThroughAReadOnlyDescriptorOrAPrivateMappingCoversNothing) {
  EXPECT_EQ(
      trace([] {
        File("f", O_WRONLY).write_at(0, "new");
        ::msync(::mmap(nullptr, 3, PROT_READ, MAP_SHARED, File("f", O_RDONLY).fd(), 0), 3, MS_SYNC);
        ::msync(::mmap(nullptr, 3, kWritable, MAP_PRIVATE, File("f", O_RDWR).fd(), 0), 3, MS_SYNC);
      }),
      "write to f (3 bytes at 0)");
}

TEST_F(Mapping, StoresAreNotLostWhenTheirPagesGo) {
  const std::vector<std::function<void(char*)>> ways{
      [](char* bytes) { ::munmap(bytes, kPageBytes); },
      [](char* bytes) { ::madvise(bytes, kPageBytes, MADV_DONTNEED); },
      [](char* bytes) {
        require(::mmap(bytes, kPageBytes, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1,
                       0) == bytes,
                "a mapping can be replaced");
      },
      [](char* /*bytes*/) {
        exec_program({"touch", "g"});
      }};
  for (const auto& lose_pages : ways) {
    write("d/f", "old");
    remove_tree(path("d/g"));
    EXPECT_EQ(trace([&] {
                char* bytes = map("f", 3);
                store(bytes, 'x');
                lose_pages(bytes);
                write_file("g", "");
              }),
              "mapped write to f (1 byte at 0); creation of g");
  }
}

TEST_F(Mapping, IsFollowedThroughMprotectMremapAndAPartialUnmap) {
  EXPECT_EQ(trace([] {
              char* bytes = map("m", kPageBytes, PROT_READ);
              ::mprotect(bytes, kPageBytes, kWritable);
              bytes =
                  static_cast<char*>(::mremap(bytes, kPageBytes, 3 * kPageBytes, MREMAP_MAYMOVE));
              ::munmap(bytes, 2 * kPageBytes);
              store(bytes + 2 * kPageBytes, 'x');
              ::msync(bytes + 2 * kPageBytes, 1, MS_SYNC);
            }),
            "mapped write to m (1 byte at 8192); sync of m (4096 bytes at 8192)");
}

TEST_F(Mapping, TheStoresOfAKilledChildAndOfAThreadAreFound) {
  EXPECT_EQ(trace([] {
              char* bytes = map("f", 3);
              if (::fork() == 0) {
                store(bytes, 'c');
                ::raise(SIGKILL);
              }
              ::wait(nullptr);
              write_file("g", "");
              std::thread([&] { store(bytes + 1, 't'); }).join();
              write_file("h", "");
            }),
            "mapped write to f (1 byte at 0); creation of g; mapped write to f (1 byte at 1); "
            "creation of h");
}

TEST_F(Mapping, AFileThatIsMappedOutsideComesInAsDurableAsItWasMade) {
  write("x", "abc");
  trace([] {
    char* bytes = map("../x", 3);
    store(bytes, '1');
    ::msync(bytes, 3, MS_SYNC);
    store(bytes + 1, '2');
    rename_path("../x", "f");
    sync_directory(".");
    store(bytes + 2, '3');
  });
  EXPECT_EQ(durable(), "1bc");
  EXPECT_EQ(read_file(path("d/f")), "123");
}

TEST_F(Mapping, AHugeSparseFileTakesNoMemory) {
  constexpr uint64_t kGiB = uint64_t{1} << 30;
  trace([] {
    File("f", O_WRONLY).truncate(kGiB);
    char* bytes = map("f", 64 * kGiB);
    store(bytes + kGiB - 1, 'x');
    File("f", O_RDONLY).sync();
  });
  const Blob content = disk->current().at("f").content;
  EXPECT_EQ(content.read(kGiB - 1, 1), "x");
  EXPECT_TRUE(content.is_hole(kGiB / 2));
}

TEST_F(Mapping, BothWaysToReadAPageTableShowOnlyWhatWasTouched) {
  constexpr uint64_t kBytes = uint64_t{64} << 20;
  File(path("d/f"), O_WRONLY).truncate(kBytes);
  char* bytes = map(path("d/f").c_str(), kBytes);
  store(bytes + kBytes / 2, 'x');
  const auto start = reinterpret_cast<uint64_t>(bytes);
  for (const auto read : {faults::touched_pages, faults::touched_pages_one_by_one}) {
    const std::vector<ByteRange> touched = read(::getpid(), {start, start + kBytes}).value();
    ASSERT_EQ(touched.size(), 1U);
    EXPECT_LE(touched[0].begin, start + kBytes / 2);
    EXPECT_GT(touched[0].end, start + kBytes / 2);
    EXPECT_LT(touched[0].end - touched[0].begin, kBytes / 4);
  }
  ::munmap(bytes, kBytes);
}

// ext4 maps a file in huge pages if it was written in large pieces.
TEST_F(Mapping, AStoreIsSeenThoughItsMappingIsSplitBeforeTheSync) {
  constexpr size_t kBytes = 4 << 20;
  const Scratch on_disk(Scratch::Medium::disk);
  options.root = on_disk.root();
  write_file(on_disk.path("large"), std::string(kBytes, '.'));
  trace([] {
    char* bytes = map("large", kBytes);
    store(bytes, 'x');
    ::mprotect(bytes + kPageBytes, kPageBytes, PROT_READ);
    ::msync(bytes, kPageBytes, MS_SYNC);
  });
  EXPECT_EQ(durable("large").substr(0, 2), "x.");
}

TEST_F(Mapping, RearrangingItsPagesIsRefusedByName) {
  EXPECT_THAT(error_of([&] {
                trace([] { ::remap_file_pages(map("m", kPageBytes), kPageBytes, 0, 2, 0); });
              }),
              HasSubstr("cannot follow remap_file_pages"));
}

}  // namespace
}  // namespace recount::testing

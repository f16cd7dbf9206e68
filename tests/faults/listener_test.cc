// Undoing what a process has done to a copy of a tree, with and without a watch on it; and waking
// a process early.

#include <sys/mman.h>
#include <sys/uio.h>

#include <gmock/gmock.h>

#include "base/error.h"
#include "base/os/scratch.h"
#include "faults/listen/early_waker.h"
#include "faults/listen/write_watch.h"

namespace recount::testing {
namespace {

using faults::CallListener;
using Purpose = faults::Filter::Purpose;

constexpr uint64_t kFileBytes = 16 * kChunkBytes;
constexpr off_t kMiddle = kFileBytes / 2 + 3;

struct Scribble {
  const char* name;
  bool has_known_ranges;
  void (*on)(int fd);  // of the file f, in the working directory
};

char* map(int fd, int protection) {
  return static_cast<char*>(::mmap(nullptr, kFileBytes, protection, MAP_SHARED, fd, 0));
}

void check(ssize_t result) {
  if (result < 0) ::_exit(1);
}

const auto kScribbles = std::to_array<Scribble>({
    {"nothing", true, [](int /*fd*/) {}},
    {"pwrite", true, [](int fd) { check(::pwrite(fd, "x", 1, kMiddle)); }},
    {"write", true,
     [](int fd) {
       ::lseek(fd, kMiddle, SEEK_SET);
       for (int i = 0; i < 3; ++i) check(::write(::dup(fd), "xy", 2));
     }},
    {"writev", true,
     [](int fd) {
       std::string bytes(kChunkBytes, 'x');
       const std::array<iovec, 2> parts{{{bytes.data(), bytes.size()}, {bytes.data(), 5}}};
       check(::writev(fd, parts.data(), 2));
       check(::pwritev(fd, parts.data(), 2, kMiddle));
     }},
    {"append", true, [](int /*fd*/) { File("f", O_WRONLY | O_APPEND).write_at(0, "x"); }},
    {"shrink_and_grow", true,
     [](int fd) {
       check(::ftruncate(fd, kMiddle));
       check(::ftruncate(fd, kFileBytes));
     }},
    {"open_to_truncate", true,
     [](int fd) {
       check(::pwrite(fd, "x", 1, 0));
       File("f", O_WRONLY | O_TRUNC).write_at(kFileBytes - 1, "x");
     }},
    {"read_through_a_mapping", true,
     [](int fd) { check(map(fd, PROT_READ)[kMiddle] == 'a' ? 0 : -1); }},
    {"truncate_by_name", false,
     [](int fd) {
       check(::pwrite(fd, "x", 1, 0));
       check(::truncate("f", 5));
       check(::truncate("f", kFileBytes));
     }},
    {"punch_a_hole", false,
     [](int fd) {
       check(::fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, kMiddle, 9));
     }},
    {"copy_within", false,
     [](int fd) {
       off_t to = kMiddle;
       write_file("../source", "xyz");
       check(::copy_file_range(File("../source", O_RDONLY).fd(), nullptr, fd, &to, 3, 0));
     }},
    // On tmpfs this does not even change the file's time.
    {"store_after_a_load", false,
     [](int fd) {
       volatile char* bytes = map(fd, PROT_READ | PROT_WRITE);
       if (bytes[kMiddle] == 'a') bytes[kMiddle] = 'x';
     }},
    {"store_after_mprotect", false,
     [](int fd) {
       char* bytes = map(fd, PROT_READ);
       check(::mprotect(bytes, kFileBytes, PROT_READ | PROT_WRITE));
       bytes[kMiddle] = 'x';
     }},
    {"write_by_another_name", true,
     [](int /*fd*/) {
       check(::link("f", "../other"));
       File("../other", O_WRONLY).write_at(kMiddle, "x");
       remove_tree("../other");
     }},
    {"replace", false,
     [](int /*fd*/) {
       remove_tree("f");
       write_file("f", std::string(kFileBytes, 'x'));
     }},
});

class Undoing : public ::testing::Test {
 protected:
  Undoing() { copy.write(tree); }

  void scribble(const Scribble& how, bool is_watched) {
    Child child([&](Channel& channel) {
      if (is_watched) CallListener::submit_to_parent(Purpose::watching, channel);
      check(::chdir(copy.root().c_str()));
      how.on(File("f", O_RDWR).fd());
    });
    if (is_watched) {
      faults::WriteWatch watch(CallListener::of(child.pid(), child.channel()).value());
      watch.attend_until_readable(watch_process(child.pid()).get());
      if (std::optional<WritesByFile> writes = watch.take()) copy.note_writes(*writes);
    }
    ASSERT_TRUE(child.wait().succeeded()) << how.name;
  }

  // The next state differs a little.
  void expect_next_state(const char* after) {
    tree["f"].content.write(5, std::to_string(++states));
    copy.write(tree);
    EXPECT_TRUE(read_file(scratch.path("d/f")) == tree["f"].content.bytes()) << after;
  }

  const Scratch scratch;
  Tree tree{{"f", {.content = Blob(std::string(kFileBytes, 'a'))}}};
  TreeCopy copy{scratch.path("d")};
  int states = 0;
};

TEST_F(Undoing, AFileThatNobodyHasOpenedForWritingIsNotRead) {
  read_file(scratch.path("d/f"));
  expect_next_state("a read");
  EXPECT_EQ(copy.bytes_read(), 0);
}

TEST_F(Undoing, WithNoWatchEveryWayToWriteMakesTheFileBeCompared) {
  for (const Scribble& how : kScribbles) {
    scribble(how, false);
    expect_next_state(how.name);
    EXPECT_EQ(copy.bytes_read(), kFileBytes) << how.name;
  }
}

TEST_F(Undoing, AWatchSparesTheReadingOnlyWhereItKnowsEveryRange) {
  for (const Scribble& how : kScribbles) {
    scribble(how, true);
    expect_next_state(how.name);
    EXPECT_EQ(copy.bytes_read() == 0, how.has_known_ranges) << how.name;
  }
}

TEST_F(Undoing, AWriterThatTheWatchCannotSeeEndsTheTrustInIt) {
  for (int round = 0; round < 2; ++round) {
    scribble(kScribbles[1], true);
    File(scratch.path("d/f"), O_WRONLY).write_at(kFileBytes - 1, "x");
    expect_next_state("a stranger's write");
  }
  EXPECT_EQ(copy.bytes_read(), kFileBytes);
  EXPECT_TRUE(copy.has_found_unseen_writes());
}

TEST_F(Undoing, AmongManyFilesOnlyThoseThatDifferAreWrittenEvenIfTheyAreReadOnly) {
  for (int i = 0; i < 100; ++i)
    tree[std::to_string(i)] = {.content = Blob("old"), .attributes = {.mode = 0444}};
  copy.write(tree);
  const File untouched(scratch.path("d/1"), O_RDONLY);
  for (const char* text : {"new", "now"}) {
    ::chmod(scratch.path("d/2").c_str(), 0644);
    write_file(scratch.path("d/2"), "bad");
    ::chmod(scratch.path("d/3").c_str(), 0600);
    tree["4"].content = Blob(text);
    copy.write(tree);
    EXPECT_EQ(read_file(scratch.path("d/2")), "old");
    EXPECT_EQ(status_of(scratch.path("d/3")).st_mode & ALLPERMS, 0444);
    EXPECT_EQ(read_file(scratch.path("d/4")), text);
  }
  struct stat status {};
  ::fstat(untouched.fd(), &status);
  EXPECT_EQ(status.st_nlink, 1);
}

TEST_F(Undoing, AmongManyFilesAnyMoveRemovalOrLinkIsUndone) {
  for (const char* directory : {"a", "b"}) {
    tree[directory] = {Node::Kind::directory};
    for (int i = 0; i < 40; ++i)
      tree[fmt::format("{}/{}", directory, i)] = {.content =
                                                      Blob(fmt::format("{}{}", directory, i))};
  }
  tree["link"] = {.content = Blob("a1"), .first_name = "a/1"};
  copy.write(tree);
  for (const char* script :
       {"mv a c; mv b a; mv c b", "mv a/2 a/3", "rm a/4", "rm -r b", "chmod 500 a; echo >>b/1",
        "mv a/5 x; mv a/6 a/5; mv x a/6", "echo >>link", "ln a/7 ../x; echo >>../x; rm ../x",
        "mv ../d ../e; cp -a ../e ../d; echo >a/8; echo >../d/a/9"}) {
    Child([&](Channel& /*unused*/) {
      check(::chdir(copy.root().c_str()));
      exec_program({"sh", "-ec", script});
    }).wait();
    ASSERT_FALSE(read_tree(copy.root()) == tree) << script;
    copy.write(tree);
    EXPECT_TRUE(read_tree(copy.root()) == tree) << script;
  }
}

// A sleep that is let through lasts at least its time, however busy the machine is.
TEST(EarlyWaker, CutsAThreadsFirstPollsShortAndNoOtherSleep) {
  Child child([](Channel& channel) {
    CallListener::submit_to_parent(Purpose::waking, channel);
    std::string cut_short;
    for (const int ms : {20, 501, 500, 500, 500, 500, 500, 50}) {
      const Deadline end = Clock::now() + std::chrono::milliseconds(ms);
      std::this_thread::sleep_for(std::chrono::milliseconds(ms));
      cut_short += Clock::now() < end ? 'y' : 'n';
    }
    channel.send(cut_short);
  });
  const faults::EarlyWaker waker(CallListener::of(child.pid(), child.channel()).value());
  EXPECT_THAT(child.channel().receive().value(), ::testing::MatchesRegex("nn.*y.*n"));
}

}  // namespace
}  // namespace recount::testing

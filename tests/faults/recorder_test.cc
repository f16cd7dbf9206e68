#include "faults/record/recorder.h"

#include <linux/capability.h>
#include <linux/openat2.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>
#include <csignal>

#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <latch>
#include <thread>

#include "base/error.h"
#include "base/text.h"
#include "tests/faults/recorder_fixture.h"
#include "tests/support/errors.h"

namespace recount::testing {
namespace {

using faults::Injection;

TEST_F(Recorder, FollowsChildrenRelativePathsAndInheritedDescriptors) {
  EXPECT_EQ(
      trace_shell("mkdir s; cd s; exec 5>>../f; (printf ab >&5); mv ../f g; sync g .; printf x "
                  ">../../outside"),
      "creation of s/; write to f (2 bytes at 3); rename of f to s/g; sync of s/g; sync of s/");
}

TEST_F(Recorder, FollowsFilesThatComeFromOutsideOrGoThere) {
  EXPECT_THAT(trace_shell("printf new >../x; mv ../x f; ln f h; mv f ../y; ln -s h l; cp h c; "
                          "truncate -s 1 c; fallocate -l 9 c; rm h"),
              AllOf(HasSubstr("link as h; move of f to outside; creation of l"),
                    HasSubstr("truncation of c to 9 bytes")));
}

TEST_F(Recorder, KnowsTheWaysToWrite) {
  EXPECT_EQ(trace([] {
              File("f", O_WRONLY | O_DSYNC).write_at(1, "x");
              File("f", O_WRONLY | O_APPEND).write_at(0, "yy");
              std::string text = "ab";
              const std::array<iovec, 2> parts{{{text.data(), 2}, {text.data(), 1}}};
              const File file("f", O_WRONLY | O_TRUNC);
              require(::writev(file.fd(), parts.data(), 2) == 3, "writev works");
              write_file("g", "");
              require(::renameat2(AT_FDCWD, "f", AT_FDCWD, "g", RENAME_EXCHANGE) == 0,
                      "exchange works");
            }),
            "synchronous write to f (1 byte at 1); sync of f (1 byte at 1); write to f (2 bytes at "
            "3); truncation of f to "
            "0 bytes; "
            "write to f (3 bytes at 0); creation of g; exchange of f and g");
}

TEST_F(Recorder, ThreadsThatShareADescriptorAreRecordedExactly) {
  trace([] {
    File file("f", O_WRONLY);
    std::vector<std::jthread> threads;
    for (const char* text : {"a", "bb", "ccc"}) {
      threads.emplace_back([&file, text] {
        for (int i = 0; i < 200; ++i) file.append(text);
      });
    }
  });
  EXPECT_EQ(recording.operations.size(), 600U);
}

TEST_F(Recorder, AFatalSignalCutsNoCallOfAnotherThreadShort) {
  for (const int signal : {SIGABRT, SIGTERM}) {
    const auto die_while_writing = [signal](Channel& /*unused*/) {
      std::latch is_writing(3);
      for (const char* name : {"f", "g", "h"}) {
        std::thread([&is_writing, name] {
          File file(name, O_WRONLY | O_CREAT);
          for (char fill = 'a';; ++fill) {
            file.write_at(0, std::string(1 << 20, fill));
            if (fill == 'b') is_writing.count_down();
          }
        }).detach();
      }
      is_writing.wait();
      std::signal(signal, SIG_DFL);
      ::raise(signal);
    };
    trace([&] { require(Child(die_while_writing).wait().signal == signal, "it dies of that"); });
  }
}

TEST_F(Recorder, PutsOutputInOrderWithOperations) {
  write("output", "");
  options.output_path = path("output");
  EXPECT_EQ(trace_shell("exec >>../output; sync f; echo done; rm f"),
            "sync of f; output; removal of f");
}

TEST_F(Recorder, HundredsOfThreadsNeedFewDescriptors) {
  constexpr int kThreads = 300;
  options.takes_stacks = true;
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit low{256, limit.rlim_max};
  ::setrlimit(RLIMIT_NOFILE, &low);
  trace([] {
    File file("f", O_WRONLY);
    std::latch written(kThreads);
    std::vector<std::jthread> threads(kThreads);
    for (std::jthread& thread : threads) {
      thread = std::jthread([&] {
        file.append("x");
        written.arrive_and_wait();
      });
    }
  });
  ::setrlimit(RLIMIT_NOFILE, &limit);
  EXPECT_EQ(recording.operations.size(), kThreads);
  EXPECT_FALSE(recording.operations.back().stack->frames.empty());
}

TEST_F(Recorder, AnExchangeWithTheOutsideAndAWriteThatDoesNotAppendAreFollowed) {
  write("x", "new");
  EXPECT_EQ(trace([] {
              constexpr int kNoAppend = 0x20;
              require(::renameat2(AT_FDCWD, "f", AT_FDCWD, "../x", RENAME_EXCHANGE) == 0,
                      "exchange works");
              char letter = 'N';
              const iovec bytes{&letter, 1};
              // Before Linux 6.9 there is no such flag.
              if (::pwritev2(File("f", O_WRONLY | O_APPEND).fd(), &bytes, 1, 0, kNoAppend) != 1)
                File("f", O_WRONLY).write_at(0, "N");
            }),
            "creation of f, while outside; move from outside to f; write to f (1 byte at 0)");
}

TEST_F(Recorder, ASyncThatFailsForItsDescriptorIsNoSync) {
  EXPECT_EQ(trace([] { ::fsync(File("f", O_PATH).fd()); }), "");
}

TEST_F(Recorder, AChangeByAnotherProcessGivesNoVerdictUnlessIgnored) {
  trace([] {});
  write("d/f", "new");
  EXPECT_THAT(error_of([&] { check_complete(*disk, options); }),
              HasSubstr("the trace of f is incomplete, so there is no verdict"));
  options.ignored = {"f"};
  EXPECT_EQ(trace_shell("echo other >f"), "");
}

TEST_F(Recorder, AModeThatChangesUnseenGivesNoVerdict) {
  options.keeps_attributes = true;
  trace([] {});
  ASSERT_EQ(::chmod(path("d/f").c_str(), 0400), 0);
  EXPECT_THAT(error_of([&] { check_complete(*disk, options); }), HasSubstr("of f is incomplete"));
}

TEST_F(Recorder, FollowsAModeThatSetxattratSets) {
  // An access list of the owner, the group and the others, in which only the first may read.
  static constexpr std::array<uint16_t, 14> kList{2, 0, 1, 4, 0, 0, 4, 0, 0, 0, 0x20, 0, 0, 0};
  const auto set_list = [](const std::string& file) {
    const std::array<uint64_t, 2> value{reinterpret_cast<uint64_t>(kList.data()), sizeof kList};
    constexpr long kSetXattrAt = 463;
    return ::syscall(kSetXattrAt, AT_FDCWD, file.c_str(), 0, "system.posix_acl_access",
                     value.data(), sizeof value) == 0;
  };
  write("probe", "");
  if (!set_list(path("probe"))) GTEST_SKIP() << "it needs Linux 6.13, and access lists";
  options.keeps_attributes = true;
  trace([&] { set_list("f"); });
  ASSERT_EQ(recording.operations.size(), 1U);
  EXPECT_EQ(recording.operations[0].attributes.mode, 0400U);
}

TEST_F(Recorder, ListsAnUnknownRequestOnlyIfItSucceedsOnARecordedFile) {
  const Scratch on_disk(Scratch::Medium::disk);
  options.root = on_disk.path("d");
  make_directories(options.root);
  write_file(on_disk.path("d/f"), "old");
  write_file(on_disk.path("other"), "old");
  const auto request = [](const std::string& file, unsigned long number) {
    uint64_t flags = 0;
    return ::ioctl(File(file, O_RDWR).fd(), number, &flags) == 0;
  };
  constexpr unsigned long kAllocateDelayedBlocks = _IO('f', 12);
  if (!request(on_disk.path("other"), kAllocateDelayedBlocks)) GTEST_SKIP() << "it needs ext4";
  trace([&] {
    request("../other", kAllocateDelayedBlocks);
    request("f", FS_IOC_GETFLAGS);
    request("f", _IO('f', 250));
  });
  EXPECT_THAT(recording.unobserved, ::testing::IsEmpty());
  trace([&] { request("f", kAllocateDelayedBlocks); });
  EXPECT_THAT(recording.unobserved, ::testing::ElementsAre("what ioctl 0x660c did to f"));
}

TEST_F(Recorder, MakesOneCallFailInEachWay) {
  const auto write_and_sync = [] {
    File file("f", O_WRONLY);
    write_file("../result", error_of([&] {
                 file.write_at(0, "1234");
                 file.sync();
               }));
  };
  const auto with = [&](const Injection& injection) {
    options.injection = injection;
    const std::string lines = trace(write_and_sync);
    return lines + " -> " + read_file(path("result"));
  };
  EXPECT_EQ(with({.failure = Injection::Failure::no_space}),
            " -> cannot write f: No space left on device");
  EXPECT_EQ(with({.failure = Injection::Failure::interrupted}),
            "write to f (4 bytes at 0); sync of f -> no error");
  EXPECT_EQ(with({.failure = Injection::Failure::short_write}),
            "write to f (2 bytes at 0); write to f (2 bytes at 2); sync of f -> no error");
  EXPECT_EQ(with({.syncs_only = true}),
            "write to f (4 bytes at 0); failed sync of f -> cannot sync f: Input/output error");
}

TEST_F(Recorder, AProgramThatHangsIsKilledAtTheDeadline) {
  options.time_limit = Clock::now();
  EXPECT_TRUE(record(faults::Disk(options.read_root(), faults::FileSystem::posix), options, [] {
                ::pause();
              }).exit.timed_out);
}

TEST_F(Recorder, AWriteThatItMakesInTheProgramsSteadEndsAsTheProgramsOwnWould) {
  const auto expect = [](bool holds) {
    if (!holds) ::_exit(1);
  };
  EXPECT_EQ(trace([&] {
              const File file("f", O_WRONLY);
              expect(::write(file.fd(), "ab", 2) == 2 && ::lseek(file.fd(), 0, SEEK_CUR) == 2);
              expect(::syscall(SYS_write, file.fd(), 8, 2) < 0 && errno == EFAULT);
              expect(::pwrite(file.fd(), "c", 1, -1) < 0 && errno == EINVAL);
              expect(::write(File("f", O_RDONLY).fd(), "c", 1) < 0 && errno == EBADF);
              File("f", O_WRONLY | O_APPEND).write_at(0, "e");
              const rlimit limit{5, 5};
              std::signal(SIGXFSZ, SIG_IGN);
              expect(::setrlimit(RLIMIT_FSIZE, &limit) == 0 && ::write(file.fd(), "12345", 5) == 3);
            }),
            "write to f (2 bytes at 0); write to f (1 byte at 3); write to f (3 bytes at 2)");
}

TEST_F(Recorder, AThreadWithDescriptorsOfItsOwnWritesToItsOwnFile) {
  EXPECT_EQ(trace([] {
              File file("f", O_WRONLY);
              std::thread([&] {
                ::unshare(CLONE_FILES);
                ::dup2(File("g", O_WRONLY | O_CREAT).fd(), file.fd());
                file.append("x");
              }).join();
            }),
            "creation of g; write to g (1 byte at 0)");
}

TEST_F(Recorder, AProgramWithLeakSanitizerEnds) {
  write("p.cc", "#include <cstdio>\nint main() { return std::remove(\"f\"); }");
  output_of("g++ -fsanitize=address p.cc -o p");
  options.time_limit = Clock::now() + std::chrono::minutes(1);
  EXPECT_EQ(trace_shell("../p"), "removal of f");
}

// Its writes, syncs and output would otherwise pass for those of other files.
TEST_F(Recorder, AProcessThatMayNotBeInspectedIsRefusedByName) {
  Child unprivileged([&](Channel& channel) {
    __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
    std::array<__user_cap_data_struct, 2> none{};
    require(::syscall(SYS_capset, &header, none.data()) == 0, "capabilities can be dropped");
    channel.send(error_of([&] {
      trace([] {
        ::prctl(PR_SET_DUMPABLE, 0);
        File("f", O_RDONLY).sync();
      });
    }));
  });
  EXPECT_THAT(unprivileged.channel().receive_patiently().value_or(""),
              HasSubstr("cannot follow a process that is not dumpable"));
}

TEST_F(Recorder, AnOpenInARootOfItsOwnStartsThere) {
  EXPECT_EQ(trace([] {
              const open_how how{.flags = O_WRONLY | O_TRUNC, .resolve = RESOLVE_IN_ROOT};
              ::syscall(SYS_openat2, AT_FDCWD, "/f", &how, sizeof how);
            }),
            "truncation of f to 0 bytes");
}

}  // namespace
}  // namespace recount::testing

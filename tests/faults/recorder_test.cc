#include "faults/record/recorder.h"

#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include <thread>

#include "base/error.h"
#include "base/text.h"
#include "tests/support/errors.h"
#include "tests/support/program.h"

namespace recount::testing {
namespace {

using faults::Injection;

class Recorder : public ProgramTest {
 protected:
  Recorder() {
    make_directories(options.root);
    write("d/f", "old");
  }

  // Records, checks the trace against the directory, and lists it.
  std::string trace(const std::function<void()>& body) {
    faults::Disk disk(options.read_root(), faults::FileSystem::posix);
    recording = record(disk, options, [&] {
      if (::chdir(options.root.c_str()) == 0) body();
    });
    std::vector<std::string> lines;
    for (const faults::Operation& operation : recording.operations) {
      disk.apply(operation);
      lines.push_back(operation.describe());
    }
    check_complete(disk, options, recording);
    EXPECT_TRUE(recording.exit.succeeded()) << recording.exit.describe();
    return join(lines, "; ");
  }
  std::string trace_shell(const std::string& script) {
    return trace([&] { exec_program({"sh", "-ec", script}); });
  }

  faults::RecordOptions options{.root = path("d")};
  faults::Trace recording;
};

TEST_F(Recorder, FollowsChildrenRelativePathsAndInheritedDescriptors) {
  EXPECT_EQ(
      trace_shell("mkdir s; cd s; exec 5>>../f; (printf ab >&5); mv ../f g; sync g .; printf x "
                  ">../../outside"),
      "creation of s/; write to f (2 bytes at 3); rename of f to s/g; sync of s/g; sync of s/");
}

TEST_F(Recorder, FollowsFilesThatComeFromOutsideOrGoThere) {
  EXPECT_THAT(trace_shell("printf new >../x; mv ../x f; ln f h; mv f ../y; ln -s h l; cp h c; "
                          "truncate -s 1 c; fallocate -l 9 c; rm h"),
              AllOf(HasSubstr("link as h; removal of f; creation of l"),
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
            "synchronous write to f (1 byte at 1); write to f (2 bytes at 3); truncation of f to "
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

TEST_F(Recorder, PutsOutputInOrderWithOperations) {
  write("output", "");
  options.output_path = path("output");
  EXPECT_EQ(trace_shell("exec >>../output; sync f; echo done; rm f"),
            "sync of f; output; removal of f");
}

TEST_F(Recorder, AWriteThroughMmapIsNamedAndGivesNoVerdictUnlessIgnored) {
  const auto scribble = [] {
    const File file("f", O_RDWR);
    ++*static_cast<char*>(::mmap(nullptr, 3, PROT_WRITE, MAP_SHARED, file.fd(), 0));
  };
  EXPECT_THAT(
      error_of([&] { trace(scribble); }),
      HasSubstr("trace of f is incomplete, so there is no verdict: it was written through mmap"));
  options.ignored = {"f"};
  EXPECT_EQ(trace(scribble), "");
}

TEST_F(Recorder, MakesOneCallFailInEachWay) {
  const auto write_and_sync = [] {
    File file("f", O_WRONLY);
    write_file("../result", error_of([&] {
                 file.write_at(0, "1234");
                 file.sync();
               }));
  };
  const auto with = [&](Injection injection) {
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
  options.deadline = Clock::now();
  EXPECT_TRUE(record(faults::Disk(options.read_root(), faults::FileSystem::posix), options, [] {
                ::pause();
              }).exit.timed_out);
}

}  // namespace
}  // namespace recount::testing

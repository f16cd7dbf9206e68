#include <libaio.h>
#include <liburing.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include <csignal>

#include "tests/faults/recorder_fixture.h"
#include "tests/support/errors.h"

namespace recount::testing {
namespace {

// Every request has the same tag, as in many small programs.
class Ring {
 public:
  explicit Ring(unsigned flags = 0) {
    require(::io_uring_queue_init(16, &ring_, flags) == 0, "io_uring works");
  }
  Ring(const Ring&) = delete;
  Ring& operator=(const Ring&) = delete;
  ~Ring() { ::io_uring_queue_exit(&ring_); }

  io_uring* get() { return &ring_; }

  template <class Prepare, class... Arguments>
  Ring& add(unsigned flags, Prepare prepare, Arguments... arguments) {
    io_uring_sqe* entry = ::io_uring_get_sqe(&ring_);
    prepare(entry, arguments...);
    ::io_uring_sqe_set_flags(entry, flags);
    ::io_uring_sqe_set_data64(entry, 0);
    if ((flags & IOSQE_CQE_SKIP_SUCCESS) == 0) ++awaited_;
    return *this;
  }
  Ring& write(unsigned flags, int fd, const char* three_bytes, uint64_t offset = 0) {
    return add(flags, ::io_uring_prep_write, fd, three_bytes, 3U, offset);
  }
  Ring& sync(unsigned flags, int fd) { return add(flags, ::io_uring_prep_fsync, fd, 0U); }
  void expect_one_more() { ++awaited_; }  // a silent request that fails is heard of

  void run() {
    ::io_uring_submit(&ring_);
    for (io_uring_cqe* completion = nullptr; awaited_ > 0; --awaited_) {
      require(::io_uring_wait_cqe(&ring_, &completion) == 0, "the request completes");
      ::io_uring_cqe_seen(&ring_, completion);
    }
  }

 private:
  io_uring ring_{};
  unsigned awaited_ = 0;
};

class Uring : public Recorder {
 protected:
  // What is durable in f after those requests on it.
  std::string durable_after(const std::function<void(Ring&, int)>& requests, int flags = O_RDWR) {
    write("d/f", "old");
    trace([&] {
      const File file("f", flags);
      Ring ring;
      requests(ring, file.fd());
      ring.run();
    });
    return durable();
  }
};

TEST_F(Uring, ASyncCoversOnlyWhatWasCompleteOrIsOrderedBeforeIt) {
  EXPECT_EQ(durable_after([](Ring& ring, int fd) { ring.write(0, fd, "new").sync(0, fd); }), "old");
  EXPECT_EQ(
      durable_after([](Ring& ring, int fd) { ring.write(IOSQE_IO_LINK, fd, "new").sync(0, fd); }),
      "new");
  EXPECT_EQ(
      durable_after([](Ring& ring, int fd) { ring.write(0, fd, "new").sync(IOSQE_IO_DRAIN, fd); }),
      "new");
  EXPECT_EQ(
      durable_after([](Ring& ring, int fd) { ring.sync(IOSQE_IO_LINK, fd).write(0, fd, "new"); }),
      "old");
  EXPECT_EQ(durable_after([](Ring& ring, int fd) {
              ring.write(0, fd, "new").run();
              ring.sync(0, fd);
            }),
            "new");
  EXPECT_EQ(durable_after([](Ring& ring, int fd) {
              ring.write(IOSQE_IO_LINK | IOSQE_CQE_SKIP_SUCCESS, fd, "new").sync(0, fd);
            }),
            "new");
  EXPECT_EQ(durable_after([](Ring& ring, int fd) { ring.write(0, fd, "new"); }, O_RDWR | O_DSYNC),
            "new");
}

TEST_F(Uring, WhatAFailedLinkCancelsHasNoEffect) {
  EXPECT_EQ(durable_after([](Ring& ring, int fd) {
              ring.write(0, fd, "new").run();
              ring.add(IOSQE_IO_LINK, ::io_uring_prep_close, 999)
                  .write(IOSQE_IO_LINK, fd, "bad", 3)
                  .sync(0, fd);
            }),
            "old");
  EXPECT_EQ(disk->current().at("f").content.bytes(), "new");
}

TEST_F(Uring, WritesAppendOrGoOnFromThePosition) {
  constexpr uint64_t kAtPosition = ~uint64_t{0};
  const auto twice = [](Ring& ring, int fd) {
    ring.write(IOSQE_IO_LINK, fd, "one", kAtPosition)
        .write(IOSQE_IO_LINK, fd, "two", kAtPosition)
        .sync(0, fd);
  };
  EXPECT_EQ(durable_after(twice), "onetwo");
  EXPECT_EQ(durable_after(twice, O_WRONLY | O_APPEND), "oldonetwo");
}

TEST_F(Uring, RegisteredFilesBuffersAndRingsAreFollowed) {
  EXPECT_EQ(durable_after([](Ring& ring, int fd) {
              static std::array<char, 3> buffer{'n', 'e', 'w'};
              const iovec registered{buffer.data(), buffer.size()};
              const std::array<int, 2> none{-1, -1};
              require(::io_uring_register_buffers(ring.get(), &registered, 1) == 0 &&
                          ::io_uring_register_files(ring.get(), none.data(), 2) == 0 &&
                          ::io_uring_register_files_update(ring.get(), 1, &fd, 1) == 1 &&
                          ::io_uring_register_ring_fd(ring.get()) == 1,
                      "all can be registered");
              ring.add(IOSQE_FIXED_FILE | IOSQE_IO_LINK, ::io_uring_prep_write_fixed, 1,
                       buffer.data(), 3U, 0U, 0)
                  .sync(IOSQE_FIXED_FILE, 1);
            }),
            "new");
}

TEST_F(Uring, AWriteOfWhatALinkedReadFetchesHasThoseBytes) {
  write("source", "abc");
  EXPECT_EQ(durable_after([](Ring& ring, int fd) {
              static std::array<char, 3> buffer{};
              ring.add(IOSQE_IO_LINK, ::io_uring_prep_read, ::open("../source", O_RDONLY),
                       buffer.data(), 3U, 0U)
                  .write(IOSQE_IO_LINK, fd, buffer.data())
                  .sync(0, fd);
            }),
            "abc");
}

TEST_F(Uring, OneChainCanMakeWriteSyncAndRenameAFile) {
  EXPECT_EQ(trace([] {
              constexpr unsigned kLink = IOSQE_IO_LINK;
              constexpr unsigned kOnSlot = kLink | IOSQE_FIXED_FILE;
              const File directory(".", O_RDONLY);
              Ring ring;
              require(::io_uring_register_files_sparse(ring.get(), 1) == 0, "there is a slot");
              ring.add(kLink, ::io_uring_prep_mkdirat, AT_FDCWD, "s", 0755U)
                  .add(kLink, ::io_uring_prep_openat_direct, AT_FDCWD, "s/t", O_WRONLY | O_CREAT,
                       0644U, 0U)
                  .write(kOnSlot, 0, "new")
                  .add(kOnSlot, ::io_uring_prep_fallocate, 0, 0, 0, 5)
                  .sync(kOnSlot, 0)
                  .add(kLink, ::io_uring_prep_linkat, AT_FDCWD, "f", AT_FDCWD, "s/bak", 0)
                  .add(kLink, ::io_uring_prep_renameat, AT_FDCWD, "s/t", AT_FDCWD, "f", 0)
                  .add(kLink, ::io_uring_prep_symlinkat, "f", AT_FDCWD, "l")
                  .add(kLink, ::io_uring_prep_unlinkat, AT_FDCWD, "s/bak", 0)
                  .sync(0, directory.fd())
                  .run();
              File("f", O_WRONLY).write_at(0, "N");
            }),
            "creation of s/; creation of s/t; asynchronous write to s/t (3 bytes at 0); truncation "
            "of s/t "
            "to 5 bytes; sync of s/t; link as s/bak; rename of s/t to f; creation of l; removal of "
            "s/bak; "
            "sync of ./; write to f (1 byte at 0)");
  EXPECT_EQ(durable(), std::string("new\0\0", 5));
}

TEST_F(Uring, OutputThroughTheRingIsPutInOrder) {
  write("output", "");
  options.output_path = path("output");
  EXPECT_EQ(trace([] {
              const File file("f", O_RDWR);
              const File output("../output", O_WRONLY | O_APPEND);
              Ring().sync(IOSQE_IO_LINK, file.fd()).write(0, output.fd(), "yes").run();
            }),
            "sync of f; output");
  EXPECT_EQ(recording.operations.back().data, "yes");
}

TEST_F(Uring, AFileOutsideIsAsDurableAsItsRequestsMadeIt) {
  for (const unsigned link : {0U, unsigned{IOSQE_IO_LINK}}) {
    trace([link] {
      const int fd = ::open("../t", O_WRONLY | O_CREAT, 0644);
      Ring().write(link, fd, "new").sync(IOSQE_IO_LINK, fd).add(0, ::io_uring_prep_close, fd).run();
      rename_path("../t", "f");
      sync_directory(".");
    });
    EXPECT_EQ(durable(), link == 0 ? std::string(3, '\0') : "new");
  }
}

TEST_F(Uring, AChainCanCopyAFileAndRenameItButNotWriteOverTheCopy) {
  const auto copy_and = [&](const std::function<void(Ring&, int)>& last) {
    write("d/t", "");
    return trace([&] {
      std::array<char, 3> buffer{};
      const File source("f", O_RDONLY);
      const File copy("t", O_WRONLY);
      Ring ring;
      ring.add(IOSQE_IO_LINK, ::io_uring_prep_read, source.fd(), buffer.data(), 3U, 0U)
          .write(IOSQE_IO_LINK, copy.fd(), buffer.data())
          .sync(IOSQE_IO_LINK, copy.fd());
      last(ring, copy.fd());
      ring.run();
    });
  };
  copy_and([](Ring& ring, int /*fd*/) {
    ring.add(0, ::io_uring_prep_renameat, AT_FDCWD, "t", AT_FDCWD, "g", 0);
  });
  EXPECT_EQ(durable("t"), "old");
  EXPECT_THAT(error_of([&] { copy_and([](Ring& ring, int fd) { ring.write(0, fd, "new"); }); }),
              HasSubstr("reads data, writes it, and then writes over it"));
}

TEST_F(Uring, ARegisteredFileIsWrittenAtItsPresentPosition) {
  EXPECT_EQ(durable_after([](Ring& ring, int fd) {
              require(
                  ::io_uring_register_files(ring.get(), &fd, 1) == 0 && ::write(fd, "a", 1) == 1,
                  "both work");
              ring.write(IOSQE_FIXED_FILE | IOSQE_IO_LINK, 0, "new", ~uint64_t{0}).sync(0, fd);
            }),
            "anew");
}

TEST_F(Uring, AChildMayUseTheRingAndItsParentAfterIt) {
  EXPECT_EQ(durable_after([](Ring& ring, int fd) {
              if (::fork() == 0) {
                ring.write(0, fd, "new").run();
                ::_exit(0);
              }
              ::wait(nullptr);
              // liburing keeps its own copy of the tail.
              ring.get()->sq.sqe_head = ring.get()->sq.sqe_tail = 1;
              ring.sync(0, fd);
            }),
            "new");
}

TEST_F(Uring, AWriteInFlightIsNotUndoneByTheMappingOfItsFile) {
  EXPECT_EQ(trace([] {
              const File file("f", O_RDWR);
              void* bytes = ::mmap(nullptr, 3, PROT_READ | PROT_WRITE, MAP_SHARED, file.fd(), 0);
              require(*static_cast<volatile char*>(bytes) == 'o', "the page is mapped");
              Ring ring;
              for (const char* data : {"one", "two", "new"})
                ring.write(IOSQE_ASYNC | IOSQE_IO_LINK, file.fd(), data).sync(0, file.fd()).run();
            }).find("mapped write"),
            std::string::npos);
  EXPECT_EQ(durable(), "new");
}

TEST_F(Uring, ASyncThatIsCompleteCountsThoughASignalThenEndsTheProgram) {
  for (const int signal : {SIGTERM, SIGKILL}) {
    write("d/f", "old");
    trace([signal] {
      if (::fork() == 0) {
        const File file("f", O_RDWR);
        Ring ring;
        ring.write(IOSQE_IO_LINK, file.fd(), "new").sync(0, file.fd()).run();
        ::raise(signal);
      }
      ::wait(nullptr);
    });
    EXPECT_EQ(durable(), "new") << signal;
  }
}

TEST_F(Uring, OutputThatAFailedLinkCancelsWasNeverPrinted) {
  write("output", "");
  options.output_path = path("output");
  EXPECT_EQ(
      trace([] {
        const File output("../output", O_WRONLY | O_APPEND);
        Ring().add(IOSQE_IO_LINK, ::io_uring_prep_close, 999).write(0, output.fd(), "yes").run();
      }),
      "");
}

TEST_F(Uring, AHardLinkGoesOnPastASilentRequestThatFails) {
  EXPECT_EQ(durable_after([](Ring& ring, int fd) {
              ring.write(0, fd, "new").run();
              ring.add(IOSQE_IO_HARDLINK | IOSQE_CQE_SKIP_SUCCESS, ::io_uring_prep_close, 999)
                  .sync(0, fd)
                  .expect_one_more();
            }),
            "new");
}

TEST_F(Uring, ADrainHoldsBackTheWritesAfterItToo) {
  write("source", "abc");
  EXPECT_EQ(durable_after([](Ring& ring, int fd) {
              static std::array<char, 3> buffer{};
              ring.add(0, ::io_uring_prep_read, ::open("../source", O_RDONLY), buffer.data(), 3U,
                       0U)
                  .add(IOSQE_IO_DRAIN, ::io_uring_prep_nop)
                  .write(0, fd, buffer.data())
                  .run();
              ring.sync(0, fd);
            }),
            "abc");
}

TEST_F(Uring, OneChainCanRenameAFileAwayAndCreateItAgain) {
  EXPECT_EQ(trace([] {
              Ring()
                  .add(IOSQE_IO_LINK, ::io_uring_prep_renameat, AT_FDCWD, "f", AT_FDCWD, "f.1", 0U)
                  .add(0, ::io_uring_prep_openat, AT_FDCWD, "f", O_WRONLY | O_CREAT, 0644U)
                  .run();
            }),
            "rename of f to f.1; creation of f");
}

TEST_F(Uring, SqpollIsRefusedByName) {
  EXPECT_THAT(error_of([&] { trace([] { const Ring ring(IORING_SETUP_SQPOLL); }); }),
              HasSubstr("cannot follow an io_uring with SQPOLL"));
}

class Aio : public Recorder {
 protected:
  // 'w' prepares a write and 's' a sync; '>' submits those, and '<' takes all completions.
  std::string durable_after(std::string_view steps, int flags = 0) {
    write("d/f", std::string(faults::kPageBytes, 'o'));
    trace([&] {
      const File file("f", O_RDWR | flags);
      alignas(faults::kPageBytes) std::array<char, faults::kPageBytes> data{'n'};
      io_context_t context = nullptr;
      require(::io_setup(4, &context) == 0, "AIO works");
      std::array<iocb, 4> blocks{};
      std::array<io_event, 4> events{};
      std::vector<iocb*> prepared;
      long in_flight = 0;
      for (const char step : steps) {
        if (step == 'w' || step == 's') prepared.push_back(&blocks.at(prepared.size()));
        if (step == 'w') ::io_prep_pwrite(prepared.back(), file.fd(), data.data(), data.size(), 0);
        if (step == 's') ::io_prep_fdsync(prepared.back(), file.fd());
        if (step == '<') in_flight -= ::io_getevents(context, in_flight, 4, events.data(), nullptr);
        if (step != '>') continue;
        in_flight += ::io_submit(context, static_cast<long>(prepared.size()), prepared.data());
        prepared.clear();
      }
    });
    return durable().substr(0, 1);
  }
};

TEST_F(Aio, ASyncCoversOnlyWhatTheProgramCouldKnowToBeComplete) {
  EXPECT_EQ(durable_after("w><s><"), "n");
  EXPECT_EQ(durable_after("w><"), "o");
  EXPECT_EQ(durable_after("ws><"), "o");
  EXPECT_EQ(durable_after("w><s>"), "o");
  EXPECT_EQ(durable_after("w>s><"), "n");  // a buffered write is complete at once
  EXPECT_EQ(durable_after("w><", O_DSYNC), "n");
}

TEST_F(Aio, ADirectWriteIsInFlightUntilItsCompletionIsTaken) {
  if (Descriptor(::open(path("d/f").c_str(), O_RDWR | O_DIRECT)).get() < 0)
    GTEST_SKIP() << "the scratch directory has no O_DIRECT";
  EXPECT_EQ(durable_after("w>s><", O_DIRECT), "o");
  EXPECT_EQ(durable_after("w><s><", O_DIRECT), "n");
}

TEST_F(Aio, TheRingOfCompletionsMayComeRound) {
  std::string steps;
  for (int i = 0; i < 200; ++i) steps += "w><s><";
  EXPECT_EQ(durable_after(steps), "n");
  EXPECT_EQ(recording.operations.size(), 400U);
}

}  // namespace
}  // namespace recount::testing

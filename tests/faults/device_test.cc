// The disk that logs its blocks, under each real file system.

#include <unistd.h>

#include "base/text.h"
#include "faults/device/real_crashes.h"
#include "faults/device/real_file_system.h"
#include "faults/disk/crash_states.h"
#include "tests/support/program.h"

namespace recount::testing {
namespace {

class RealDisk : public ::testing::TestWithParam<faults::FileSystem> {
 protected:
  void SetUp() override {
    if (const auto obstacle = faults::obstacle_to_running(GetParam())) GTEST_SKIP() << *obstacle;
  }

  // What f holds after a replay that aims to lose all that it can, and after one that aims to keep
  // all.
  static std::pair<std::string, std::string> extremes(const std::vector<faults::Operation>& trace) {
    faults::Operations operations;
    for (const faults::Operation& each : trace)
      operations.push_back(std::make_shared<const faults::Operation>(each));
    const auto aim = [&](const auto& choose) {
      faults::RealCrashes real(GetParam(), {{"f", {.content = Blob("old")}}}, operations);
      return real.aim_at(choose(real.model().dimensions()), 0).value().at("f").content.bytes();
    };
    return {aim(faults::all_lost), aim(faults::all_kept)};
  }
};

TEST_P(RealDisk, LosesOrKeepsAWriteOnDemandButNeverLosesASyncedOne) {
  const faults::Operation write{.inode = 1, .data = std::string("new")};
  EXPECT_THAT(extremes({write}), ::testing::Pair("old", "new"));
  EXPECT_THAT(extremes({write, {.kind = faults::Operation::Kind::sync, .inode = 1}}),
              ::testing::Pair("new", "new"));
}

// A mount keeps its loop device attached. The kernel numbers each attachment, so that number moves
// on only when both are gone.
TEST_P(RealDisk, ASigkillInTheMiddleOfAWriteLeavesNoMountAndNoLoopDevice) {
  Child user([](Channel& parent) {
    faults::RealFileSystem real(GetParam(),
                                faults::make_file_system(GetParam(), faults::kSmallestDiskBytes));
    File file(real.path("f"), O_WRONLY | O_CREAT);
    file.append("new");
    real.write_back(file.fd(), {}, faults::WriteMode::is_held);
    parent.send(last_part(real.disk().device()));
    ::pause();
  });
  const std::string number = fmt::format("/sys/block/{}/diskseq", user.channel().receive().value());
  if (!exists(number)) GTEST_SKIP() << "it needs Linux 5.15";
  const auto read = [&] { return read_file(number); };
  const std::string attached = read();
  user.kill();
  const TimeLimit limit(Clock::now() + std::chrono::minutes(2));
  while (read() == attached && !limit.has_passed()) ::sched_yield();
  EXPECT_NE(read(), attached);
}

INSTANTIATE_TEST_SUITE_P(, RealDisk,
                         ::testing::Values(faults::FileSystem::ext4, faults::FileSystem::xfs,
                                           faults::FileSystem::btrfs),
                         [](const auto& test) {
                           return std::string(name_in(faults::kFileSystemNames, test.param));
                         });

}  // namespace
}  // namespace recount::testing

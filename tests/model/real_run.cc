#include "tests/model/real_run.h"

#include <sched.h>
#include <sys/mount.h>

#include "faults/device/real_crashes.h"
#include "faults/device/real_file_system.h"
#include "tests/model/random_program.h"

namespace recount::testing {
namespace {

using faults::DiskLog;
using faults::RealFileSystem;
using faults::WriteMode;

// A power loss when the disk has completed `count` writes, and flushed the first of them.
struct Cut {
  uint64_t step;
  bool is_inside_step;
  size_t flushed;
  size_t count;
};

void write_back_some(RealFileSystem& real, Random& random) {
  const bool has_slow_ones = random.one_in(3);
  for (const auto& [path, node] : read_tree(real.path("home"))) {
    if (node.kind != Node::Kind::file) continue;
    const File file(real.path("home/" + path), O_RDONLY);
    for (uint64_t at = 0; at < node.content.size(); at += faults::kPageBytes) {
      if (!random.one_in(3)) continue;
      real.write_back(file.fd(), {at, at + faults::kPageBytes},
                      has_slow_ones ? WriteMode::is_held : WriteMode::completes);
    }
  }
}

std::vector<Cut> run_provoked(RealFileSystem& real, uint64_t seed) {
  Random random(seed, 1);
  std::vector<Cut> cuts;
  uint64_t step = 0;
  size_t flushes = real.disk().log().flushes.size();
  // Just before each flush since the last time, and now.
  const auto cut = [&](bool after_step) {
    const DiskLog& log = real.disk().log();
    for (; flushes < log.flushes.size(); ++flushes)
      cuts.push_back(
          {step, after_step, flushes == 0 ? 0 : log.flushes[flushes - 1], log.flushes[flushes]});
    cuts.push_back({step, false, log.flushed_by(log.writes.size()), log.writes.size()});
  };
  for (RandomProgram program(seed, real.path("home")); !program.is_done();) {
    program.step();
    ++step;
    cut(true);
    // Seldom in the middle, or no step would find much that is unsynced.
    for (uint64_t rounds = program.is_done() ? 3 : random.below(5) / 3; rounds > 0; --rounds) {
      if (!random.one_in(3)) write_back_some(real, random);
      if (!random.one_in(4)) random.one_in(2) ? real.commit() : real.sync_bystander();
      cut(false);
      real.disk().release();
    }
  }
  return cuts;
}

}  // namespace

RealRunner::RealRunner(faults::FileSystem file_system) : file_system_(file_system) {
  if (::unshare(CLONE_NEWNS) != 0 ||
      ::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) != 0)
    fail_io("make", "a mount namespace");
  make_directories(scratch_.path("mount"));
  RealFileSystem real(file_system, make_file_system(file_system, faults::kSmallestDiskBytes));
  RandomProgram::lay_out(real.path("home"));
  first_image_ = real.unmount();
}

// The recorder needs a path that other processes can follow.
RecordedProgram RealRunner::record(uint64_t seed) const {
  const RealFileSystem real(file_system_, first_image_);
  const std::string place = scratch_.path("mount");
  if (::move_mount(AT_FDCWD, real.path(".").c_str(), AT_FDCWD, place.c_str(), 0) != 0)
    fail_io("mount", place);
  const std::unique_ptr<const char, void (*)(const char*)> mounted(
      place.c_str(), [](const char* path) { ::umount2(path, MNT_DETACH); });
  return {seed, join_path(place, "home")};
}

std::vector<RealState> RealRunner::crash(uint64_t seed) const {
  std::vector<Cut> cuts;
  DiskLog log;
  {
    RealFileSystem real(file_system_, first_image_);
    cuts = run_provoked(real, seed);
    log = real.disk().log();
  }
  Random random(seed, 2);
  const Tree with_attributes{{"", {Node::Kind::directory}}};
  std::map<uint64_t, Tree> by_image;
  std::set<std::pair<uint64_t, uint64_t>> seen;
  std::vector<RealState> states;
  // Backwards, so that a state counts as one after its step if it is that too.
  for (size_t i = cuts.size(); i-- > 0;) {
    const auto& cut = cuts[i];
    // Of each three blocks in the disk's cache, it keeps none, two or all.
    for (const uint64_t kept : {0, 2, 3}) {
      const Blob image = log.image_after(cut.flushed, cut.count,
                                         [&](size_t /*write*/) { return random.below(3) < kept; });
      const auto [files, is_new] = by_image.try_emplace(image.hash());
      if (is_new)
        files->second = comparable(recover_files(file_system_, image, "home/in", with_attributes));
      if (seen.emplace(cut.step, hash_tree(files->second)).second)
        states.push_back({cut.step, cut.is_inside_step, files->second});
    }
  }
  return states;
}

}  // namespace recount::testing

#include "faults/device/real_crashes.h"

#include <unistd.h>

#include "faults/device/replayer.h"

namespace recount::faults {
namespace {

using Kind = Operation::Kind;

// Calls that overlapped may have taken effect in any order. A sync does so at its start, and a
// write that is to be lost at its end.
std::vector<Serial> order_of_replay(const Operations& operations,
                                    const Provocations& provocations) {
  std::set<std::tuple<uint64_t, int, Serial>> places;
  std::map<Inode, Serial> creations;
  for (Serial serial = 0; serial < operations.size(); ++serial) {
    const Operation& operation = *operations[serial];
    if (operation.kind == Kind::create) creations[operation.inode] = serial + 1;
    if (operation.syncs()) {
      places.emplace(
          std::max(serial - std::min(serial, operation.overlapped), creations[operation.inode]), 1,
          serial);
    } else if (operation.way == Operation::Way::asynchronous &&
               provocations.lost_blocks.contains(serial)) {
      places.emplace(serial + 1 + operation.overlapped, 2, serial);
    } else {
      places.emplace(serial + 1, 0, serial);
    }
  }
  std::vector<Serial> order;
  order.reserve(places.size());
  for (const auto& place : places) order.push_back(std::get<2>(place));
  return order;
}

class ProvokedReplay {
 public:
  ProvokedReplay(RealFileSystem& real, const Tree& start, const Operations& operations,
                 const Provocations& provocations)
      : real_(real),
        operations_(operations),
        provocations_(provocations),
        replayer_(real, start, operations) {}
  ProvokedReplay(const ProvokedReplay&) = delete;
  ProvokedReplay& operator=(const ProvokedReplay&) = delete;
  ~ProvokedReplay() {
    best_effort([&] { real_.disk().release(); });
  }

  // The result is the image that a power loss at the end leaves.
  Blob run() {
    const std::vector<Serial> order = order_of_replay(operations_, provocations_);
    find_last_uses(order);
    for (const Serial serial : order) {
      if (interrupted()) throw Interrupted();
      Activity::tick();
      perform(serial);
      let_go_after(serial);
    }
    const DiskLog& log = real_.disk().log();
    const size_t count = log.writes.size();
    return log.image_after(log.flushed_by(count), count,
                           [&](size_t write) { return !in_cache_.contains(write); });
  }

 private:
  void find_last_uses(const std::vector<Serial>& order) {
    for (const Serial serial : order) {
      const Operation& operation = *operations_[serial];
      for (const Inode inode : inodes_of(operation)) last_mention_[inode] = serial;
      const bool gives_first_name = operation.kind == Kind::link || operation.kind == Kind::move_in;
      if (!operation.changes_names() || gives_first_name) last_use_[operation.inode] = serial;
      for (auto step = first_step_of(serial); is_of(step, serial); ++step) {
        if (step->kind <= Provocation::Kind::slow_write_back) last_mention_[step->inode] = serial;
      }
    }
  }

  using Step = std::set<Provocation>::const_iterator;
  Step first_step_of(Serial serial) const { return provocations_.steps.lower_bound({{serial, 0}}); }
  bool is_of(Step step, Serial serial) const {
    return step != provocations_.steps.end() && step->after.serial == serial;
  }

  void perform(Serial serial) {
    const Operation& operation = *operations_[serial];
    if (operation.way == Operation::Way::undoing) return;  // the file system does that itself
    if (operation.kind == Kind::sync_all ||
        (operation.syncs() && has_slow_writes_.contains(operation.inode))) {
      real_.disk().release();
      has_slow_writes_.clear();
    }
    Step next = first_step_of(serial);
    const auto provoke_up_to = [&](uint64_t offset) {
      while (is_of(next, serial) && next->after.offset <= offset) next = provoke(next);
    };
    if (operation.kind == Kind::write) provoke_up_to(operation.offset);
    const size_t writes_before = operation.direct ? real_.disk().log().writes.size() : 0;
    if (operation.kind == Kind::rename || operation.kind == Kind::move_in) {
      slowly(operation.inode, [&] { replayer_.perform(operation); });
    } else if (operation.kind == Kind::write && !operation.direct && provocations_.writes_by_page) {
      write_by_page(operation, provoke_up_to);
    } else {
      replayer_.perform(operation);
    }
    if (operation.kind == Kind::write && operation.direct) leave_in_cache(serial, writes_before);
    provoke_up_to(UINT64_MAX);
  }

  void write_by_page(const Operation& write, const std::function<void(uint64_t)>& on_reaching) {
    for (uint64_t done = 0; done < write.data.size();) {
      const uint64_t at = write.offset + done;
      on_reaching(at);
      const Slice page = write.data.part(done, kPageBytes - at % kPageBytes);
      replayer_.perform({.inode = write.inode, .offset = at, .data = page, .path = write.path});
      done += page.size();
    }
  }

  // A program closes its files. That can start their write-back, and so can a rename.
  void let_go_after(Serial serial) {
    std::vector<Inode> inodes = inodes_of(*operations_[serial]);
    for (auto step = first_step_of(serial); is_of(step, serial); ++step)
      inodes.push_back(step->inode);
    for (const Inode inode : inodes) {
      if (const auto last = last_use_.find(inode);
          last != last_use_.end() && last->second == serial)
        slowly(inode, [&] { replayer_.close(inode); });
      if (last_mention_[inode] == serial && inode != kAboveRoot) replayer_.forget(inode);
    }
  }

  // What is to survive has been written back by then.
  void slowly(Inode inode, const std::function<void()>& work) {
    real_.disk().with_writes(WriteMode::is_held, work);
    has_slow_writes_.insert(inode);
  }

  // Takes the steps for the blocks that follow too, and returns the next.
  Step provoke(Step next) {
    const Provocation step = *next;
    Provocation following = step;
    while (next != provocations_.steps.end() && *next == following) {
      ++next;
      ++following.block;
    }
    const ByteRange blocks{step.block * kPageBytes, following.block * kPageBytes};
    switch (step.kind) {
      case Provocation::Kind::write_back:
        if (real_.guarantees().copies_on_write) real_.disk().release();
        real_.write_back(replayer_.open(step.inode), blocks);
        break;
      case Provocation::Kind::slow_write_back:
        has_slow_writes_.insert(step.inode);
        real_.write_back(replayer_.open(step.inode), blocks, WriteMode::is_held);
        break;
      case Provocation::Kind::commit: real_.commit(); break;
      case Provocation::Kind::sync_bystander: real_.sync_bystander(); break;
    }
    return next;
  }

  void leave_in_cache(Serial serial, size_t writes_before) {
    const auto lost = provocations_.lost_blocks.find(serial);
    const Operation& write = *operations_[serial];
    if (lost == provocations_.lost_blocks.end() || real_.guarantees().copies_on_write) return;
    std::set<uint64_t> addresses;
    for (const uint64_t block : lost->second) {
      if (const auto address = address_of(replayer_.open(write.inode), block * kPageBytes))
        addresses.insert(*address / kPageBytes);
    }
    const DiskLog& log = real_.disk().log();
    for (size_t i = writes_before; i < log.writes.size(); ++i) {
      if (addresses.contains(log.writes[i].offset / kPageBytes)) in_cache_.insert(i);
    }
  }

  RealFileSystem& real_;
  const Operations& operations_;
  const Provocations& provocations_;
  Replayer replayer_;
  std::map<Inode, Serial> last_use_;  // of an open file
  std::map<Inode, Serial> last_mention_;
  std::set<Inode> has_slow_writes_;
  std::set<size_t> in_cache_;  // writes of the log that are lost unless a flush follows
};

uint64_t disk_size_for(const Tree& start, const Operations& operations) {
  constexpr uint64_t kBytesPerInode = 16 << 10;  // mkfs.ext4 makes one for that many
  uint64_t bytes = 0;
  for (const auto& file : start) bytes += file.second.content.data_bytes() + kBytesPerInode;
  for (const auto& each : operations) {
    bytes += each->data.size() + each->content.data_bytes() + kBytesPerInode;
    if (each->kind == Kind::allocate) bytes += each->range.end - each->range.begin;
  }
  // A file system that is nearly full behaves otherwise.
  return (3 * bytes / kSmallestDiskBytes + 1) * kSmallestDiskBytes;
}

// Each process makes its own, since XFS and btrfs refuse to mount two with one UUID.
const Blob& empty_image(FileSystem file_system, uint64_t size_bytes) {
  static std::map<std::tuple<pid_t, FileSystem, uint64_t>, Blob> images;
  Blob& image = images[{::getpid(), file_system, size_bytes}];
  if (image.size() == 0) image = make_file_system(file_system, size_bytes);
  return image;
}

}  // namespace

RealCrashes::RealCrashes(FileSystem file_system, Tree start, Operations operations)
    : start_(std::move(start)), operations_(std::move(operations)), model_(start_, file_system) {
  for (const auto& operation : operations_) model_.apply(*operation);
  RealFileSystem real(file_system, empty_image(file_system, disk_size_for(start_, operations_)));
  Replayer::prepare(real, start_, operations_);
  prepared_ = real.unmount();
}

std::optional<Tree> RealCrashes::aim_at(const Choices& choices, uint64_t variant) {
  const auto [provocations, is_new] =
      tried_.insert(provocations_for(model_, operations_, choices, variant));
  if (!is_new) return std::nullopt;
  const FileSystem file_system = model_.guarantees().file_system;
  Blob image;
  {
    RealFileSystem real(file_system, prepared_);
    image = ProvokedReplay(real, start_, operations_, *provocations).run();
  }
  return recover_files(file_system, std::move(image), kReplayedDirectory,
                       model_.after_power_loss(choices));
}

Tree recover_files(FileSystem file_system, Blob image, std::string_view directory,
                   const Tree& like) {
  const RealFileSystem real(file_system, std::move(image));
  if (!is_directory(real.path(directory))) return {};
  return read_tree(real.path(directory), {.keeps_attributes = like.contains(""), .like = &like});
}

}  // namespace recount::faults

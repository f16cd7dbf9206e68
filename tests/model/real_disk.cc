#include "tests/model/real_disk.h"

#include <linux/btrfs.h>
#include <linux/loop.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <unistd.h>

#include <sstream>

#include "faults/disk/guarantees.h"
#include "faults/tree/tree.h"

namespace recount::testing {

LoopMount::LoopMount(const std::string& image, const std::string& type, std::string directory)
    : directory_(std::move(directory)) {
  make_directories(directory_);
  const File backing(image, O_RDWR);
  loop_config config{.fd = static_cast<uint32_t>(backing.fd())};
  config.info.lo_flags = LO_FLAGS_AUTOCLEAR;
  for (;;) {
    const int number = ::ioctl(File("/dev/loop-control", O_RDWR).fd(), LOOP_CTL_GET_FREE);
    if (number < 0) fail_io("find", "a free loop device");
    device_name_ = fmt::format("loop{}", number);
    const File device("/dev/" + device_name_, O_RDWR);
    if (::ioctl(device.fd(), LOOP_CONFIGURE, &config) != 0) {
      if (errno == EBUSY) continue;  // another process was quicker
      fail_io("set up", device.path());
    }
    // A copy has the UUID of the image that is mounted.
    if (::mount(device.path().c_str(), directory_.c_str(), type.c_str(), 0,
                type == "xfs" ? "nouuid" : "") != 0)
      fail_io("mount", image);
    return;
  }
}

LoopMount::~LoopMount() { ::umount2(directory_.c_str(), MNT_DETACH); }

std::string LoopMount::writes() const {
  std::istringstream text(read_file(fmt::format("/sys/block/{}/stat", device_name_)));
  std::array<uint64_t, 12> fields{};
  for (uint64_t& field : fields) text >> field;
  const uint64_t in_flight = fields[8];
  return in_flight > 0 ? "" : fmt::format("{} writes, {} discards", fields[4], fields[11]);
}

RealDisk::RealDisk(const std::string& image, std::string type, const Tree& files)
    : type_(std::move(type)) {
  {
    const LoopMount mount(image, type_, scratch_.path("live"));
    write_tree(files, home());
    write_file(scratch_.path("live/bystander"), "");
  }
  Spool spool;
  fresh_ = read_blob(File(image, O_RDONLY).fd(), image, spool);
}

// A new file each time, since the loop device of the last may not have let go of it yet.
void RealDisk::write_image(const Blob& image, const std::string& name) const {
  remove_tree(scratch_.path(name));
  write_tree({{"image", {.content = image}}}, scratch_.path(name));
}

Blob RealDisk::read_image() const {
  const File image(scratch_.path("original/image"), O_RDONLY);
  Spool spool;
  return read_blob(image.fd(), image.path(), spool, fresh_);
}

void RealDisk::start_afresh() {
  live_.reset();
  write_image(fresh_, "original");
  live_.emplace(scratch_.path("original/image"), type_, scratch_.path("live"));
  last_writes_.clear();
}

void RealDisk::write_back_some(Random& random) const {
  const Tree files = read_tree(home());
  for (const auto& [path, node] : files) {
    if (node.kind != Node::Kind::file) continue;
    const File file(join_path(home(), path), O_RDONLY);
    for (uint64_t at = 0; at < node.content.size(); at += faults::kPageBytes) {
      if (!random.one_in(3)) continue;
      ::sync_file_range(file.fd(), static_cast<off_t>(at), faults::kPageBytes,
                        SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER);
    }
  }
}

// On btrfs, another file's fsync commits only the log, and the ioctl a whole transaction.
void RealDisk::commit_journal(Random& random) const {
  File bystander(scratch_.path("live/bystander"), O_WRONLY | O_APPEND);
  uint64_t transaction = 0;
  if (random.one_in(3) && ::ioctl(bystander.fd(), BTRFS_IOC_START_SYNC, &transaction) == 0) {
    ::ioctl(bystander.fd(), BTRFS_IOC_WAIT_SYNC, &transaction);
    return;
  }
  bystander.append("x");
  bystander.sync();
}

Tree RealDisk::after_power_loss(const std::string& directory) {
  for (;;) {
    const std::string writes = live_->writes();
    if (writes.empty()) continue;
    if (writes == last_writes_) return last_state_;
    const Blob image = read_image();
    if (live_->writes() != writes) continue;
    write_image(image, "copy");
    const LoopMount mount(scratch_.path("copy/image"), type_, scratch_.path("recovered"));
    last_writes_ = writes;
    return last_state_ =
               read_tree(scratch_.path("recovered/home/" + directory), {.keeps_attributes = true});
  }
}

}  // namespace recount::testing

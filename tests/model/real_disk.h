// A real file system on a loop device, whose power can be cut.
//
// A copy of the mounted image is what a power loss would leave, provided that no write reached the
// device while it was made. Mounting the copy then runs the file system's own recovery. It needs
// root, and a mount namespace of the caller's own, so that nothing stays mounted.

#pragma once

#include <optional>
#include <string>

#include "base/os/scratch.h"
#include "base/random.h"
#include "faults/tree/tree.h"

namespace recount::testing {

class LoopMount {
 public:
  LoopMount(const std::string& image, const std::string& type, std::string directory);
  LoopMount(const LoopMount&) = delete;
  LoopMount& operator=(const LoopMount&) = delete;
  ~LoopMount();

  std::string writes() const;  // differs whenever a write has ended; empty while one is under way

 private:
  std::string directory_;
  std::string device_name_;
};

class RealDisk {
 public:
  // `image` holds a new file system of that type. `files` are put into it.
  RealDisk(const std::string& image, std::string type, const Tree& files);

  std::string home() const { return scratch_.path("live/home"); }
  void start_afresh();  // with those files, all durable

  // What the kernel, or another program, might do at any time.
  void write_back_some(Random& random) const;
  void commit_journal(Random& random) const;

  // What a power loss now leaves of this directory in home().
  Tree after_power_loss(const std::string& directory);

 private:
  Blob read_image() const;
  void write_image(const Blob& image, const std::string& name) const;

  const std::string type_;
  const Scratch scratch_;
  Blob fresh_;
  std::optional<LoopMount> live_;
  std::string last_writes_;
  Tree last_state_;
};

}  // namespace recount::testing

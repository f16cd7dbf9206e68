// The states that a real file system gives for a trace.
//
// The trace is replayed on a logging disk, with provocations on the way. A power loss is then taken
// from the disk's log, and the file system recovers from it. No rule of the model has a say in
// that.

#pragma once

#include "faults/device/provocations.h"

namespace recount::faults {

class RealCrashes {
 public:
  // All of this needs what obstacle_to_running() asks for.
  RealCrashes(FileSystem file_system, Tree start, Operations operations);

  const Disk& model() const { return model_; }  // at the end of the operations

  // What a power loss after the last operation leaves, where the kernel is provoked towards that
  // state of the model. Nothing if this very replay has been made before.
  std::optional<Tree> aim_at(const Choices& choices, uint64_t variant);

 private:
  const Tree start_;
  const Operations operations_;
  Disk model_;
  Blob prepared_;
  std::set<Provocations> tried_;
};

// Mounts an image, and reads a directory in it. It is empty if that is not there.
Tree recover_files(FileSystem file_system, Blob image, std::string_view directory,
                   const Tree& like);

}  // namespace recount::faults

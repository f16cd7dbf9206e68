// A program's recording as a file, which docs/formats.md describes.
//
// Such a file is as untrusted as an image. It is refused as a whole unless its operations, one
// after another, make sense on its starting files.

#pragma once

#include "torture/programs/program_past.h"

namespace recount::torture {

// Holes take no room.
struct StoredBlob {
  uint64_t size_bytes = 0;
  std::map<uint64_t, Slice> pieces;  // by offset

  static StoredBlob of(const Blob& blob);
  Blob blob() const;  // throws if a piece lies outside, or it is larger than a file may be

  RECOUNT_FIELDS(size_bytes, pieces)
};

// As plain fields, which can also be sent to another process.
struct StoredRecording {
  struct Step {
    faults::Operation operation;
    StoredBlob content;
    std::optional<uint64_t> stack;  // in `stacks`

    RECOUNT_FIELDS(operation, content, stack)
  };

  std::vector<faults::Stack> stacks;
  std::vector<Step> steps;
  bool was_stopped = false;
  Exit exit;
  std::string directory;
  std::vector<std::string> unobserved;
  std::vector<std::string> outward_links;
  std::vector<std::string> remarks;
  std::map<uint64_t, faults::DirectWrite> direct;  // by step. Version 1 ends before this

  static StoredRecording of(const ProgramRecording& recording);
  ProgramRecording recording() &&;  // without its last files

  RECOUNT_FIELDS(stacks, steps, was_stopped, exit, directory, unobserved, outward_links, remarks,
                 direct)
};

struct SavedRecording {
  std::vector<std::string> command;  // only to be shown
  Tree start;
  ProgramRecording recording;
};

Blob pack_recording(const std::vector<std::string>& command, const Tree& start,
                    const ProgramRecording& recording);
SavedRecording load_recording(const std::string& path);

// What the archive holds, for a fuzzer.
SavedRecording decode_recording(const Blob& bytes);

}  // namespace recount::torture

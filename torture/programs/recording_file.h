// A program's recording as a file, which docs/formats.md describes.
//
// Such a file is as untrusted as an image. It is refused as a whole unless its operations, one
// after another, make sense on its starting files.

#pragma once

#include "torture/programs/program_past.h"

namespace recount::torture {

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

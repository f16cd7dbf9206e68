// Where an old finding would be in a new run of its program. The program has been built anew, so
// only the words for its operations can tell.

#pragma once

#include "torture/programs/program_image.h"
#include "torture/search/sweeps.h"

namespace recount::torture {

struct Lead {
  std::string image;  // its path
  std::string fingerprint;
  std::string last;  // the shape of the operation before the crash
  std::string lost;  // and of the first that it lost, if any

  static Lead of(const ProgramImage& image, std::string path);
};

// The crashes after a few operations like the last, and after the output that follows each.
Round picks_for(const std::vector<Lead>& leads, const Generation& generation);

}  // namespace recount::torture

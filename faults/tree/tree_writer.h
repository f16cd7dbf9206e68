// Writes a tree over whatever a directory holds. One crash state is much like the last, so files
// are kept and only their differences written. On a disk the other pages then stay clean.

#pragma once

#include "faults/tree/blob_file.h"
#include "faults/tree/tree.h"

namespace recount {

struct TreeWriting {
  // Such a path is neither removed nor written.
  std::function<bool(const std::string& path)> leaves_alone;
  // Of a file that is there. Where nothing is known, the file is read.
  std::function<std::optional<KnownContent>(const std::string& path, const struct stat&)>
      content_of;
};

// Makes `root` equal to `tree`. The result is how many bytes it had to read.
uint64_t write_tree(const Tree& tree, const std::string& root, const TreeWriting& how = {});

}  // namespace recount

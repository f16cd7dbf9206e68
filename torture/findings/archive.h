// A zstd-compressed tar of files and directories, in memory.

#pragma once

#include <string>
#include <string_view>

#include "base/tree.h"

namespace recount::torture {

// The same tree always gives the same bytes.
std::string write_archive(const Tree& tree);

// Throws for links, devices, paths that are not plain, sizes that are false, and contents that
// come to more than `max_bytes`. In the result, every entry's parent is a directory, and of the
// modes only the executable bit is left.
Tree read_archive(std::string_view bytes, uint64_t max_bytes);

// Relative, with no empty, "." or ".." part.
bool is_plain_path(const std::string& path);

// No file that comes out of an archive runs as its owner.
void drop_set_id_bits(Attributes& attributes, Node::Kind kind);

}  // namespace recount::torture

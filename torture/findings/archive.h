// A zstd-compressed tar of files and directories. Both ways it streams, so its size takes no
// memory.

#pragma once

#include <string>
#include <string_view>

#include "faults/tree/tree.h"

namespace recount::torture {

// The most that one may unpack to, with its holes.
constexpr uint64_t kMaxArchiveBytes = uint64_t{64} << 30;

// The same tree always gives the same bytes. Throws if it could not be read again.
Blob write_archive(const Tree& tree);

// Throws for links, devices, paths that are not plain, sizes that are false, and contents that
// come to more than the limit. In the result, every entry's parent is a directory, and of the
// modes only the executable bit is left.
Tree read_archive(const Blob& bytes);

// Relative, with no empty, "." or ".." part.
bool is_plain_path(const std::string& path);

// No file that comes out of an archive runs as its owner.
void drop_set_id_bits(Attributes& attributes, Node::Kind kind);

}  // namespace recount::torture
